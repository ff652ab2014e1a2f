package input

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
)

// table reads CSV and TSV.
type table struct {
	*parser
	rows

	keyColumns, valueColumns []string // as --key and --value give them
	headed                   bool     // the first row is a header

	width      int    // cells in a row; 0 until the first row is read
	widthLine  uint64 // the line of that row
	named      int    // columns up to the last that the header names, or all of them
	header     []byte // as written, until a row is seen to repeat it
	key, value []int  // columns, from 0; with none, the value is the rest of the row
	lastKey    int    // the greatest in key
	restOrder  []int  // the order of that rest, where it is not the table's own

	picked                 [][]byte
	joinedKey, joinedValue []byte

	bareRows                                   uint64 // those with nothing after the first cell
	notedLongRow, notedRejoining, notedPadding bool
}

// usual returns the delimiter that the format is named for.
func (t *table) usual() byte {
	if t.Format == TSV {
		return '\t'
	}
	return ','
}

func (p *parser) readTable(s *scanner) error {
	t := &table{parser: p, rows: rows{lines: s, delimiter: p.Delimiter, quotes: !p.NoQuotes, trim: p.Trim}}
	t.chooseColumns(nil) // until the survey has rows to go by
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
		if err := t.nextRow(); err != nil {
			return err
		}
		if err := p.checkUTF8(t.text); err != nil {
			return err
		}
		if err := t.takeRow(); err != nil {
			return err
		}
	}
}

// nextRow sets text and cells to those of the next row that is neither empty nor left out.
func (t *table) nextRow() error {
	for {
		row, err := t.nextLine(t.lines)
		if err == nil {
			row, err = t.gather(row)
		}
		if err != nil {
			return err
		}
		switch err := t.split(row); {
		case err == nil && t.isEmpty():
			t.emptyLines++
		case t.SkipLast == 0:
			return err
		default: // a row that is left out need not be well formed
			if row, ok := t.holdBack(row); ok {
				return t.split(row)
			}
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
	partial := rows{delimiter: t.delimiter, quotes: t.quotes, trim: t.trim, ending: "\r\n"}
	_ = partial.split(start) // it is cut short, so a quote may well be open
	key := t.key
	if t.width == 0 && t.Key != "" {
		if t.headed {
			return Refuse("the header is longer than %s: check --format and --delimiter", limit(format.MaxKeyLen))
		}
		key, _ = t.findColumns("--key", t.keyColumns, make([][]byte, maxCells))
	}
	if key == nil {
		key = []int{0}
	}
	if slices.ContainsFunc(key, func(column int) bool { return len(cellAt(partial.cells, column)) > format.MaxKeyLen }) {
		return errLongKey
	}
	return nil
}

// isEmpty reports whether the row holds nothing. Between delimiters, as in a table of one column,
// spaces are data.
func (t *table) isEmpty() bool {
	if len(t.cells) == 1 {
		return (t.width != 1 || t.trim) && isBlank(t.text)
	}
	for _, cell := range t.cells {
		if len(cell) > 0 {
			return false
		}
	}
	return true
}

func (t *table) takeRow() error {
	if t.width == 0 {
		if err := t.takeFirstRow(); err != nil {
			return err
		}
		if t.headed {
			t.joinSeries()
			t.lastKey = slices.Max(t.key)
			return nil
		}
	}
	if err := t.checkRow(); err != nil {
		return err
	}
	r := &t.record
	r.Key, r.Value, r.HasValue = t.join(&t.joinedKey, t.pick(t.key)), nil, false
	switch {
	case t.KeysOnly, len(t.value) == 1 && t.value[0] >= len(t.cells):
	case t.value == nil:
		r.Value, r.HasValue = t.restOfRow()
	default:
		r.Value, r.HasValue = t.join(&t.joinedValue, t.pick(t.value)), true
	}
	if err := t.emit(); err != nil {
		return t.excuse(err, filled(t.cells) == 0)
	}
	t.adviseOnRow()
	return nil
}

// checkRow refuses a row whose cells are not where the table's columns are.
func (t *table) checkRow() error {
	switch {
	case len(t.cells) != t.width && !t.Ragged:
		return Refuse("the row has %s, but line %d has %d: %s", display.Count(uint64(len(t.cells)), "cell"),
			t.widthLine, t.width, t.raggedAdvice())
	case t.lastKey >= len(t.cells):
		return Refuse("the row has no cell %d, which is the key: %s", t.lastKey+1, t.raggedAdvice())
	case t.cut > 0 && t.lastUsed() >= t.cut-1:
		return Refuse("cell %d is cut at a delimiter, because %s", t.cut, trimAdvice)
	}
	return nil
}

// lastUsed returns the last column that goes into a record.
func (t *table) lastUsed() int {
	switch {
	case t.KeysOnly:
		return t.lastKey
	case t.value == nil:
		return len(t.cells) - 1
	}
	return max(t.lastKey, slices.Max(t.value))
}

func (t *table) raggedAdvice() string {
	if mark := commentMark(t.text); mark != "" {
		return commentAdvice(mark)
	}
	if t.cut > 0 {
		return trimAdvice
	}
	advice := "check its quotes and --delimiter, or add --ragged to take rows of any length"
	if len(t.cells) == 1 || IsFooter(t.text) {
		advice += "; --skip-last N leaves out a footer"
	}
	return advice
}

// takeFirstRow learns the table's columns from its header, or from its first row of data.
func (t *table) takeFirstRow() (err error) {
	t.width, t.widthLine, t.named, t.key = len(t.cells), t.record.Line, len(t.cells), []int{0}
	if t.headed {
		t.header = bytes.Clone(t.text)
	}
	for t.headed && t.named > 1 && isBlank(t.cells[t.named-1]) {
		t.named--
	}
	if t.Key != "" {
		if t.key, err = t.findColumns("--key", t.keyColumns, t.cells); err != nil {
			return err
		}
	}
	t.lastKey = slices.Max(t.key)
	t.value, err = t.findColumns("--value", t.valueColumns, t.cells)
	return err
}
