package container

import "slices"

// sumKey and up are the cache's keys for pages of checksums. The body's pages go by their numbers.
const sumKey = 1 << 62

// maxCachedRead is the most pages of one read that are cached: a large value would only push
// out many small ones.
const maxCachedRead = 8

// indexSections are those that lookups and seeks need whatever their key, in the order of their
// worth. With the checksums they are the index, which a cache evicts last.
var indexSections = []ID{Groups, Moves, Directory, BlockEnds, Heads}

func (f *File) inIndex(key uint64) bool {
	return key >= sumKey || slices.ContainsFunc(indexSections, func(id ID) bool {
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

// cached returns a range of the body, with one read at most, besides any for checksums.
func (f *File) cached(off, n uint64) ([]byte, error) {
	if data := f.held(off, n); data != nil {
		f.cache.hits.add()
		return data, nil
	}
	f.cache.misses.Add(1)
	data, start, err := f.readPages(off, n, new([]byte))
	if err != nil {
		return nil, err
	}
	if len(data) <= maxCachedRead*PageLen {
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

// sumPage returns the nth 4 KiB of the checksums.
func (f *File) sumPage(n uint64) ([]byte, error) {
	if held := f.cache.get(sumKey + n); held != nil {
		return held, nil
	}
	return f.loadSums(n*PageLen, PageLen)
}

func (f *File) loadSums(off, n uint64) ([]byte, error) {
	sums, err := f.read(f.body+off, min(n, f.known[Checksums].Len-off), new([]byte))
	if err == nil {
		f.keep(sumKey+off/PageLen, sums)
	}
	return sums, err
}

// PreloadIndex fills the cache with the index, as far as it fits, in a few large reads.
func (f *File) PreloadIndex() error {
	const step = 1 << 20
	room := int64(f.cache.limit) * PageLen
	for off := uint64(0); off < f.known[Checksums].Len && room > 0 && !f.unsummed; off += step {
		sums, err := f.loadSums(off, step)
		if err != nil {
			return err
		}
		room -= int64(len(sums))
	}
	var buf []byte
	for _, id := range indexSections {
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
