package input

import (
	"bytes"
	"encoding/json"
	"regexp"
	"slices"
	"unicode/utf8"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// The advice files have the guesses behind notes. None of them changes a record, and each must stay quiet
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
