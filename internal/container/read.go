package container

// Bytes returns n bytes of the body, once their pages have passed. They never change, and must
// not be changed. The result is never nil.
func (f *File) Bytes(off, n uint64) ([]byte, error) { return f.Peek(off, n, n) }

// Peek is Bytes for a caller that may want more: where reads are costly, it returns up to want
// bytes in the same read.
func (f *File) Peek(off, n, want uint64) ([]byte, error) {
	if off > f.body || n > f.body-off {
		return nil, f.outside(off)
	}
	if n == 0 {
		return []byte{}, nil
	}
	if f.r != nil {
		return f.cached(off, min(max(n, want), f.body-off))
	}
	if !f.Ready() {
		if err := f.touch(off, n); err != nil {
			return nil, err
		}
	}
	return f.data[off : off+n : off+n], nil
}

func (f *File) outside(off uint64) error {
	return f.corruptAt(min(off, f.body), 1, "a reference leads outside the file")
}

// Word returns the eight bytes at an offset in the body.
func (f *File) Word(off uint64) (uint64, error) {
	b, err := f.Bytes(off, 8)
	if err != nil {
		return 0, err
	}
	return le.Uint64(b), nil
}

// readPages reads and checks the pages that hold a range, and returns them with the first's offset.
func (f *File) readPages(off, n uint64, buf *[]byte) (data []byte, start uint64, err error) {
	first, end := off/PageLen, pagesIn(off+n)
	start = first * PageLen
	if data, err = f.read(start, min(end*PageLen, f.body)-start, buf); err != nil || f.unsummed {
		return data, start, err
	}
	const sumsInPage = PageLen / sumLen
	for page := first; page < end; page = (page/sumsInPage + 1) * sumsInPage {
		sums, err := f.sumPage(page / sumsInPage)
		if err != nil {
			return nil, 0, err
		}
		some := data[(page-first)*PageLen:]
		some = some[:min(uint64(len(some)), (sumsInPage-page%sumsInPage)*PageLen)]
		if err := f.checkAll(page, some, sums[page%sumsInPage*sumLen:]); err != nil {
			f.cache.clearPage(sumKey + page/sumsInPage) // it may be the checksums that were misread
			return nil, 0, err
		}
	}
	return data, start, nil
}

const readAheadLen = 2 << 20

func (f *File) readAhead(off uint64) {
	if f.ReadAhead != nil && off < f.body {
		f.ReadAhead(int64(off), int64(min(readAheadLen, f.body-off)))
	}
}

// Stream reads a file from front to back. It reads further ahead the longer it runs, and leaves
// the cache to lookups.
type Stream struct {
	f      *File
	window []byte // checked
	start  uint64 // of the window
	buf    []byte
	ahead  uint64
	asked  uint64 // how far read-ahead has been requested
}

// Stream returns a new stream.
func (f *File) Stream() Stream { return Stream{f: f} }

// Held returns the bytes from an offset on that the stream has already, which may be none.
func (s *Stream) Held(off uint64) []byte { return s.window[min(off-s.start, uint64(len(s.window))):] }

// From returns at least n bytes of the body, which are valid until the next call.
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
	if off-s.start <= uint64(len(s.window))+PageLen {
		s.ahead = min(2*s.ahead+PageLen, 256<<10)
	} else {
		s.ahead = 0
	}
	s.window = nil
	var window []byte
	if f.r != nil && s.ahead > PageLen {
		window, s.start, err = f.readPages(off, min(n+s.ahead, f.body-off), &s.buf)
	}
	// After an error, it may be only pages further on that are damaged.
	if window == nil || err != nil {
		if s.ahead > 8*PageLen && off+readAheadLen/2 > s.asked {
			f.readAhead(max(off, s.asked))
			s.asked = max(off, s.asked) + readAheadLen
		}
		s.start = off / PageLen * PageLen
		if window, err = f.Bytes(s.start, min(pagesIn(off+n)*PageLen, f.body)-s.start); err != nil {
			return nil, err
		}
	}
	s.window = window
	return window[off-s.start:], nil
}
