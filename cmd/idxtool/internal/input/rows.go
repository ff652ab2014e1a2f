package input

import (
	"bytes"
	"errors"
	"io"
	"slices"
)

// maxCells bounds the memory that a row of bare delimiters can take.
const maxCells = 1 << 18

const quoteAdvice = "mend it, check --delimiter, or add --no-quotes if quotes are ordinary characters in this file"

var errOpenQuote = Refuse("a quote is opened and never closed: " + quoteAdvice)

// rows splits the lines of a table into rows and cells. A cell that starts with a quote runs to the
// closing quote, over any line breaks; elsewhere a quote is an ordinary character. encoding/csv
// knows neither CR as a line end nor a limit on a row's length, and allocates for each row.
type rows struct {
	lines     *scanner
	delimiter byte
	quotes    bool
	trim      bool // drop the white space around cells, outside their quotes and inside

	text     []byte   // the row as written
	quoted   bool     // whether text has a quote that may need undoing
	cells    [][]byte // in text or unquoted
	unquoted []byte
	cut      int    // the first cell, from 1, that was cut in two because a space hid its quote; or 0
	pieces   spool  // holds a row of several lines
	ending   string // of the table's rows
}

// gather returns the row that starts with line.
func (r *rows) gather(line []byte) (_ []byte, err error) {
	if r.quotes && bytes.IndexByte(line, '"') >= 0 && r.endsInQuote(line, false) {
		line, err = r.gatherQuoted(line)
	}
	if r.lines.ending != "" {
		r.ending = r.lines.ending
	}
	return line, err
}

// gatherQuoted returns the whole of a row whose first line ends inside a quote.
func (r *rows) gatherQuoted(line []byte) (_ []byte, err error) {
	defer r.pieces.reset()
	for {
		if err := r.pieces.add(line); err != nil {
			return nil, err
		}
		if err := r.pieces.add([]byte(r.lines.ending)); err != nil {
			return nil, err
		}
		if line, err = r.lines.next(); errors.Is(err, io.EOF) {
			return nil, errOpenQuote
		} else if err != nil {
			return nil, err
		}
		if !r.endsInQuote(line, true) {
			return r.pieces.take(line)
		}
	}
}

// endsInQuote reports whether line ends inside a quoted cell, given whether it starts inside one.
func (r *rows) endsInQuote(line []byte, inside bool) bool {
	for ; ; inside = false {
		if cell := r.unpad(line); !inside && hasPrefix(cell, `"`) {
			inside, line = true, cell[1:]
		}
		if inside {
			end := closingQuote(line)
			if end < 0 {
				return true
			}
			line = line[end+1:]
		}
		next := bytes.IndexByte(line, r.delimiter)
		if next < 0 {
			return false
		}
		line = line[next+1:]
	}
}

// unpad drops the spaces and tabs at the start of text, if cells are to be trimmed.
func (r *rows) unpad(text []byte) []byte {
	for r.trim && len(text) > 0 && (text[0] == ' ' || text[0] == '\t') && text[0] != r.delimiter {
		text = text[1:]
	}
	return text
}

// closingQuote returns the offset of the first quote in text that is not doubled, or -1.
func closingQuote(text []byte) int {
	for at := 0; ; at += 2 {
		i := bytes.IndexByte(text[at:], '"')
		if i < 0 {
			return -1
		}
		if at += i; at+1 == len(text) || text[at+1] != '"' {
			return at
		}
	}
}

// split sets text and cells to those of row. If a quote is left open, the last cell is what follows it.
func (r *rows) split(row []byte) error {
	r.text, r.cells, r.unquoted, r.cut = row, r.cells[:0], r.unquoted[:0], 0
	r.quoted = r.quotes && bytes.IndexByte(row, '"') >= 0
	err := r.appendCells(row)
	for i := 0; r.trim && i < len(r.cells); i++ {
		r.cells[i] = bytes.TrimSpace(r.cells[i])
	}
	return err
}

func (r *rows) appendCells(row []byte) error {
	for len(r.cells) < maxCells {
		if row = r.unpad(row); r.quoted && hasPrefix(row, `"`) {
			end := closingQuote(row[1:])
			if end < 0 {
				r.cells = append(r.cells, r.unquote(row[1:]))
				return errOpenQuote
			}
			r.cells, row = append(r.cells, r.unquote(row[1:1+end])), r.unpad(row[end+2:])
			if len(row) == 0 {
				return nil
			}
			if row[0] != r.delimiter {
				if isBlank(row[:1]) && !r.trim {
					return Refuse("cell %d goes on after its closing quote: add --trim if only spaces follow it; if not, "+quoteAdvice, len(r.cells))
				}
				return Refuse("cell %d goes on after its closing quote: "+quoteAdvice, len(r.cells))
			}
			row = row[1:]
			continue
		}
		end := bytes.IndexByte(row, r.delimiter)
		if end < 0 {
			r.cells = append(r.cells, row)
			return nil
		}
		if r.quoted && r.cut == 0 && r.isCutQuote(row, end) {
			r.cut = len(r.cells) + 1
		}
		r.cells, row = append(r.cells, row[:end]), row[end+1:]
	}
	return Refuse("the row has more than %d cells: check --delimiter", maxCells)
}

const trimAdvice = "a space before a quote makes it an ordinary character: add --trim to read it as a quoted cell, or --no-quotes to split it"

// isCutQuote reports whether text starts with a space and then a quoted cell that goes on past end.
func (r *rows) isCutQuote(text []byte, end int) bool {
	inside, opens := bytes.CutPrefix(bytes.TrimLeft(text, " "), []byte(`"`))
	if !opens {
		return false
	}
	closing := closingQuote(inside)
	after := bytes.TrimLeft(inside[closing+1:], " ")
	return closing >= 0 && len(text)-len(inside)+closing > end && (len(after) == 0 || after[0] == r.delimiter)
}

// unquote undoes doubled quotes. It also turns the table's own line ending into LF, so that a cell
// is the same on whichever system the table was saved.
func (r *rows) unquote(cell []byte) []byte {
	if bytes.IndexByte(cell, '"') < 0 && bytes.IndexByte(cell, '\r') < 0 {
		return cell
	}
	start := len(r.unquoted)
	out := slices.Grow(r.unquoted, len(cell))
	for i := 0; i < len(cell); i++ {
		b := cell[i]
		switch {
		case b == '"':
			i++
		case b == '\r' && r.ending != "" && hasPrefix(cell[i:], r.ending):
			b, i = '\n', i+len(r.ending)-1
		}
		out = append(out, b)
	}
	r.unquoted = out
	return out[start:]
}

// filled returns how many cells hold more than white space.
func filled(cells [][]byte) (n int) {
	for _, cell := range cells {
		if !isBlank(cell) {
			n++
		}
	}
	return n
}

// appendCell appends cell to a row that has the given delimiter, in quotes if it needs them.
func appendCell(row, cell []byte, delimiter byte) []byte {
	quote := bytes.IndexByte(cell, '"')
	if (quote < 0 || quote > 0 && delimiter == '\t') && bytes.IndexByte(cell, delimiter) < 0 && !hasLineBreak(cell) {
		return append(row, cell...)
	}
	row = append(row, '"')
	for ; quote >= 0; quote = bytes.IndexByte(cell, '"') {
		row, cell = append(append(row, cell[:quote+1]...), '"'), cell[quote+1:]
	}
	return append(append(row, cell...), '"')
}
