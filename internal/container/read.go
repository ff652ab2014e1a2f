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
		checked, err := f.touch(off, n)
		if err != nil {
			return nil, err
		}
		if checked > 0 && f.pager.readsSingly() {
			f.readAhead(f.aheadOf(off, n, readAheadLen))
		}
		f.sweep(checked)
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

// pageEnd rounds an offset up to the end of a page of the body.
func (f *File) pageEnd(off uint64) uint64 { return min(pagesIn(off)*PageLen, f.body) }

// readPages reads and checks the pages that hold a range, and returns them with the first's offset.
func (f *File) readPages(off, n uint64, buf *[]byte) (data []byte, start uint64, err error) {
	start = off / PageLen * PageLen
	if data, err = f.read(start, f.pageEnd(off+n)-start, buf); err == nil {
		err = f.checkRead(start/PageLen, data)
	}
	if err != nil {
		return nil, 0, err
	}
	return data, start, nil
}

// checkRead checks whole pages that have been read, from the given one on.
func (f *File) checkRead(page uint64, data []byte) error {
	for len(data) > 0 && !f.unsummed {
		sums, err := f.sumPage(page / sumsInPage)
		if err != nil {
			return err
		}
		pages := sumsInPage - page%sumsInPage
		n := min(uint64(len(data)), pages*PageLen)
		if err := f.checkAll(page, data[:n], sums[page%sumsInPage*sumLen:]); err != nil {
			return err
		}
		page, data = page+pages, data[n:]
	}
	return nil
}
