package input

import (
	"bytes"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// adviseOnRow notes what is odd about the row that has just been stored.
func (t *table) adviseOnRow() {
	r := &t.record
	if isOddKey(r.Key) {
		t.noteOddKey()
	}
	// Where two exports were joined, the second may have brought its byte-order mark along.
	if t.header != nil && bytes.Equal(bytes.TrimPrefix(t.text, []byte("\ufeff")), t.header) {
		t.notef("line %d repeats the header, and is read as data: give each export as an input of its own", r.Line)
		t.header = nil
	}
	if t.quoted && !t.notedLongRow && hasLineBreak(t.text) {
		t.adviseOnLongRow()
	}
	if t.quoted && !t.notedPadding && !t.trim && bytes.Contains(t.text, []byte{t.delimiter, ' ', '"'}) && slices.ContainsFunc(t.cells, isPaddedQuote) {
		t.notedPadding = true
		t.notef("line %d has a space before a quote, so both are a part of the cell; --trim drops them", r.Line)
	}
	if t.width > 1 {
		bare := len(cellAt(t.cells, 1)) == 0 && filled(t.cells[1:]) == 0
		if bare {
			t.bareRows++
		}
		t.last.set(r.Line, t.text)
		// A remark under a table is padded like a title above it.
		t.last.alone = bare && t.bareRows == 1 && r.Line > t.widthLine+2 && bytes.IndexByte(t.cells[0], ' ') > 0
	}
}

func isPaddedQuote(cell []byte) bool {
	return hasPrefix(cell, ` "`) && bytes.HasSuffix(cell, []byte(`"`))
}

// adviseOnRows notes what the user may not have meant in a table that starts with rows.
func (t *table) adviseOnRows(rows []sampleRow) {
	first, below := rows[0], rows[1:]
	if i := slices.IndexFunc(below, func(row sampleRow) bool { return hasPrefix(row.text, "# ") && len(row.cells) == len(first.cells) }); i >= 0 {
		t.notef("line %d is read as data; %s", below[i].line, commentAdvice("#"))
	} else if t.headed && len(below) > 1 && below[0].cells != nil {
		// A title may be as wide as its table, and often has an empty line under it.
		apart := t.names() == nil && below[0].line > first.line+1 && below[1].line == below[0].line+1
		if apart || startsAsHeader(below[0].cells, below[1:]) || hasCommonNames(below[0].cells) && !hasCommonNames(first.cells) {
			t.notef("line %d is taken as the header and line %d as data; if that is the header, add --skip %d", first.line, below[0].line, below[0].line-1)
		}
	}
	if t.headed {
		rows = below
	}
	// Some programs write no space before a quoted cell, so most rows are enough.
	padded := 0
	for _, row := range rows {
		if hasPrefix(cellAt(row.cells, 1), " ") {
			padded++
		}
	}
	if 2*padded > len(rows) {
		t.notedPadding = true
		t.notef("a space follows the delimiter, and is a part of the cell; --trim drops it")
	}
}

// adviseOnOneColumn looks for the delimiter of a table that seems to have none.
func (t *table) adviseOnOneColumn(rows []sampleRow) {
	var lines [][]byte
	for _, row := range rows {
		if len(row.cells) == 1 && bytes.Equal(row.cells[0], row.text) { // a quoted cell is meant to be one
			lines = append(lines, row.text)
		}
	}
	if 2*len(lines) <= len(rows) {
		return
	}
	if guess := guessDelimiter(lines, ",;"+keyEnders); guess != 0 {
		flag := delimiterFlag(guess)
		if guess == Blank {
			flag = "--format lines " + flag
		}
		t.notef("the table has one column, so a row is all key, as in %s; to split a value off, add %s", display.Quote(lines[0]), flag)
	}
}

// adviseOnLongRow is for a row of several lines. If each would pass for a row, then two stray
// quotes may have joined them.
func (t *table) adviseOnLongRow() {
	lines := bytes.FieldsFunc(t.text, func(r rune) bool { return r == '\n' || r == '\r' })
	fits := func(line []byte) bool { return bytes.Count(line, []byte{t.delimiter})+1 == t.width }
	suspect := !slices.ContainsFunc(lines, func(line []byte) bool { return !fits(line) })
	if t.delimiter == '\t' { // which few real cells hold
		suspect = suspect || slices.ContainsFunc(t.cells, func(cell []byte) bool { return hasLineBreak(cell) && bytes.IndexByte(cell, '\t') >= 0 })
	} else {
		suspect = suspect && len(lines)+t.width > 4 // one comma in a cell of two lines says little
	}
	if suspect && len(lines) > 1 {
		t.notedLongRow = true
		t.notef("a quote on line %d joins %d lines into one row; if quotes are ordinary characters in this file, add --no-quotes", t.record.Line, len(lines))
	}
}

// adviseOnRejoining is for a value that was cut into cells and joined with another delimiter. With
// spaces, or with rows of any length, it was more likely one piece of text.
func (t *table) adviseOnRejoining(value []byte) {
	t.notedRejoining = true
	delimiter := t.Delimiter
	if delimiter == ' ' {
		delimiter = Blank
	} else if delimiter == 0 || delimiter == t.usual() || !t.Ragged {
		return
	}
	t.notef("the value on line %d is stored as the row %s; to keep what follows the key as it is written, use --format lines %s",
		t.record.Line, display.Quote(value), delimiterFlag(delimiter))
}
