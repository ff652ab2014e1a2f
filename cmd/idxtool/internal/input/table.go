package input

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
)

// restOfRow, as the value's column, stands for every column but the key's.
const restOfRow = -1

// table reads CSV and TSV.
type table struct {
	*parser
	rows

	width      int    // cells in a row; 0 until the first row is read
	widthLine  uint64 // the line of that row
	named      int    // columns up to the last that the header names, or all of them
	header     []byte // as written, until a row is seen to repeat it
	key, value int
	rest       []byte
}

// HasHeader reports whether a table's first row names its columns.
func (o *Options) HasHeader() bool { return o.Header || isName(o.Key) || isName(o.Value) }

// usual returns the delimiter that the format is named for.
func (t *table) usual() byte {
	if t.Format == TSV {
		return '\t'
	}
	return ','
}

func (p *parser) readTable(s *scanner) error {
	t := &table{parser: p, rows: rows{lines: s, delimiter: p.Delimiter, quotes: !p.NoQuotes}}
	t.pieces = spool{dir: p.TempDir, limit: maxLine, check: t.checkStart,
		tooLong: Refuse("the row is longer than the limit of %s; if a quote was left open, "+quoteAdvice, limit(format.MaxValueLen))}
	s.long.check = func(start []byte) error {
		if t.pieces.size > 0 { // the line does not start a row
			return nil
		}
		return t.checkStart(start)
	}
	if err := t.skipPreamble(); err != nil {
		return err
	}
	for {
		line, err := p.nextLine(s)
		if err == nil {
			err = t.read(line)
		}
		if err == nil {
			err = p.checkUTF8(t.text)
		}
		if err == nil {
			err = t.takeRow()
		}
		if err != nil {
			return err
		}
	}
}

// sepLine tells Excel a table's delimiter.
var sepLine = regexp.MustCompile(`^"?(?i:sep)=([\t -!#-~])"?[,;\t]*(\r|\n|$)`)

// skipPreamble settles the delimiter, and passes over all that comes before the first row.
func (t *table) skipPreamble() error {
	s := t.lines
	skipTo := func(line uint64) (err error) {
		for err == nil && s.line < line {
			_, err = s.next()
			t.record.Line = s.line
		}
		return err
	}
	for _, line := range []uint64{0, t.Skip} { // a sep= line may come before or after --skip
		if err := skipTo(line); err != nil {
			return err
		}
		sample, _ := s.sample()
		if match := sepLine.FindSubmatch(sample); match != nil {
			if t.delimiter == 0 {
				t.delimiter = match[1][0]
			}
			if err := skipTo(s.line + 1); err != nil {
				return err
			}
		}
	}
	first, err := t.survey()
	if err != nil {
		if s.err != nil && !errors.Is(s.err, io.EOF) { // the sample was cut short, which is the real fault
			return skipTo(^uint64(0))
		}
		return err
	}
	return skipTo(first - 1)
}

// checkStart refuses a long row whose key is already past the limit.
func (t *table) checkStart(start []byte) error {
	partial := rows{delimiter: t.delimiter, quotes: t.quotes, quoted: t.quotes, ending: "\r\n"}
	_ = partial.split(start) // it is cut short, so a quote may well be open
	key := t.key
	if t.width == 0 && t.Key != "" {
		if t.HasHeader() {
			return Refuse("the header is longer than %s: check --format and --delimiter", limit(format.MaxKeyLen))
		}
		key, _ = t.findColumn("--key", t.Key, make([][]byte, maxCells))
	}
	if key < len(partial.cells) && len(partial.cells[key]) > format.MaxKeyLen {
		return errLongKey
	}
	return nil
}

// isEmpty reports whether the row holds nothing. Between delimiters, as in a table of one column,
// spaces are data.
func (t *table) isEmpty() bool {
	if len(t.cells) == 1 {
		return t.width != 1 && isBlank(t.text)
	}
	for _, cell := range t.cells {
		if len(cell) > 0 {
			return false
		}
	}
	return true
}

