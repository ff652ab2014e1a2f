package keys

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"maps"
	"slices"

	"github.com/dovetail/dovetail/internal/scratch"
)

// Spellings remembers how each key of a build was spelled, so that a duplicate, which comes to
// light only at the end, can be shown as its author wrote it. An input may be a pipe, and cannot be
// read again.
//
// Most inputs spell all their keys the usual way, or all in upper case, and so cost nothing: the log
// has an entry only where the style changes, or where a key fits neither.
type Spellings struct {
	form  Form
	space *scratch.Space
	spool *scratch.Spool
	log   *bufio.Writer // of entries: an origin, a style and, for a literal, its text
	style uint64        // of the keys that have no entry
	usual []byte
	entry []byte
}

// The styles of an entry. The first two hold until the next of them.
const (
	usualStyle = iota
	upperStyle
	literalStyle // plus the length of the text
)

// logMemory is how much of the log is kept out of a file.
const logMemory = 4 << 20

// NewSpellings returns an empty log, which spills into tempDir.
func NewSpellings(form Form, tempDir string) *Spellings {
	space := scratch.NewSpace(tempDir)
	spool := space.Spool(logMemory)
	return &Spellings{form: form, space: space, spool: spool, log: bufio.NewWriterSize(spool, 64<<10)}
}

// Close releases the log.
func (s *Spellings) Close() { s.space.Close() }

// Add takes the text of a stored key. Origins must rise.
func (s *Spellings) Add(origin uint64, text, stored []byte) (err error) {
	if s.usual, err = s.form.AppendText(s.usual[:0], stored); err != nil {
		return err
	}
	fits := [...]bool{usualStyle: bytes.Equal(text, s.usual), upperStyle: isUpperOf(text, s.usual)}
	if fits[s.style] {
		return nil
	}
	s.entry = binary.AppendUvarint(s.entry[:0], origin)
	if other := usualStyle + upperStyle - s.style; fits[other] {
		s.style, s.entry = other, binary.AppendUvarint(s.entry, other)
	} else {
		s.entry = append(binary.AppendUvarint(s.entry, literalStyle+uint64(len(text))), text...)
	}
	_, err = s.log.Write(s.entry)
	return err
}

func upper(b byte) byte {
	if 'a' <= b && b <= 'z' {
		return b - ('a' - 'A')
	}
	return b
}

func isUpperOf(text, usual []byte) bool {
	return slices.EqualFunc(text, usual, func(a, b byte) bool { return a == upper(b) })
}

// Find is given the stored keys of some origins, and returns their spellings.
func (s *Spellings) Find(stored map[uint64][]byte) (map[uint64][]byte, error) {
	if err := s.log.Flush(); err != nil {
		return nil, err
	}
	r, w := io.Pipe()
	go func() {
		_, err := s.spool.WriteTo(w)
		w.CloseWithError(err)
	}()
	log := logReader{r: bufio.NewReader(r)}
	spelled := map[uint64][]byte{}
	log.next()
	for _, origin := range slices.Sorted(maps.Keys(stored)) {
		text, literal := log.seek(origin)
		if !literal {
			text, _ = s.form.AppendText(nil, stored[origin]) // as Add did
			for i := 0; log.style == upperStyle && i < len(text); i++ {
				text[i] = upper(text[i])
			}
		}
		spelled[origin] = text
	}
	_, err := io.Copy(io.Discard, r) // so that the spool is not in use when it is closed
	if !errors.Is(log.err, io.EOF) && log.err != nil {
		err = log.err
	}
	return spelled, err
}

// logReader is at an entry of the log, unless it has an error.
type logReader struct {
	r            *bufio.Reader
	err          error
	origin, code uint64
	text         []byte
	style        uint64 // that the entries before this one left
}

func (l *logReader) next() {
	if l.origin, l.err = binary.ReadUvarint(l.r); l.err == nil {
		l.code, l.err = binary.ReadUvarint(l.r)
	}
	if l.err == nil && l.code >= literalStyle {
		size := int(l.code - literalStyle)
		l.text = slices.Grow(l.text[:0], size)[:size]
		_, l.err = io.ReadFull(l.r, l.text)
	}
}

// seek moves past the entries up to origin, and returns its text if it has a literal one.
func (l *logReader) seek(origin uint64) (text []byte, literal bool) {
	for ; l.err == nil && l.origin <= origin; l.next() {
		if l.code < literalStyle {
			l.style = l.code
		} else if l.origin == origin {
			text, literal = bytes.Clone(l.text), true
		}
	}
	return text, literal
}
