package input

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
)

const maxLine = format.MaxKeyLen + 1 + format.MaxValueLen

// lineReader reads the lines format.
type lineReader struct {
	*parser
	delimiter byte
	// A row of tabs is an empty row of a spreadsheet. But a lone tab is also how writeLine spells the
	// empty key with no value, so it is read as that if it seems to be the only such row.
	loneTabIsKey bool
}

func (p *parser) readLines(s *scanner) error {
	l := &lineReader{parser: p, delimiter: cmp.Or(p.Delimiter, '\t')}
	if l.delimiter == Blank {
		p.Comment = cmp.Or(p.Comment, "#") // as for cdb -m, and in the tables of mail servers
	}
	if p.Continues != nil {
		l.loneTabIsKey = p.Continues.LoneTabIsKey
	} else {
		l.survey(s)
	}
	s.long.check = func(start []byte) error {
		if key, _, _ := cutAt(start, l.delimiter); len(key) > format.MaxKeyLen {
			return errLongKey
		}
		return nil
	}
	for r := &p.record; ; {
		line, err := p.nextLine(s)
		if err != nil {
			return err
		}
		ok := true
		if line[0] <= ' ' || p.Trim {
			line, ok = l.unindent(line)
		}
		if ok && p.SkipLast > 0 {
			line, ok = p.holdBack(line)
		}
		if !ok {
			continue
		}
		if r.Key, r.Value, r.HasValue = cutAt(line, l.delimiter); r.HasValue {
			p.last.set(r.Line, line)
		} else {
			p.last.size = 0 // in a list of words, "total" is a word
		}
		if p.Trim {
			r.Key, r.Value = bytes.TrimSpace(r.Key), bytes.TrimSpace(r.Value)
		}
		if err := p.emit(); err != nil {
			if err = p.excuse(err, isBlank(line)); err != nil {
				return err
			}
		} else if isOddKey(r.Key) {
			p.noteOddKey()
		}
	}
}

// unindent deals with white space at the start of a line. It counts the line, and reports false,
// if no record is left.
func (l *lineReader) unindent(line []byte) (_ []byte, ok bool) {
	if l.delimiter == Blank {
		if line = bytes.TrimLeft(line, blanks); hasPrefix(line, l.Comment) {
			l.comments++
			return nil, false
		}
	}
	switch {
	case string(line) == "\t" && l.loneTabIsKey && !l.Series.hasEmptyKey:
		l.Series.hasEmptyKey = true
	case isAllTabs(line), l.Trim && isBlank(line):
		l.emptyLines++
		return nil, false
	}
	return line, true
}

func isAllTabs(line []byte) bool { return len(bytes.TrimLeft(line, "\t")) == 0 }

// survey looks at the first lines, before any is read.
func (l *lineReader) survey(s *scanner) {
	sample, whole := s.sample()
	ahead := scannerOf(sample, 0)
	ahead.loneCR = s.loneCR
	var rows []sampleRow
	rowsOfTabs := 0
	for {
		line, err := ahead.next()
		if err != nil {
			break
		}
		if l.delimiter == Blank {
			line = bytes.TrimLeft(line, blanks)
		}
		switch {
		case len(line) == 0, ahead.line <= l.Skip, l.Comment != "" && hasPrefix(line, l.Comment):
		case isAllTabs(line):
			rowsOfTabs++
		case len(rows) == surveyRows:
			whole = false
		case !isBlank(line):
			cells := [][]byte{line}
			if key, value, found := cutAt(line, l.delimiter); found {
				cells = append([][]byte{key}, bytes.SplitN(value, []byte{l.delimiter}, surveyCells)...)
			}
			rows = append(rows, sampleRow{line: ahead.line, cells: cells, text: line, comment: commentMark(line)})
		}
	}
	l.loneTabIsKey = rowsOfTabs <= 1 && l.delimiter == '\t' && !l.Trim
	l.adviseOnLines(sample, l.withoutLast(rows, whole))
}

func (e *Encoder) writeLine(r *Record) error {
	if !e.terminal {
		if cause := e.unfitForLines(r); cause != "" {
			return fmt.Errorf("the lines format cannot carry the record %s, because %s: use --format jsonl or --format cdbtext",
				display.Quote(r.Key), cause)
		}
	}
	e.write(r.Key, false)
	e.wroteLoneTab = e.wroteLoneTab || len(r.Key)+len(r.Value) == 0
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
	case len(r.Key) == 0 && isAllTabs(r.Value) && (len(r.Value) > 0 || e.wroteLoneTab):
		return "it would be taken for an empty row"
	case e.records == 0 && (hasSignature(r.Key) || notText(r.Key) != nil):
		return "its key would be taken for a byte-order mark or the start of another kind of file"
	}
	return ""
}

func hasLineBreak(text []byte) bool {
	return bytes.IndexByte(text, '\n') >= 0 || bytes.IndexByte(text, '\r') >= 0
}
