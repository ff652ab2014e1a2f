package reader

import (
	"cmp"
	"fmt"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/rules"
)

// Cache holds pages of any number of files that are read through an io.ReaderAt, within one budget.
// Give it to each as [Options.Cache]. It is safe for concurrent use, and finding a page takes no lock.
//
// The pages that every lookup or seek needs, under two bytes a key, are evicted last. Those of a file
// that is no longer read make way in time, so a reader need not be closed.
type Cache struct {
	pages *container.Cache
	err   error
}

// NewCache returns a cache that holds at most the given bytes of pages, and takes them as it fills.
// Its bookkeeping adds about 6%. Zero means 32 MiB, and a negative size is an error on opening a file.
func NewCache(bytes int64) *Cache {
	if bytes < 0 {
		return &Cache{err: fmt.Errorf("the size of a cache cannot be %d", bytes)}
	}
	return &Cache{pages: container.NewCache(cmp.Or(bytes, rules.DefaultCacheSize))}
}

// CacheStats is what a cache has counted, for all of its files, since it was made.
type CacheStats struct {
	// Hits counts the pieces of files that were found in the cache, and Misses those that had to be
	// read. A lookup needs up to four: a group, a move, a slot and a record.
	Hits, Misses uint64
	// Reads counts calls of ReadAt, and BytesRead what they returned. Both include what goes past
	// the cache: opening, long scans, large values and Verify.
	Reads, BytesRead uint64
	// Bytes is how much of the budget is in use now.
	Bytes int64
}

// Stats returns the counts so far.
func (c *Cache) Stats() CacheStats {
	if c.pages == nil {
		return CacheStats{}
	}
	return CacheStats(c.pages.Stats())
}
