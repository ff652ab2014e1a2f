package input

import (
	"bufio"
	"fmt"
	"io"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// Encoder writes records as text that Read turns into the same records.
type Encoder struct {
	// Integers says that keys and values which are decimal numbers go into JSON without quotes.
	Integers bool

	w            *bufio.Writer // keeps its first error, so only a record's last write is checked
	format       Format
	terminal     bool
	records      uint64
	wroteLoneTab bool
	scratch      []byte
}

// NewEncoder returns an encoder of Lines, JSONL or CDBText. For a terminal it escapes control
// bytes, and so writes any record, but for a person to read.
func NewEncoder(w io.Writer, f Format, terminal bool) (*Encoder, error) {
	if f != Lines && f != JSONL && f != CDBText {
		return nil, fmt.Errorf("cannot write the %s format: choose lines, jsonl or cdbtext", f)
	}
	return &Encoder{w: bufio.NewWriterSize(w, 64<<10), format: f, terminal: terminal}, nil
}

// Write writes r, or returns an error that names a format which can carry it.
func (e *Encoder) Write(r *Record) (err error) {
	switch {
	case e.format == JSONL:
		err = e.writeJSON(r)
	case r.Deleted:
		err = fmt.Errorf("the %s format cannot carry the tombstone %s: use --format jsonl", e.format, display.Quote(r.Key))
	case e.format == CDBText:
		err = e.writeCDBText(r)
	default:
		err = e.writeLine(r)
	}
	e.records++
	return err
}

// WriteValue writes a value alone, and a newline.
func (e *Encoder) WriteValue(value []byte) error {
	e.write(value, true)
	return e.w.WriteByte('\n')
}

// Flush passes on what has been written so far.
func (e *Encoder) Flush() error { return e.w.Flush() }

// Close marks the end of the records, if the format does, and flushes.
func (e *Encoder) Close() error {
	if e.format == CDBText {
		_ = e.w.WriteByte('\n')
	}
	return e.w.Flush()
}

func (e *Encoder) write(text []byte, keepTabs bool) {
	if e.terminal {
		e.scratch = display.AppendEscaped(e.scratch[:0], text, keepTabs)
		text = e.scratch
	}
	_, _ = e.w.Write(text)
}
