package reader

import (
	"fmt"
	"io"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/rules"
)

// Options configure a reader. The zero value, like a nil pointer, means the defaults.
type Options struct {
	// SkipChecksums turns off the check of each page on its first use. A damaged file may then
	// give a wrong answer, though still no panic. Verify checks all the same.
	SkipChecksums bool
	// CacheSize bounds the cache in front of an io.ReaderAt, in bytes. Zero means 32 MiB. The part
	// of the file that every lookup needs, about half a byte a key, is evicted last.
	CacheSize int64
	// PreloadIndex reads that part into the cache on opening, in a few large reads.
	PreloadIndex bool
	// ReadAhead, if set, is told the range of a []byte that a scan or Verify will read next.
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
	cacheSize := o.CacheSize
	if cacheSize < 0 {
		return nil, fmt.Errorf("the size of a cache cannot be %d", cacheSize)
	} else if cacheSize == 0 {
		cacheSize = rules.DefaultCacheSize
	}
	f, err := container.OpenAt(s.r, s.size, cacheSize, o.SkipChecksums)
	if err == nil && o.PreloadIndex && !f.InMemory() {
		err = f.PreloadIndex()
	}
	return f, err
}
