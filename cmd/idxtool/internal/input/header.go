package input

import (
	"slices"
	"strconv"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// findNamedHeader returns the row that holds the names given to --key and --value. A title may hold
// them too, so a row as wide as the table beneath it is preferred.
func (t *table) findNamedHeader(readings []reading) (_ *reading, top int, err error) {
	names := t.names()
	hasAll := func(row sampleRow) bool { return row.hasAll(names) }
	for _, strict := range []bool{true, false} {
		for i := range readings {
			r := &readings[i]
			for top, row := range r.rows {
				if !hasAll(row) {
					continue
				}
				below, _ := commonWidth(r.rows[top+1:])
				repeated := row.comment != "" && top+1 < len(r.rows) && hasAll(r.rows[top+1])
				if !strict || len(row.cells) == below && !repeated {
					return r, top, t.checkAbove(r.rows[:top+1])
				}
			}
		}
	}
	// Reading the likeliest header gives an error that lists its columns.
	best := &readings[0]
	header := best.rows[max(slices.IndexFunc(best.rows, best.isFull), 0)]
	for _, row := range best.rows {
		if slices.ContainsFunc(names, row.has) {
			header = row
			break
		}
	}
	t.record.Line = header.line
	if err := t.checkUTF8(header.text); err != nil || header.cells == nil {
		return best, 0, err
	}
	t.cells = header.cells
	return best, 0, t.takeFirstRow()
}

// isFull reports whether row could be the header: it is no comment, and no title padded with empty
// cells.
func (r *reading) isFull(row sampleRow) bool {
	return len(row.cells) == r.width && row.comment == "" && !r.isTitle(row)
}

func (r *reading) isTitle(row sampleRow) bool {
	return row.cells == nil || r.width > 1 && filled(row.cells[1:]) == 0
}

// checkAbove refuses to take what looks like a run of data for a title. The header is the last of rows.
func (t *table) checkAbove(rows []sampleRow) error {
	const run = 3
	header := rows[len(rows)-1]
	for i := 1; i <= run; i++ {
		if i >= len(rows) {
			return nil
		}
		row := rows[len(rows)-1-i]
		if row.line != header.line-uint64(i) || row.comment != "" || len(row.cells) != len(header.cells) || filled(row.cells) < len(row.cells) {
			return nil
		}
	}
	return t.refuseAt(header, "this row has the column names, but the rows above it look like data: add --skip %d if they are not, or choose columns by number",
		header.line-1)
}

// findHeader returns the first row that is neither a title nor a comment.
func (t *table) findHeader(r *reading) (top int, err error) {
	if !slices.ContainsFunc(r.rows, r.isFull) {
		return 0, nil
	}
	for top, row := range r.rows {
		switch {
		case r.isFull(row):
			return top, nil
		case row.comment != "" && len(row.cells) == r.width && r.width > 1 && r.rows[top+1].comment == "":
			if !hasPrefix(row.text, row.comment+" ") { // as in #id,name
				return top, nil
			}
			return 0, t.refuseAt(row, "this could be the header or a comment: %s; if it is the header, name the key's column with --key", commentAdvice(row.comment))
		case row.comment == "" && !r.isTitle(row):
			if t.Ragged {
				return top, nil
			}
			return 0, t.refuseTop(r, top)
		}
	}
	return 0, nil
}

// checkFirstRow looks at the top of a table that has no header, where every row is data.
func (t *table) checkFirstRow(r *reading) error {
	first := r.rows[0]
	switch {
	case first.cells == nil: // reading it says what is wrong
	case len(first.cells) != r.width && !t.Ragged && (first.comment != "" || len(r.rows) > 2 || len(first.cells) == 1):
		return t.refuseTop(r, 0)
	case first.comment != "" && hasPrefix(first.text, first.comment+" "):
		t.notef("line %d is read as data; %s", first.line, commentAdvice(first.comment))
	case r.width > 1 && r.isTitle(first) && len(r.rows) > 1 && !r.isTitle(r.rows[1]):
		t.notef("line %d is read as data; if it is a title, add --skip %[1]d", first.line)
	case len(r.rows) > 1 && looksLikeHeader(first.cells, r.rows[1:]):
		t.notef("line %d is read as data; if it names the columns, add --header", first.line)
	}
	return nil
}

// refuseTop returns the error for a row at the top that is not as wide as the table.
func (t *table) refuseTop(r *reading, top int) error {
	row := r.rows[top]
	next := r.rows[top+slices.IndexFunc(r.rows[top:], func(row sampleRow) bool { return len(row.cells) == r.width })]
	if i := slices.IndexFunc(r.rows[top:], r.isFull); i >= 0 {
		next = r.rows[top+i]
	}
	advice := "if the table starts there, add --skip " + strconv.FormatUint(next.line-1, 10) + "; if not, check --delimiter, or add --ragged to take rows of any length"
	switch {
	case row.comment != "":
		advice = commentAdvice(row.comment) + ", or --skip " + strconv.FormatUint(next.line-1, 10)
	case row.cut, next.cut:
		advice = trimAdvice
	}
	return t.refuseAt(row, "the row has %s, but line %d has %d: %s", display.Count(uint64(len(row.cells)), "cell"), next.line, r.width, advice)
}
