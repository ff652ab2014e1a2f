package reader

import (
	"cmp"
	"errors"
	"io"

	"github.com/dovetail/dovetail/internal/container"
)

// Options configure a reader. The zero value, like a nil pointer, means the defaults.
type Options struct {
	// SkipChecksums turns off the check of each page on its first use. A damaged file may then
	// give a wrong answer, though still no panic, and so may one that is overwritten behind an
	// io.ReaderAt. Verify checks all the same.
	SkipChecksums bool
	// Cache holds the pages that are read from an io.ReaderAt. Many files can share one. If it is
	// nil, the file has a cache of its own.
	Cache *Cache
	// CacheSize bounds a file's own cache, in bytes. Zero means 32 MiB.
	CacheSize int64
	// PreloadIndex reads the part of the file that every lookup or seek needs into the cache on
	// opening, in a few large reads.
	PreloadIndex bool
	// ReadAhead, if set, is told the range of a []byte that a scan or Verify will read next. It is
	// called on the goroutine that scans, and its panics come out of the scan.
	ReadAhead func(offset, length int64)
	// Progress, if set, is called now and then during Verify, with amounts of work in no unit.
	Progress func(done, total uint64)
}

// source is where a file's bytes are: behind r if that is set, and otherwise in data.
type source struct {
	data []byte
	r    io.ReaderAt
	size int64
}

func (s source) open(o *Options) (*container.File, error) {
	if s.r == nil {
		return container.Open(s.data, o.SkipChecksums)
	}
	cache := o.Cache
	if cache == nil {
		cache = NewCache(o.CacheSize)
	}
	if cache.pages == nil {
		return nil, cmp.Or(cache.err, errors.New("the cache was not made by NewCache"))
	}
	f, err := container.OpenCached(s.r, s.size, cache.pages, o.SkipChecksums)
	if err == nil && o.PreloadIndex && !f.InMemory() {
		err = f.PreloadIndex()
	}
	return f, err
}
