package input

import (
	"bufio"
	"context"
	"errors"
	"io"

	"github.com/dovetail/dovetail/format"
)

// ReadKeys is Read for a list of keys, one a line. The whole line is the key, tabs and all, and an
// empty line is the empty key.
//
// Whenever the lines that have arrived are used up, ReadKeys calls idle, if it is not nil, before
// it waits for more. A program at the other end of a pipe can thus have its answers line by line.
func ReadKeys(ctx context.Context, r io.Reader, name string, each func(*Record) error, idle func() error) (lines uint64, err error) {
	source := readAhead(ctx, func() (io.ReadCloser, error) {
		// Telling the encoding means waiting for more text, so only do so if the start calls for it.
		buffered := bufio.NewReader(r)
		if _, err := buffered.Peek(1); err != nil {
			return nil, err
		}
		if start, _ := buffered.Peek(buffered.Buffered()); hasSignature(start) {
			return open(buffered, new(Options))
		}
		return io.NopCloser(buffered), nil
	})
	defer source.stop()

	p := &parser{name: name, each: each}
	s := newScanner(idling{source, idle})
	s.long = spool{limit: format.MaxKeyLen, tooLong: errLongKey}
	s.fill()
	s.loneCR = endsLinesWithCR(s.buf[:s.end])
	for err == nil {
		p.record.Key, err = s.next()
		if p.record.Line = s.line; err == nil {
			err = p.emit()
		}
	}
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return s.line, p.locate(err)
}

// idling calls idle before each read.
type idling struct {
	r    io.Reader
	idle func() error
}

func (i idling) Read(p []byte) (int, error) {
	if i.idle != nil {
		if err := i.idle(); err != nil {
			return 0, err
		}
	}
	return i.r.Read(p)
}