func (t *table) takeRow() error {
	switch {
	case t.isEmpty():
		t.emptyLines++
		return nil
	case t.width == 0:
		if err := t.takeFirstRow(); err != nil || t.HasHeader() {
			return err
		}
	case len(t.cells) != t.width && !t.Ragged:
		return Refuse("the row has %s, but line %d has %d: %s", display.Count(uint64(len(t.cells)), "cell"),
			t.widthLine, t.width, raggedAdvice(t.text))
	}
	if t.key >= len(t.cells) {
		return Refuse("the row has no cell %d, which is the key: %s", t.key+1, raggedAdvice(t.text))
	}
	r := &t.record
	r.Key, r.Value, r.HasValue = t.cells[t.key], nil, false
	switch {
	case t.KeysOnly, t.value >= len(t.cells):
	case t.value == restOfRow:
		r.Value, r.HasValue = t.restOfRow()
	default:
		r.Value, r.HasValue = t.cells[t.value], true
	}
	if isOddKey(r.Key) {
		t.noteOddKey()
	}
	// Where two exports were joined, the second may have brought its byte-order mark along.
	if t.header != nil && bytes.Equal(bytes.TrimPrefix(t.text, []byte("\ufeff")), t.header) {
		t.notef("line %d repeats the header, and is read as data: give each export as an input of its own", r.Line)
		t.header = nil
	}
	return t.emit()
}

func raggedAdvice(row []byte) string {
	if mark := commentMark(row); mark != "" {
		return commentAdvice(mark)
	}
	return "check its quotes and --delimiter, or add --ragged to take rows of any length"
}

// takeFirstRow learns the table's columns from its header, or from its first row of data.
func (t *table) takeFirstRow() (err error) {
	t.width, t.widthLine, t.named, t.value = len(t.cells), t.record.Line, len(t.cells), restOfRow
	if t.HasHeader() {
		t.header = bytes.Clone(t.text)
	}
	for t.HasHeader() && t.named > 1 && isBlank(t.cells[t.named-1]) {
		t.named--
	}
	if t.Key != "" {
		if t.key, err = t.findColumn("--key", t.Key, t.cells); err != nil {
			return err
		}
	}
	if t.Value != "" {
		t.value, err = t.findColumn("--value", t.Value, t.cells)
	}
	return err
}

// restOfRow returns the cells other than the key: one as it is, and several as a row of the format
// with its usual delimiter and no needless quotes. The value is thus the same however the table was
// saved.
func (t *table) restOfRow() (_ []byte, ok bool) {
	cells := t.cells
	for len(cells) > max(t.named, t.key+1) && len(cells[len(cells)-1]) == 0 { // left by a delimiter at the end
		cells = cells[:len(cells)-1]
	}
	usual := t.usual()
	switch {
	case len(cells) == 1:
		return nil, false
	case len(cells) == 2:
		return cells[1-t.key], true
	case t.key == 0 && !t.quoted && t.delimiter == usual && len(cells) == len(t.cells):
		return t.text[len(cells[0])+1:], true
	}
	t.rest = t.rest[:0]
	for i, cell := range cells {
		switch {
		case i == t.key:
			continue
		case t.NoQuotes && bytes.IndexByte(cell, usual) < 0:
			t.rest = append(t.rest, cell...)
		default:
			t.rest = appendCell(t.rest, cell, usual)
		}
		t.rest = append(t.rest, usual)
	}
	return t.rest[:len(t.rest)-1], true
}

// delimiterWords are the delimiters that are easier to name than to type.
var delimiterWords = map[string]byte{"tab": '\t', `\t`: '\t', "comma": ',', "semicolon": ';', "space": ' ', "pipe": '|'}

// ParseDelimiter returns the delimiter that text is, or names.
func ParseDelimiter(text string) (byte, error) {
	if b, ok := delimiterWords[text]; ok {
		return b, nil
	}
	if len(text) != 1 || text[0] >= 0x80 || bytes.ContainsAny([]byte(text), "\x00\"\r\n") {
		return 0, fmt.Errorf("%q cannot be a delimiter: give one ASCII character, or tab", text)
	}
	return text[0], nil
}

func delimiterFlag(b byte) string {
	if b == '\t' {
		return "--delimiter tab"
	}
	return fmt.Sprintf("--delimiter '%c'", b)
}
