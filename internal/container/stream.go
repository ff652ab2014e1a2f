package container

import (
	"errors"

	"github.com/dovetail/dovetail/format"
)

const (
	// shortScan is how far a stream goes through the cache. The same short range may well be read
	// again, but a long one would only push out the pages of lookups.
	shortScan = 8 * PageLen
	// The most that a stream reads ahead into its own buffer, from a source that is near or distant.
	maxWindow, maxDistantWindow = 256 << 10, 4 << 20
	// readAheadLen is how far ahead of a scan the system is asked to be. A scan that gets so far
	// counts as wide use of the file.
	readAheadLen = 2 << 20
)

// Stream reads a file from front to back. It reads further ahead the longer it runs, and after a
// jump only the pages that it needs.
type Stream struct {
	f      *File
	window []byte // checked
	start  uint64 // of the window
	buf    []byte
	trail  trail
}

// Stream returns a new stream.
func (f *File) Stream() Stream { return Stream{f: f} }

// Held returns the bytes from an offset on that the stream has already, which may be none.
func (s *Stream) Held(off uint64) []byte { return s.window[min(off-s.start, uint64(len(s.window))):] }

// Window returns all that the stream has, and its offset.
func (s *Stream) Window() (window []byte, start uint64) { return s.window, s.start }

// From returns at least n bytes of the body. Behind an io.ReaderAt they are valid only until the
// next call.
func (s *Stream) From(off, n uint64) ([]byte, error) {
	if held := s.Held(off); uint64(len(held)) >= max(n, 1) {
		return held, nil
	}
	return s.fill(off, n)
}

func (s *Stream) fill(off, n uint64) (_ []byte, err error) {
	f := s.f
	if off > f.body || n > f.body-off {
		return nil, f.outside(off)
	}
	if off < s.start {
		s.trail = trail{}
	}
	start, end := off/PageLen*PageLen, f.pageEnd(off+n)
	run := s.trail.follow(off, end, s.start+uint64(len(s.window)))
	var window []byte
	if s.window = nil; start == end {
		return []byte{}, nil
	} else if f.r == nil {
		window, err = s.inMemory(start, end, run)
	} else {
		window, err = s.read(start, end, run)
	}
	if err != nil {
		return nil, err
	}
	s.window, s.start = window, start
	return window[off-start:], nil
}

func (s *Stream) inMemory(start, end, run uint64) ([]byte, error) {
	f := s.f
	if run >= readAheadLen && f.pager != nil {
		f.pager.widen()
	}
	asks := f.ReadAhead != nil || f.pager.readsSingly()
	if asks {
		f.readAhead(s.trail.due(run, readAheadLen))
	}
	if f.Ready() {
		end = f.pageEnd(end + min(run, maxWindow))
	} else if checked, err := f.touch(start, end-start); err != nil {
		return nil, err
	} else if !asks { // else the pages swept would be read one by one
		f.sweep(checked)
	}
	return f.data[start:end:end], nil
}

func (s *Stream) read(start, end, run uint64) ([]byte, error) {
	f := s.f
	ahead := min(run, maxWindow)
	if f.distant {
		ahead = min(4*run, maxDistantWindow)
	}
	ahead -= ahead % PageLen
	if run >= shortScan {
		window, _, err := f.readPages(start, min(end+ahead, f.body)-start, &s.buf)
		if !errors.Is(err, format.ErrCorrupt) {
			return window, err
		}
		ahead = 0 // it may be only pages further on that are damaged
	}
	if held := f.hit(start, end-start); held != nil {
		return held, nil
	}
	if far := min(end+ahead, start+maxCachedRead*PageLen, f.body); far > end {
		if window, err := f.miss(start, far-start); !errors.Is(err, format.ErrCorrupt) {
			return window, err
		}
	}
	return f.miss(start, end-start)
}

// readAhead tells whoever can use it that a scan of memory will soon read a range.
func (f *File) readAhead(off, n uint64) {
	if n = min(n, f.body-min(off, f.body)); n == 0 {
		return
	}
	if f.pager.readsSingly() {
		f.pager.willNeed(off, n)
	} else if f.ReadAhead != nil {
		f.ReadAhead(int64(off), int64(n))
	}
}
