// Package reader answers lookups from the bytes of a Dovetail file: a []byte, such as an embedded
// file's, or anything behind an [io.ReaderAt]. To open a file by its path, use package mmapidx.
//
// Opening reads only the two ends of a file. Every other page is checked against its checksum
// the first time that it is needed, so damage gives an error that matches [format.ErrCorrupt]
// and never a wrong answer.
//
// Over a []byte, a lookup takes no lock, makes no system call and allocates nothing. The slices
// that it returns point into those bytes and must not be changed, nor may the bytes themselves.
// Over an io.ReaderAt, the slices point into a cache of pages, and stay valid for as long as they
// are held. Every type but [Cursor] is safe for concurrent use.
package reader

import (
	"context"
	"fmt"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/keyhash"
)

// file is what all kinds share.
type file struct {
	f        *container.File
	hasher   keyhash.Hasher
	info     Info // less its hasher and sections
	progress func(done, total uint64)

	kernel *kernel.File // nil if none can serve this file here
	holder
}

type holder = kernel.Holder

// kind is a pointer to one of the four readers.
type kind[T any] interface {
	*T
	common() *file
	// load reads and checks the params. It must prove every bound that lookups do not check.
	load() error
	// describeTo fills in what the kind's kernel needs, and reports whether that can serve the file.
	describeTo(k *kernel.File) bool
}

func (f *file) common() *file { return f }

func open[T any, K kind[T]](s source, want format.Kind, opts *Options) (*T, error) {
	if opts == nil {
		opts = new(Options)
	}
	f, err := s.open(opts)
	if err != nil {
		return nil, err
	}
	if f.Kind != want {
		return nil, fmt.Errorf("%w: the file's kind is %v, but it was opened as %v", format.ErrKind, f.Kind, want)
	}
	f.ReadAhead = opts.ReadAhead
	reader := K(new(T))
	reader.common().progress = opts.Progress
	if err := load(reader, f); err != nil {
		return nil, err
	}
	return reader, nil
}

func load[T any, K kind[T]](reader K, f *container.File) error {
	c := reader.common()
	c.f, c.info = f, Info{Kind: f.Kind, Version: format.Version, FileBytes: int64(f.Size), ID: f.Digest}
	if f.Kind != format.IntMap {
		if err := container.DecodeHasher(f, &c.hasher); err != nil {
			return err
		}
	}
	if err := reader.load(); err != nil {
		return err
	}
	if f.InMemory() && kernel.Available() && !c.hasher.Keyed() {
		k := kernel.NewFile(&c.hasher)
		k.Start, k.End, k.LastWord = f.Mem, f.Mem.From(f.Size-8), f.LastWord()
		k.Settled.Store(^k.LastWord)
		k.Passed = f.Watch(func() { k.Settled.Store(k.LastWord) })
		if reader.describeTo(k) {
			c.kernel = k
		}
	}
	// A kernel finds a value as it is stored.
	if c.info.Compression == format.Uncompressed {
		c.holder = kernel.Hold(c.kernel)
	}
	return nil
}

func (f *file) badParams(reason string) error { return f.f.Corrupt(container.Params, 0, reason) }

// expect returns the offset of a section, which must have n bytes.
func (f *file) expect(id container.ID, n uint64) (uint64, error) {
	s := f.f.Section(id)
	if s.Len != n {
		return 0, f.f.Corrupt(id, 0, fmt.Sprintf("the section has %d bytes, but the params call for %d", s.Len, n))
	}
	return s.Offset, nil
}

// Len returns the number of distinct keys that a lookup finds. Tombstones are not among them.
func (f *file) Len() uint64 { return f.info.Keys }

// Metadata returns what the writer was given as its Metadata option.
func (f *file) Metadata() (map[string]string, error) { return f.f.ReadMetadata() }

// verify checks all that the kinds share, and then has check look at items, calling step for each.
func (f *file) verify(ctx context.Context, items uint64, check func(step func() error) error) error {
	const bytesPerItem = 512 // roughly what can be checksummed in the time of a lookup
	pagesWork := f.f.Size / bytesPerItem
	report := func(done uint64) {
		if f.progress != nil {
			f.progress(min(done, pagesWork+items), pagesWork+items)
		}
	}
	if err := f.f.Verify(ctx, container.Section{}, func(done uint64) { report(done / bytesPerItem) }); err != nil {
		return err
	}
	if _, err := f.Metadata(); err != nil {
		return err
	}
	var done uint64
	err := check(func() error {
		if done++; done%4096 != 0 {
			return nil
		}
		report(pagesWork + done)
		return ctx.Err()
	})
	if err == nil {
		report(pagesWork + items)
	}
	return err
}

// batchLen is how many keys go through each stage of a batch together: enough to keep all of a
// core's misses in flight, and few enough for their lines to stay in its first cache.
const batchLen = 64

const cacheLine = 64

// hashBatch hashes the first keys, as many as there are hashes, and prefetches the next ones.
func (f *file) hashBatch(keys [][]byte, hashes []uint64) {
	n, done := len(hashes), 0
	raw.PrefetchSlices(keys[n:min(len(keys), 2*n)])
	if f.kernel != nil {
		done = kernel.HashKeys(f.kernel, keys[:n], hashes)
	}
	f.hasher.HashBatch(keys[done:n], hashes[done:])
}

func checkBatch(keys int, results ...int) error {
	for _, n := range results {
		if n < keys {
			return fmt.Errorf("a batch of %d keys has room for only %d results", keys, n)
		}
	}
	return nil
}
