package container

import "slices"

// sumKey and up are the cache's keys for pages of checksums. The body's pages go by their numbers.
const sumKey = 1 << 62

// maxCachedRead is the most pages of one read that are cached: a large value would only push
// out many small ones.
const maxCachedRead = 8

// indexSections returns those that lookups and seeks need whatever their key, in the order of their
// worth. With the checksums they are the index, which a cache evicts last. The search tree is the
// largest, and serves only seeks, so it is left out where it would take the others' room.
func (f *File) indexSections() []ID {
	size := f.known[Checksums].Len
	for _, id := range wholeIndex {
		size += f.known[id].Len
	}
	if size > f.cache.limit*PageLen/4*3 {
		return wholeIndex[:len(wholeIndex)-1]
	}
	return wholeIndex
}

var wholeIndex = []ID{Groups, Moves, Directory, BlockEnds, Heads}

func (f *File) inIndex(key uint64) bool {
	return key >= sumKey || slices.ContainsFunc(f.indexSections(), func(id ID) bool {
		return f.known[id].Offset < (key+1)*PageLen && key*PageLen < f.known[id].End()
	})
}

// held returns a range of the body if all of it is in the cache, and otherwise nil.
func (f *File) held(off, n uint64) []byte {
	data := f.cache.get(off / PageLen)
	if data == nil {
		return nil
	}
	if data = data[off%PageLen:]; n <= uint64(len(data)) {
		return data[:n:n]
	}
	pages := append(make([][]byte, 0, maxCachedRead), data)
	for at := off + uint64(len(data)); at < off+n; at += PageLen {
		if data = f.cache.get(at / PageLen); data == nil {
			return nil
		}
		pages = append(pages, data[:min(PageLen, off+n-at)])
	}
	return slices.Clip(slices.Concat(pages...))
}

// hit is held for a caller that will read the range if it is not there.
func (f *File) hit(off, n uint64) []byte {
	data := f.held(off, n)
	if data != nil {
		f.cache.hits.add()
	}
	return data
}

// cached returns a range of the body, with one wait at most, besides any for checksums.
func (f *File) cached(off, n uint64) ([]byte, error) {
	if data := f.hit(off, n); data != nil {
		return data, nil
	}
	if f.chill.slow() && f.local == nil { // the system reads ahead in a local file
		if from, more := f.aheadOf(off, n, min(maxSpan, f.cache.limit/8)*PageLen); more > 0 {
			_ = f.gather(pageRange(off, from+more-off)) // a hint
		}
	}
	return f.miss(off, n)
}

func pageRange(off, n uint64) (pages []uint64) {
	for page := off / PageLen; page < pagesIn(off+n); page++ {
		pages = append(pages, page)
	}
	return pages
}

// miss reads a range of the body, and caches it unless it is long.
func (f *File) miss(off, n uint64) ([]byte, error) {
	f.cache.misses.Add(1)
	short := pagesIn(off+n)-off/PageLen <= maxCachedRead
	if short && f.distant {
		if err := f.gather(pageRange(off, n)); err != nil {
			return nil, err
		}
	}
	if data := f.held(off, n); data != nil {
		return data, nil
	}
	data, start, err := f.readPages(off, n, new([]byte))
	if err != nil {
		return nil, err
	}
	if short {
		f.keep(start/PageLen, data)
	}
	return slices.Clip(data[off-start:][:n]), nil
}

// keep caches checked pages, or pages of checksums, from the given key on.
func (f *File) keep(key uint64, data []byte) {
	for page := range slices.Chunk(data, PageLen) {
		if len(data) > PageLen {
			page = slices.Clone(page) // so that one page does not keep its neighbours in memory
		}
		f.cache.put(key, page, f.inIndex(key))
		key++
	}
}

// PreloadIndex fills the cache with the index, as far as it fits, in a few large reads.
func (f *File) PreloadIndex() error {
	const step = 1 << 20
	room := int64(f.cache.limit) * PageLen
	if !f.unsummed {
		if _, err := f.loadSeals(); err != nil {
			return err
		}
		size := f.known[Checksums].Len
		for off := uint64(0); off < min(size, uint64(room)) && !f.sealingKeepsSums(); off += sumsAtOnce {
			if _, err := f.loadSums(off, sumsAtOnce); err != nil {
				return err
			}
		}
		room -= int64(size)
	}
	var buf []byte
	for _, id := range f.indexSections() {
		s := f.known[id]
		for off := s.Offset; off < s.End() && room > 0; off += step {
			// Loads may run a word past a section's end.
			data, start, err := f.readPages(off, min(step, uint64(room), s.End()-off)+8, &buf)
			if err != nil {
				return err
			}
			f.keep(start/PageLen, slices.Clone(data))
			room -= int64(len(data))
		}
	}
	return nil
}
