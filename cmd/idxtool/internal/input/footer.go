package input

import (
	"regexp"
)

// tail holds an input's latest rows back, so that the last ones are never read as data.
type tail struct {
	rows   []heldRow // a ring, once it is full
	oldest int
	spare  []byte
}

type heldRow struct {
	text []byte
	line uint64
}

// holdBack takes the row at p.record.Line. Once SkipLast rows are held, it returns the oldest,
// which is valid until the next call, and moves p.record.Line back to it.
func (p *parser) holdBack(row []byte) (_ []byte, ok bool) {
	t := &p.tail
	held := heldRow{append(t.spare[:0], row...), p.record.Line}
	if t.spare = nil; uint64(len(t.rows)) < p.SkipLast {
		t.rows = append(t.rows, held)
		return nil, false
	}
	held, t.rows[t.oldest] = t.rows[t.oldest], held
	t.oldest, t.spare, p.record.Line = (t.oldest+1)%len(t.rows), held.text, held.line
	return held.text, true
}

// footer matches the start of a row that sums a table up, or counts its rows.
var footer = regexp.MustCompile(`(?i)^[\s",;|]*(((grand|sub)[ -]?)?(totals?|sum)( rows| records| count)? *($|[:(",;|=\t]|\d)|\(?\d+ (rows?|records?)\b)`)

// IsFooter reports whether a row that starts with text looks like a total, or a count of rows.
func IsFooter(text []byte) bool { return footer.Match(text) }

// lastRow is what is kept of the latest row, to tell at the end whether it was a footer.
type lastRow struct {
	line  uint64
	start [32]byte
	size  int
	alone bool // it is the only row of its table with nothing after the first cell
}

func (l *lastRow) set(line uint64, row []byte) { l.line, l.size = line, copy(l.start[:], row) }

func (p *parser) adviseOnLastRow() {
	if l := &p.last; l.alone || IsFooter(l.start[:l.size]) {
		p.notef("line %d is read as data; if it is a total or a footer, add --skip-last %d", l.line, p.SkipLast+1)
	}
}
