package input

import (
	"bytes"
	"encoding/json"
	"fmt"
	"regexp"
	"unicode/utf8"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
)

const maxLine = format.MaxKeyLen + 1 + format.MaxValueLen

func (p *parser) readLines(s *scanner) error {
	s.long.check = func(start []byte) error {
		if key, _, _ := cutAtTab(start); len(key) > format.MaxKeyLen {
			return errLongKey
		}
		return nil
	}
	for {
		line, err := p.nextLine(s)
		if err != nil {
			return err
		}
		p.record.Key, p.record.Value, p.record.HasValue = cutAtTab(line)
		if isOddKey(p.record.Key) {
			p.noteOddKey()
		}
		if err := p.emit(); err != nil {
			return err
		}
	}
}

func cutAtTab(line []byte) (key, value []byte, found bool) {
	if i := bytes.IndexByte(line, '\t'); i >= 0 {
		return line[:i], line[i+1:], true
	}
	return line, nil, false
}

var cdbTextStart = regexp.MustCompile(`^\+\d+,\d+:`)

// adviseOnLines notes what the user may not have meant. Any bytes are valid lines, so it cannot
// refuse them.
func (p *parser) adviseOnLines(sample []byte) {
	if at := firstInvalid(sample); utf8.FullRune(sample[at:]) && p.Encoding.name == "" {
		p.notef("line %d is not UTF-8, and its bytes are kept as they are; to convert them, name the --encoding",
			1+bytes.Count(sample[:at], []byte("\n")))
	}
	if hasPrefix(sample, "# ") && p.Comment == "" && p.Skip == 0 {
		p.notef("line 1 is read as data; %s", commentAdvice("#"))
	}
	if !p.Guessed {
		return
	}
	const advice = "read as lines, though it looks like %s; if it is, add --format %s"
	first, rest, _ := bytes.Cut(sample, []byte("\n"))
	switch {
	case cdbTextStart.Match(first):
		p.notef(advice, "cdb's text", CDBText)
	case hasPrefix(first, "{") && json.Valid(first):
		p.notef(advice, "JSON Lines", JSONL)
	case len(rest) > 0 && bytes.IndexByte(sample, '\t') < 0 && (onEveryLine(sample, ',') || onEveryLine(sample, ';')):
		p.notef(advice, "CSV", CSV)
	}
}

func onEveryLine(text []byte, b byte) bool {
	for line := range bytes.Lines(text) {
		if !isBlank(line) && bytes.IndexByte(line, b) < 0 {
			return false
		}
	}
	return !isBlank(text)
}

func (e *Encoder) writeLine(r *Record) error {
	if !e.terminal {
		if cause := e.unfitForLines(r); cause != "" {
			return fmt.Errorf("the lines format cannot carry the record %s, because %s: use --format jsonl or --format cdbtext",
				display.Quote(r.Key), cause)
		}
	}
	e.write(r.Key, false)
	// The tab keeps the empty key from being an empty line.
	if len(r.Value) > 0 || len(r.Key) == 0 {
		_ = e.w.WriteByte('\t')
		e.write(r.Value, true)
	}
	return e.w.WriteByte('\n')
}

// unfitForLines says why r would not be read back as it is, if it would not.
func (e *Encoder) unfitForLines(r *Record) string {
	switch {
	case bytes.IndexByte(r.Key, '\t') >= 0:
		return "its key has a tab"
	case hasLineBreak(r.Key):
		return "its key has a line break"
	case hasLineBreak(r.Value):
		return "its value has a line break"
	case e.records == 0 && (hasSignature(r.Key) || notText(r.Key) != nil):
		return "its key would be taken for a byte-order mark or the start of another kind of file"
	}
	return ""
}

func hasLineBreak(text []byte) bool {
	return bytes.IndexByte(text, '\n') >= 0 || bytes.IndexByte(text, '\r') >= 0
}
