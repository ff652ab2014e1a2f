// Package reader answers lookups from the bytes of a Dovetail file: a []byte, such as an embedded
// file's, or anything behind an [io.ReaderAt]. To open a file by its path, use package mmapidx.
//
// Opening reads only the two ends of a file. Every other page is checked against its checksum
// the first time that it is needed, so damage gives an error that matches [format.ErrCorrupt]
// and never a wrong answer.
//
// Over a []byte, a lookup takes no lock, makes no system call and allocates nothing. The slices
// that it returns point into those bytes and must not be changed, nor may the bytes themselves.
// Over an io.ReaderAt, the slices of a lookup point into a cache of pages, and stay valid for as long
// as they are held; those of a scan or a cursor last only until the next record. Every type but [Cursor] is safe for concurrent use.
package reader

import (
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
	serial   bool // the caller's ReadAhead may not expect to be called from other goroutines

	kernel *kernel.File // nil if none can serve this file here

	// The file's last word, and what it held on opening. Behind an io.ReaderAt it is a word on the heap.
	end      raw.Mem
	lastWord uint64
}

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
	reader.common().progress, reader.common().serial = opts.Progress, opts.ReadAhead != nil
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
	if c.end = raw.Of(make([]byte, 8)); f.InMemory() {
		c.end, c.lastWord = f.Mem.From(f.Size-8), f.LastWord()
	}
	if f.InMemory() && kernel.Available() && !c.hasher.Keyed() {
		k := kernel.NewFile(&c.hasher)
		k.Start, k.End, k.LastWord = f.Mem, c.end, c.lastWord
		k.Settled.Store(^k.LastWord)
		k.Passed = f.Watch(func() { k.Settled.Store(k.LastWord) })
		if reader.describeTo(k) {
			c.kernel = k
		}
	}
	return nil
}

// intact reports whether the file still ends as it did. A mapped file that is truncated reads as zeros
// up to the end of a page, so what was read from it counts only if this holds afterwards. Package
// mmapidx asks for itself after a call on one file, but only a stack knows which files it has touched.
func (f *file) intact() bool { return f.end.U64(0) == f.lastWord }

// check returns err, or else an error if the file is not intact.
func (f *file) check(err error) error {
	if err == nil && !f.intact() {
		return f.changed()
	}
	return err
}

func (f *file) changed() error {
	return &format.CorruptError{Section: "footer", Offset: int64(f.f.Size) - 8, Reason: "the file was truncated or changed while open"}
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
