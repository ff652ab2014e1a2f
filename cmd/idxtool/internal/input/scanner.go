package input

import (
	"bytes"
	"errors"
	"io"
)

// scanner splits text into lines, which end in LF, CRLF or, if loneCR is set, CR.
type scanner struct {
	r        io.Reader
	err      error // from r, held back until the buffer is used up
	buf      []byte
	pos, end int
	cr       int // buf[pos:cr] has no CR; buf[cr] is one, or cr is end

	loneCR  bool
	line    uint64 // of the line last returned, or the one that failed
	ending  string // of the line last returned; empty at the end of the text
	innerCR uint64 // the first line in which a CR was kept as data
	long    spool  // holds a line that outgrows buf
}

func newScanner(r io.Reader) *scanner { return &scanner{r: r, buf: make([]byte, blockSize)} }

// scannerOf returns a scanner of text that is already in memory, and ends at its line start.
func scannerOf(text []byte, start uint64) *scanner {
	s := &scanner{err: io.EOF, buf: text, end: len(text), line: start, loneCR: true}
	s.findCR(0)
	return s
}

// next returns the next line, which is valid until the next call, or io.EOF.
func (s *scanner) next() ([]byte, error) {
	s.line++
	for from := s.pos; ; {
		if i := bytes.IndexByte(s.buf[from:s.cr], '\n'); i >= 0 {
			return s.cut(from+i, "\n")
		}
		switch at := s.cr; {
		case at+1 < s.end && s.buf[at+1] == '\n':
			s.findCR(at + 2)
			return s.cut(at, "\r\n")
		case at+1 < s.end && s.loneCR, at+1 == s.end && errors.Is(s.err, io.EOF):
			s.findCR(at + 1)
			return s.cut(at, "\r")
		case at+1 < s.end:
			if s.innerCR == 0 {
				s.innerCR = s.line
			}
			from = at + 1
			s.findCR(from)
		case s.err == nil:
			if at-s.pos >= len(s.buf)-1 {
				if err := s.long.add(s.buf[s.pos:at]); err != nil {
					return nil, err
				}
				s.pos = at
			}
			from = at - s.pos
			s.fill()
		case !errors.Is(s.err, io.EOF):
			return nil, s.err
		case s.pos < s.end || s.long.size > 0:
			return s.cut(s.end, "")
		default:
			s.line--
			return nil, io.EOF
		}
	}
}

func (s *scanner) cut(at int, ending string) ([]byte, error) {
	line := s.buf[s.pos:at]
	s.pos, s.ending = at+len(ending), ending
	if s.long.size > 0 {
		return s.long.take(line)
	}
	return line, nil
}

func (s *scanner) findCR(from int) {
	s.cr = s.end
	if i := bytes.IndexByte(s.buf[from:s.end], '\r'); i >= 0 {
		s.cr = from + i
	}
}

// fill moves what is unread to the start of the buffer, and reads once.
func (s *scanner) fill() {
	if s.pos > 0 {
		s.pos, s.cr, s.end = 0, s.cr-s.pos, copy(s.buf, s.buf[s.pos:s.end])
	}
	n, err := s.r.Read(s.buf[s.end:])
	s.end, s.err = s.end+n, err
	s.findCR(s.cr)
}

// sample returns the lines that come next, as many as the buffer holds, and whether they are all.
func (s *scanner) sample() (text []byte, whole bool) {
	for s.err == nil && s.end-s.pos < len(s.buf) {
		s.fill()
	}
	text = s.buf[s.pos:s.end]
	if errors.Is(s.err, io.EOF) {
		return text, true
	}
	if i := bytes.LastIndexAny(text, "\r\n"); i >= 0 {
		text = text[:i+1]
	}
	return text, false
}

// endsLinesWithCR reports whether more of the lines of text end in a lone CR than in LF. Where fewer
// do, a CR is data.
func endsLinesWithCR(text []byte) bool {
	return bytes.Count(text, []byte("\r"))-bytes.Count(text, []byte("\r\n")) > bytes.Count(text, []byte("\n"))
}
