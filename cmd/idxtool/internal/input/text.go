package input

import (
	"bytes"
	"errors"
	"io"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// readText reads the formats that are made of lines.
func (p *parser) readText(r io.Reader) error {
	s := newScanner(r)
	s.long = spool{dir: p.TempDir, limit: maxLine, tooLong: errLongValue}
	defer s.long.reset()
	sample, _ := s.sample()
	s.loneCR = p.Format != Lines || p.Continues == nil && endsLinesWithCR(sample)
	if p.Encoding.garbles(sample) {
		p.notef("the text looks like UTF-8, which %s garbles; if it is, leave --encoding out", p.Encoding)
	}

	var err error
	switch p.Format {
	case Lines:
		err = p.readLines(s)
	case JSONL:
		err = p.readJSONL(s)
	default:
		err = p.readTable(s)
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	p.record.Line = s.line
	if s.innerCR > 0 {
		p.notef("line %d has a carriage return inside it, which is kept as data", s.innerCR)
	}
	p.adviseOnLastRow()
	var skipped []string
	if n := min(p.Skip, s.line); n > 0 {
		skipped = append(skipped, display.Count(n, "line")+" at the top")
	}
	if n := len(p.tail.rows); n > 0 {
		skipped = append(skipped, display.Count(uint64(n), "row")+" at the end")
	}
	if p.comments > 0 {
		skipped = append(skipped, display.Count(p.comments, "comment line"))
	}
	if p.emptyLines > 0 {
		skipped = append(skipped, display.Count(p.emptyLines, "empty line"))
	}
	if skipped != nil {
		p.notef("skipped %s", display.List(skipped))
	}
	return nil
}

// nextLine returns the next line that is neither skipped, empty nor a comment, or io.EOF.
func (p *parser) nextLine(s *scanner) ([]byte, error) {
	for {
		line, err := s.next()
		p.record.Line = s.line
		switch {
		case err != nil:
			return nil, err
		case s.line <= p.Skip:
		case len(line) == 0:
			p.emptyLines++
		case p.Comment != "" && hasPrefix(line, p.Comment):
			p.comments++
		default:
			return line, nil
		}
	}
}

// excuse counts a row of white space as an empty line if err refuses it, as an intmap does. It
// returns any other error.
func (p *parser) excuse(err error, blank bool) error {
	if refused := refusal(""); blank && errors.As(err, &refused) {
		p.emptyLines++
		return nil
	}
	return err
}

// isOddKey reports whether a key is more likely a slip than meant: it is empty, or has a space at
// an end, which nobody will think to type.
func isOddKey(key []byte) bool { return len(key) == 0 || key[0] == ' ' || key[len(key)-1] == ' ' }

// noteOddKey speaks of the first odd key alone.
func (p *parser) noteOddKey() {
	switch r := &p.record; {
	case p.notedKey:
	case len(r.Key) == 0:
		p.notef("line %d has an empty key, which is stored like any other", r.Line)
	default:
		p.notef("line %d has a space around its key %s; --trim drops it", r.Line, display.Quote(r.Key))
	}
	p.notedKey = true
}

func hasPrefix(text []byte, prefix string) bool {
	return len(text) >= len(prefix) && string(text[:len(prefix)]) == prefix
}

func isBlank(text []byte) bool { return len(bytes.TrimSpace(text)) == 0 }

// commentMark returns the mark with which line starts, if it is one that comments commonly have.
func commentMark(line []byte) string {
	for _, mark := range []string{"#", "//", "--", "%", "```"} {
		if hasPrefix(line, mark) {
			return mark
		}
	}
	return ""
}

func commentAdvice(mark string) string {
	return "if it is a comment, add --comment '" + mark + "'"
}
