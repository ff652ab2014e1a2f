package container

import (
	"container/list"
	"sync"
	"sync/atomic"
)

// Cache holds recently used pages of any number of files, within one budget. A page's bytes never
// change, so slices of it stay good after it is evicted.
//
// Finding a page takes no lock. Adding one locks one of several parts, each of which has an equal
// share of the budget and evicts by itself.
type Cache struct {
	limit uint64 // in pages
	parts []cachePart
	files atomic.Uint64 // how many have used the cache

	hits             counter
	misses           atomic.Uint64
	reads, bytesRead atomic.Uint64
}

// CacheStats is what a cache has counted. Package reader documents the fields.
type CacheStats struct {
	Hits, Misses     uint64
	Reads, BytesRead uint64
	Bytes            int64
}

// NewCache returns a cache of at most size bytes.
func NewCache(size int64) *Cache {
	// A part has at least 2 MiB, so that chance does not fill it much sooner than the others.
	const partPages, maxParts = 512, 64
	c := &Cache{limit: uint64(min(size/PageLen, 1<<30))}
	c.parts = make([]cachePart, min(max(c.limit/partPages, 1), maxParts))
	for i := range c.parts {
		c.parts[i].limit = int(c.limit) / len(c.parts)
	}
	return c
}

// Stats returns the counts so far.
func (c *Cache) Stats() CacheStats {
	s := CacheStats{Hits: c.hits.total(), Misses: c.misses.Load(), Reads: c.reads.Load(), BytesRead: c.bytesRead.Load()}
	for i := range c.parts {
		part := &c.parts[i]
		part.mu.Lock()
		s.Bytes += int64(part.index.Len()+part.other.Len()) * PageLen
		part.mu.Unlock()
	}
	return s
}

// shelf is one file's pages in a cache.
type shelf struct {
	*Cache
	pages   sync.Map // from a key to its *cachedPage; changed only under the lock of the key's part
	stagger uint64   // so that the first pages of all files do not meet in one part
	cleared atomic.Bool
}

type cachedPage struct {
	data []byte
	used atomic.Bool // since the page last came up for eviction

	shelf *shelf
	key   uint64
	queue *list.List
	place *list.Element
}

func (c *Cache) newShelf() *shelf { return &shelf{Cache: c, stagger: c.files.Add(1)} }

func (s *shelf) part(key uint64) *cachePart { return &s.parts[(key+s.stagger)%uint64(len(s.parts))] }

func (s *shelf) find(key uint64) *cachedPage {
	found, _ := s.pages.Load(key)
	page, _ := found.(*cachedPage)
	return page
}

// get returns a page, or nil.
func (s *shelf) get(key uint64) []byte {
	page := s.find(key)
	if page == nil {
		return nil
	}
	if !page.used.Load() { // a store would take the line from every other core
		page.used.Store(true)
	}
	return page.data
}

func (s *shelf) put(key uint64, data []byte, isIndex bool) {
	part := s.part(key)
	part.mu.Lock()
	defer part.mu.Unlock()
	if part.limit == 0 || s.cleared.Load() || s.find(key) != nil {
		return
	}
	if part.index.Len()+part.other.Len() == part.limit {
		part.evict(isIndex)
	}
	page := &cachedPage{data: data, shelf: s, key: key, queue: &part.other}
	if isIndex {
		page.queue = &part.index
		page.used.Store(true)
	}
	page.place = page.queue.PushBack(page)
	s.pages.Store(key, page)
}

// clear gives the file's room to other files, for good.
func (s *shelf) clear() {
	s.cleared.Store(true)
	for _, found := range s.pages.Range {
		page := found.(*cachedPage)
		part := s.part(page.key)
		part.mu.Lock()
		if s.find(page.key) == page {
			page.remove()
		}
		part.mu.Unlock()
	}
}

func (p *cachedPage) remove() {
	p.queue.Remove(p.place)
	p.shelf.pages.Delete(p.key)
}

// cachePart evicts the oldest page that has not been used since its last turn.
//
// Every lookup needs the index, and few need the same record twice. So the index's pages go last,
// as long as they fill at most seven eighths of the part.
type cachePart struct {
	mu           sync.Mutex
	limit        int
	index, other list.List // of *cachedPage, the oldest in front
	evictions    uint
}

// indexTurn is how many evictions pass between two looks at an index that is within its share. The
// looks clear out files that nobody reads any more. They are so rare that an index in use loses nothing.
const indexTurn = 64

// evict removes one page, to make room for one of the index or of the rest.
func (p *cachePart) evict(forIndex bool) {
	if p.evictions++; p.evictions%indexTurn == 0 && p.index.Len() > 0 && takeTurn(&p.index, false) {
		return
	}
	queue, share := &p.other, p.limit-max(p.limit/8, 1)
	if p.other.Len() == 0 || p.index.Len() > share || forIndex && p.index.Len() == share && share > 0 {
		queue = &p.index
	}
	// Lookups may mark pages as fast as they are passed over, so one round is the most.
	for left := queue.Len(); !takeTurn(queue, left == 0); {
		left--
	}
}

// takeTurn removes a queue's first page if it is unused or must go, and otherwise sends it to the back.
func takeTurn(queue *list.List, must bool) (removed bool) {
	page := queue.Front().Value.(*cachedPage)
	if page.used.Swap(false) && !must {
		queue.MoveToBack(page.place)
		return false
	}
	page.remove()
	return true
}
