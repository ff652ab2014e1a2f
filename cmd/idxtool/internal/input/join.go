package input

import (
	"bytes"
	"slices"
)

// pick returns the row's cells in the given columns. They are valid until the next call.
func (t *table) pick(columns []int) [][]byte {
	t.picked = t.picked[:0]
	for _, column := range columns {
		t.picked = append(t.picked, cellAt(t.cells, column))
	}
	return t.picked
}

// restOfRow returns the cells other than the key's, joined.
func (t *table) restOfRow() (_ []byte, ok bool) {
	cells := t.cells
	for len(cells) > max(t.named, t.lastKey+1) && len(cells[len(cells)-1]) == 0 { // left by a delimiter at the end
		cells = cells[:len(cells)-1]
	}
	asWritten := !t.quoted && !t.trim && t.delimiter == t.usual() && len(cells) == len(t.cells) && t.restOrder == nil
	if asWritten && t.lastKey == 0 && len(cells) > 1 {
		return t.text[len(cells[0])+1:], true
	}
	rest, first := t.pick(t.restOrder), 0
	if t.restOrder != nil {
		first = t.named // the cells after those have no names to be ordered by
	}
	for column := first; column < len(cells); column++ {
		if !slices.Contains(t.key, column) {
			rest = append(rest, cells[column])
		}
	}
	if t.picked = rest; len(rest) == 0 {
		return nil, false
	}
	value := t.join(&t.joinedValue, rest)
	if len(rest) > 1 && !t.notedRejoining {
		t.adviseOnRejoining(value)
	}
	return value, true
}

// join returns one cell as it is. It writes several into buf, as a row of the format with its usual
// delimiter and no needless quotes, which is the same however the table was saved.
func (t *table) join(buf *[]byte, cells [][]byte) []byte {
	if len(cells) == 1 {
		return cells[0]
	}
	row, usual := (*buf)[:0], t.usual()
	for _, cell := range cells {
		if t.NoQuotes && bytes.IndexByte(cell, usual) < 0 {
			row = append(row, cell...)
		} else {
			row = appendCell(row, cell, usual)
		}
		row = append(row, usual)
	}
	*buf = row
	return row[:len(row)-1]
}
