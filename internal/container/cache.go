package container

import (
	"container/list"
	"slices"
	"sync"
)

// sumKey and up are the cache's keys for pages of checksums. The body's pages go by their numbers.
const sumKey = 1 << 62

// maxCachedRead is the most pages of one read that are cached: a large value would only push
// out many small ones.
const maxCachedRead = 8

// cache holds recently used pages of a file behind an io.ReaderAt. A page's bytes never change,
// so slices of it stay good after it is evicted.
//
// Every lookup needs the index (groups, moves, directory and checksums), and few need the same
// record twice. So the index's pages go last, as long as they fill at most seven eighths of the cache.
type cache struct {
	mu           sync.Mutex
	limit        int
	pages        map[uint64]*list.Element
	index, other list.List // of *cachedPage, the most recently used in front
}

type cachedPage struct {
	key  uint64
	data []byte
	in   *list.List
}

func newCache(size int64) *cache {
	return &cache{limit: int(min(size/PageLen, 1<<30)), pages: map[uint64]*list.Element{}}
}

func (c *cache) get(key uint64) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	e := c.pages[key]
	if e == nil {
		return nil
	}
	page := e.Value.(*cachedPage)
	page.in.MoveToFront(e)
	return page.data
}

func (c *cache) put(key uint64, data []byte, isIndex bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.pages[key] != nil {
		return
	}
	in := &c.other
	if isIndex {
		in = &c.index
	}
	c.pages[key] = in.PushFront(&cachedPage{key, data, in})
	if len(c.pages) > c.limit {
		victims := &c.other
		if c.other.Len() == 0 || c.index.Len() > c.limit-c.limit/8 {
			victims = &c.index
		}
		c.remove(victims.Back())
	}
}

func (c *cache) forget(key uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := c.pages[key]; e != nil {
		c.remove(e)
	}
}

func (c *cache) remove(e *list.Element) {
	page := e.Value.(*cachedPage)
	page.in.Remove(e)
	delete(c.pages, page.key)
}

var indexSections = []ID{Groups, Moves, Directory, BlockEnds}

// cached returns a range of the body, with one read at most, besides any for checksums.
func (f *File) cached(off, n uint64) ([]byte, error) {
	first, end := off/PageLen, pagesIn(off+n)
	var data []byte
	for page := first; page < end; page++ {
		held := f.cache.get(page)
		if held == nil {
			data = nil
			break
		}
		if page == first {
			data = slices.Clip(held)
		} else {
			data = append(data, held...)
		}
	}
	if data == nil {
		var err error
		if data, _, err = f.readPages(off, n, new([]byte)); err != nil {
			return nil, err
		}
		if end-first <= maxCachedRead {
			f.keep(first, data)
		}
	}
	return slices.Clip(data[off%PageLen:][:n]), nil
}

// keep caches checked pages, or pages of checksums, from the given key on.
func (f *File) keep(key uint64, data []byte) {
	for page := range slices.Chunk(data, PageLen) {
		if len(data) > PageLen {
			page = slices.Clone(page) // so that one page does not keep its neighbours in memory
		}
		isIndex := key >= sumKey || slices.ContainsFunc(indexSections, func(id ID) bool {
			return f.known[id].Offset < (key+1)*PageLen && key*PageLen < f.known[id].End()
		})
		f.cache.put(key, page, isIndex)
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
			data, start, err := f.readPages(off, min(step, s.End()-off)+8, &buf)
			if err != nil {
				return err
			}
			f.keep(start/PageLen, slices.Clone(data))
			room -= int64(len(data))
		}
	}
	return nil
}
