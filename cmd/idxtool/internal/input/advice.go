package input

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// This file has the guesses behind notes. None of them changes a record, and each must stay quiet
// on a clean file, or people learn to pass notes by.

var cdbTextStart = regexp.MustCompile(`^\+\d+,\d+:`)

// adviseOnLines notes what the user may not have meant. Any bytes are valid lines, so it cannot
// refuse them.
func (p *parser) adviseOnLines(sample []byte, lines []sampleRow) {
	if at := firstInvalid(sample); utf8.FullRune(sample[at:]) && p.Encoding.name == "" {
		p.notef("line %d is not UTF-8, and its bytes are kept as they are; to convert them, name the --encoding",
			1+bytes.Count(sample[:at], []byte("\n")))
	}
	if len(lines) == 0 {
		return
	}
	if first := lines[0]; hasPrefix(first.text, "# ") && p.Comment == "" {
		p.notef("line %d is read as data; %s", first.line, commentAdvice("#"))
	}
	lines = slices.DeleteFunc(slices.Clone(lines), func(row sampleRow) bool { return row.comment == "#" })
	if len(lines) == 0 || p.Guessed && p.Delimiter == 0 && p.adviseOnFormat(lines) {
		return
	}
	var whole [][]byte // the lines that have no delimiter
	for _, row := range lines {
		if len(row.cells) == 1 {
			whole = append(whole, row.text)
		}
	}
	switch {
	case p.Delimiter == 0 && 10*len(whole) >= len(lines):
		marks := keyEnders
		if p.Guessed {
			marks += ",;"
		}
		if guess := guessDelimiter(whole, marks); guess != 0 {
			p.notef("a line with no tab is all key, as in %s; to split a value off, add %s", display.Quote(whole[0]), delimiterFlag(guess))
			return
		}
	case p.Delimiter != '\t' && p.Delimiter != Blank && len(whole) == len(lines):
		p.notef("%q is not in the first lines, so the whole of each is the key: check --delimiter", p.Delimiter)
	}
	if len(lines) > 1 {
		p.adviseOnFirstLine(lines[0], lines[1:])
	}
}

func (p *parser) adviseOnFirstLine(first sampleRow, below []sampleRow) {
	named := slices.ContainsFunc(first.cells, isCommonName)
	onlyOneWithNoValue := !slices.ContainsFunc(first.cells[1:], func(cell []byte) bool { return len(cell) > 0 }) && len(below) > 2 &&
		allOfColumn(below, 1, func(cell []byte) bool { return len(cell) > 0 })
	switch {
	case named && hasWordAboveCodes(first.cells, below), len(first.cells) > 1 && hasCommonNames(first.cells):
		p.notef("line %d is read as data; if it names the columns, add --skip %[1]d, or read a table with --format and --header", first.line)
	case first.comment == "```":
		p.notef("line %d is read as data; %s", first.line, commentAdvice(first.comment))
	case onlyOneWithNoValue && bytes.IndexByte(first.cells[0], ' ') > 0:
		p.notef("line %d is read as data; if it is a title, add --skip %[1]d", first.line)
	}
}

// adviseOnFormat reports whether lines look like another format, and says so if they do.
func (p *parser) adviseOnFormat(lines []sampleRow) bool {
	const advice = "read as lines, though it looks like %s; if it is, add --format %s"
	everyLineHas := func(b byte) bool {
		return !slices.ContainsFunc(lines, func(row sampleRow) bool { return len(row.cells) > 1 || bytes.IndexByte(row.text, b) < 0 })
	}
	inQuotes := func(key []byte) bool { return len(key) > 1 && key[0] == '"' && key[len(key)-1] == '"' }
	switch first := lines[0].text; {
	case cdbTextStart.Match(first):
		p.notef(advice, "cdb's text", CDBText)
	case hasPrefix(first, "{") && json.Valid(first):
		p.notef(advice, "JSON Lines", JSONL)
	case len(lines) > 1 && (everyLineHas(',') || everyLineHas(';')):
		p.notef(advice, "CSV", CSV)
	case allOfColumn(lines, 0, inQuotes):
		p.notef(advice, "a table of quoted cells", TSV)
	default:
		return false
	}
	return true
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
	if len(rows) > 0 && !slices.ContainsFunc(rows, func(row sampleRow) bool { return len(row.cells) < 2 || !hasPrefix(row.cells[1], " ") }) {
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

// looksLikeHeader reports whether a table's first row seems to name its columns.
func looksLikeHeader(first [][]byte, below []sampleRow) bool {
	return startsAsHeader(first, below) || hasCommonNames(first) || len(below) > 1 && hasWordAboveCodes(first, below)
}

// startsAsHeader reports whether a row starts as headers do, or has a word above a column of numbers.
func startsAsHeader(first [][]byte, below []sampleRow) bool {
	for i, cell := range first {
		if !isBlank(cell) && !isNumber(cell) && allOfColumn(below, i, isNumber) {
			return true
		}
	}
	return slices.Contains([]string{"id", "key", "name"}, plainName(first[0]))
}

// hasWordAboveCodes reports whether a row is all words, and one is above a column of things that
// are not: numbers, dates, addresses or paths.
func hasWordAboveCodes(first [][]byte, below []sampleRow) bool {
	isCode := func(cell []byte) bool { return bytes.ContainsAny(cell, "0123456789@/.:") }
	if slices.ContainsFunc(first, func(cell []byte) bool { return isCode(cell) && !isCommonName(cell) }) {
		return false
	}
	for i, cell := range first {
		if !isBlank(cell) && allOfColumn(below, i, isCode) {
			return true
		}
	}
	return false
}

func allOfColumn(rows []sampleRow, column int, is func(cell []byte) bool) bool {
	return !slices.ContainsFunc(rows, func(row sampleRow) bool { return !is(cellAt(row.cells, column)) })
}

// commonNames are the words with which the names of columns most often end.
var commonNames = strings.Fields(`account address age amount category city code comment count country customer date
	department description domain email first firstname group hash host hostname id ip key label language last lastname
	login mail md5 name number password path phone price product quantity role score sha1 sha256 size sku status
	surname time timestamp title type url user username uuid value word year zip`)

func isCommonName(cell []byte) bool {
	words := strings.FieldsFunc(plainName(cell), func(r rune) bool { return r == ' ' || r == '_' || r == '-' })
	return len(words) > 0 && len(words) <= 3 && slices.Contains(commonNames, words[len(words)-1])
}

// hasCommonNames reports whether at least half of a row's cells are familiar names of columns.
func hasCommonNames(cells [][]byte) bool {
	common := 0
	for _, cell := range cells {
		if isCommonName(cell) {
			common++
		}
	}
	return 2*common >= len(cells)
}

func isNumber(cell []byte) bool {
	_, err := strconv.ParseFloat(string(cell), 64)
	return err == nil
}
