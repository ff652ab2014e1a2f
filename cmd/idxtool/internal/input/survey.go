package input

import (
	"bytes"
	"errors"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

const (
	// surveyRows is how many rows are looked at to find a table's delimiter and header.
	surveyRows = 1000
	// surveyCells is how many cells of a line are looked at, in the lines format, to spot a header.
	surveyCells = 32
)

// reading is the top of a table as one delimiter splits it.
type reading struct {
	delimiter byte
	rows      []sampleRow // without empty rows, or those that --comment marks
	width     int         // the commonest among rows that do not look like comments
	share     float64     // of those rows, how many have that width
	stray     bool        // a quote is left inside a cell, as when a quoted one is cut in two
}

type sampleRow struct {
	line    uint64
	cells   [][]byte // none if the row is malformed
	text    []byte
	comment string // the mark that it starts with
	cut     bool   // a space hid the quote of a cell
}

func (r sampleRow) has(name string) bool { return columnsNamed(r.cells, name) != nil }

func (r sampleRow) hasAll(names []string) bool {
	return !slices.ContainsFunc(names, func(name string) bool { return !r.has(name) })
}

// survey sets the delimiter, and returns the line of the header, or of the first row.
func (t *table) survey() (first uint64, err error) {
	sample, whole := t.lines.sample()
	delimiters := []byte{t.delimiter}
	switch {
	case t.delimiter != 0:
	case t.names() != nil: // the names confirm a guess, so it can be bolder
		delimiters = append([]byte{t.usual()}, bytes.ReplaceAll([]byte(",;\t|"), []byte{t.usual()}, nil)...)
	case t.Format == CSV:
		delimiters = []byte(",;\t")
	default:
		delimiters = []byte("\t")
	}
	readings := make([]reading, len(delimiters))
	for i, delimiter := range delimiters {
		readings[i] = t.readSample(sample, whole, delimiter)
	}
	if t.delimiter = delimiters[0]; len(readings[0].rows) == 0 {
		return t.lines.line + 1, nil
	}
	// The best reading comes first; of equals, that with the usual delimiter.
	slices.SortStableFunc(readings, func(a, b reading) int { return int(1e6*b.fit()) - int(1e6*a.fit()) })

	t.chooseColumns(readings)
	best, top := &readings[0], 0
	switch {
	case t.names() != nil:
		best, top, err = t.findNamedHeader(readings)
	case len(readings) > 1 && best.fit() == 1 && readings[1].fit() == 1:
		return 0, t.refuseAt(best.rows[0], "every row has both %q and %q between cells: choose with %s or %s",
			best.delimiter, readings[1].delimiter, delimiterFlag(best.delimiter), delimiterFlag(readings[1].delimiter))
	case t.Header:
		top, err = t.findHeader(best)
	default:
		err = t.checkFirstRow(best)
	}
	if t.delimiter = best.delimiter; err == nil && t.delimiter != delimiters[0] {
		t.notef("found %q between cells; --delimiter chooses another", t.delimiter)
	}
	if err == nil {
		if t.adviseOnRows(best.rows[top:]); best.width == 1 && t.Delimiter == 0 && t.names() == nil {
			t.adviseOnOneColumn(best.rows[top:])
		}
	}
	if err != nil || top == 0 {
		return t.lines.line + 1, err
	}
	t.notef("skipped %s above the header on line %d, from %s", display.Count(best.rows[top].line-best.rows[0].line, "line"),
		best.rows[top].line, display.Quote(best.rows[0].text))
	return best.rows[top].line, nil
}

func (t *table) refuseAt(row sampleRow, text string, args ...any) error {
	t.record.Line = row.line
	return Refuse(text, args...)
}

func (t *table) readSample(sample []byte, whole bool, delimiter byte) reading {
	s := scannerOf(sample, t.lines.line)
	r := rows{lines: s, delimiter: delimiter, quotes: t.quotes, trim: t.Trim, pieces: spool{limit: len(sample)}}
	result := reading{delimiter: delimiter}
	for len(result.rows) < surveyRows {
		line, err := s.next()
		if err != nil || !whole && s.ending == "" && result.rows != nil {
			break
		}
		if isBlank(line) || t.Comment != "" && hasPrefix(line, t.Comment) {
			continue
		}
		row := sampleRow{line: s.line, text: line, comment: commentMark(line)}
		afterLine := *s
		text, err := r.gather(line)
		if err == nil {
			err = r.split(text)
		}
		if errors.Is(err, errOpenQuote) && !whole && result.rows != nil {
			break
		}
		switch {
		case err != nil:
			*s = afterLine // a title's stray quote must not swallow the table
		case filled(r.cells) == 0:
			continue
		default:
			row.cut = r.cut > 0
			for _, cell := range r.cells {
				row.cells = append(row.cells, bytes.Clone(cell))
				result.stray = result.stray || bytes.Count(cell, []byte(`"`))%2 == 1
			}
		}
		result.rows = append(result.rows, row)
	}
	result.rows = t.withoutLast(result.rows, whole && len(result.rows) < surveyRows)
	result.width, result.share = commonWidth(result.rows)
	return result
}

// withoutLast drops the rows that SkipLast leaves out from a sample, if that is the whole input.
func (p *parser) withoutLast(rows []sampleRow, whole bool) []sampleRow {
	if !whole {
		return rows
	}
	return rows[:uint64(len(rows))-min(p.SkipLast, uint64(len(rows)))]
}

// commonWidth returns the commonest width of rows, the greater of equals, and the share that has it.
// Rows that look like comments count only if all do.
func commonWidth(rows []sampleRow) (width int, share float64) {
	allComments := !slices.ContainsFunc(rows, func(r sampleRow) bool { return r.comment == "" })
	counts, total := map[int]int{}, 0
	for _, row := range rows {
		if row.comment != "" && !allComments {
			continue
		}
		total++
		if n := len(row.cells); n > 0 {
			if counts[n]++; counts[n] > counts[width] || counts[n] == counts[width] && n > width {
				width = n
			}
		}
	}
	return width, float64(counts[width]) / float64(max(total, 1))
}

// fit says, from 0 to 1, how well the delimiter explains the sample.
func (r *reading) fit() float64 {
	switch {
	case r.width < 2:
		return 0
	case r.stray:
		return r.share * 0.99
	}
	return r.share
}
