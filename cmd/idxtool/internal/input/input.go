// Package input reads records from the files that people have, and writes them back as text.
//
// Keys and values are bytes, and stay as they are written unless an option says otherwise. Whatever
// is passed over is reported in a note, and whatever could be read in two ways stops the reading
// with an error that names the line and the flag of idxtool that settles it.
package input

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
)

// Record is a key with its value, or a tombstone.
type Record struct {
	Key, Value []byte
	HasValue   bool   // false when the input has no place for a value, as in a list of words
	Deleted    bool   // a tombstone, which only JSON Lines can hold
	Line       uint64 // where it starts, from 1; in cdb's formats, which record it is
}

// Options says how to read. The zero value reads the lines format.
type Options struct {
	Format     Format
	Guessed    bool   // the user did not name Format, so a file that looks like another gets a note
	Key, Value string // columns by name or number, or JSON fields, with commas between
	KeysOnly   bool   // values are not wanted, and need not be there
	Header     bool   // a table has a header, even though no column is named
	Delimiter  byte   // between a table's cells, where 0 finds it out; after a line's key, where 0 is a tab
	NoQuotes   bool   // a quote in a table is a character like any other
	Ragged     bool   // a table's rows may differ in length, and an object may lack its value
	Trim       bool   // white space around keys, values and cells is dropped
	Encoding   Encoding
	Comment    string  // lines that start with it are passed over
	Skip       uint64  // lines to pass over at the top
	SkipLast   uint64  // rows to pass over at the end, not counting empty ones or comments
	Series     *Series // shared by the inputs of one build; nil for an input that stands alone
	Continues  *Style  // set if the input is not a file of lines, but a part of one that starts further on
	TempDir    string  // holds a very long line until its end is found
	Note       func(text string)
}

// Read calls each with every record of r, which may be compressed with gzip or Zstandard. A record
// is valid until each returns. An error that each makes with Refuse comes back with its line.
// Read returns as soon as ctx is done, even if r blocks. It reports how many lines it read.
func Read(ctx context.Context, r io.Reader, name string, opts Options, each func(*Record) error) (lines uint64, err error) {
	if err := opts.Check(); err != nil {
		return 0, fmt.Errorf("%s: %w", name, err)
	}
	source := readAhead(ctx, func() (io.ReadCloser, error) { return open(r, &opts) })
	defer source.stop()
	p := &parser{Options: opts, name: name, each: each}
	if p.Series == nil {
		p.Series = new(Series)
	}
	switch opts.Format {
	case CDB:
		err = p.readCDB(source)
	case CDBText:
		err = p.readCDBText(source)
	default:
		err = p.readText(source)
	}
	if err == nil && p.terminated > 0 && p.unterminated == 0 {
		p.notef("every key ends in a NUL byte, as Postfix and sendmail store them, and a lookup without it will miss: " +
			"ask with get --hex and a final 00, or build from the table's text with --delimiter blank")
	}
	return p.record.Line, p.locate(err)
}

// Check returns an error if an option does not fit the format.
func (o *Options) Check() error {
	table := o.Format.IsTable()
	named := table || o.Format == JSONL
	text := o.Format != CDB && o.Format != CDBText
	const tables, columns = ": add --format csv or --format tsv", ": add --format csv, tsv or jsonl"
	for _, option := range []struct {
		misfit       bool
		flag, advice string
	}{
		{o.Key != "" && !named, "--key", columns},
		{o.Value != "" && !named, "--value", columns},
		{o.Header && !table, "--header", tables + ", or pass over a line with --skip 1"},
		{o.Delimiter == Blank && o.Format != Lines, "--delimiter blank", ": add --format lines"},
		{o.Delimiter != 0 && !table && o.Format != Lines, "--delimiter", ": add --format lines, csv or tsv"},
		{o.NoQuotes && !table, "--no-quotes", tables},
		{o.Ragged && !named, "--ragged", columns},
		{o.Trim && !text, "--trim", ", which holds bytes"},
		{o.Encoding.name != "" && !text, "--encoding", ", which holds bytes"},
		{o.Comment != "" && !text, "--comment", ""},
		{o.Skip != 0 && !text, "--skip", ""},
		{o.SkipLast != 0 && !text, "--skip-last", ""},
	} {
		if option.misfit {
			return fmt.Errorf("%s does not apply to the %s format%s", option.flag, o.Format, option.advice)
		}
	}
	return nil
}

// parser is what the formats share while one input is read.
type parser struct {
	Options
	name   string
	each   func(*Record) error
	record Record // its Line is that of the record being read, and at the end the last line

	emptyLines, comments uint64
	notedKey             bool // an odd key has had its note
	tail                 tail
	last                 lastRow

	terminated, unterminated uint64 // in cdb's formats, the keys that are C strings and those that are not
}

// emit hands on p.record.
func (p *parser) emit() error {
	if p.KeysOnly {
		p.record.Value, p.record.HasValue = nil, false
	}
	if len(p.record.Key) > format.MaxKeyLen {
		return errLongKey
	}
	if len(p.record.Value) > format.MaxValueLen {
		return errLongValue
	}
	return p.each(&p.record)
}

// emitCDB is emit for cdb's formats.
func (p *parser) emitCDB() error {
	if key := p.record.Key; len(key) > 1 && bytes.IndexByte(key, 0) == len(key)-1 {
		p.terminated++
	} else {
		p.unterminated++
	}
	return p.emit()
}

func (p *parser) notef(text string, args ...any) {
	if p.Note != nil {
		p.Note(p.name + ": " + fmt.Sprintf(text, args...))
	}
}

// locate adds the input's name to an error that is about the input, and the line if it has one.
func (p *parser) locate(err error) error {
	var refused refusal
	var unreadable *sourceError
	switch {
	case errors.As(err, &unreadable):
		return fmt.Errorf("%s: %w", p.name, unreadable.cause)
	case errors.As(err, &refused):
		return fmt.Errorf("%s: %s %d: %w", p.name, p.Format.Unit(), p.record.Line, err)
	}
	return err
}

// refusal is what is wrong with the record being read.
type refusal string

func (r refusal) Error() string { return string(r) }

// Refuse returns an error about the current record, to which Read adds the file and the line.
func Refuse(text string, args ...any) error { return refusal(fmt.Sprintf(text, args...)) }

var (
	errLongKey   = Refuse("the key is longer than the limit of %s", limit(format.MaxKeyLen))
	errLongValue = Refuse("the value is longer than the limit of %s", limit(format.MaxValueLen))
)

// limit words a limit, which is a whole number of its unit.
func limit(bytes int64) string { return strings.Replace(display.Size(bytes), ".0", "", 1) }
