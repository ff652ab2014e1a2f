// Package mmapidx opens Dovetail files by mapping them into memory. Its types have the methods of
// package reader's, and Close.
//
// Lookups from any number of goroutines take no lock and allocate nothing. A method that is called
// during or after Close returns [ErrClosed]. If the file is truncated, or its disk fails, methods
// return an error that matches [format.ErrCorrupt]. Renaming another file over it, as a writer does,
// changes nothing for an open index. Never change one in place: each page is checked only once.
// A cut inside a small file's last page is such a change until the system has finished it.
//
// The slices that lookups and scans return point into the mapping. They are read-only, and valid
// until Close. One that is used later, or after the file is truncated, may crash the program, or
// may show the bytes of whatever has come to the same address, such as another file. Where that
// cannot be ruled out, copy with AppendGet, hold a [Snapshot], or use a [Live].
//
// With the Pread option there is no mapping. A lookup's slices then stay valid for as long as they
// are held, but those of a scan or a cursor only until its next record. Nor can a file that is
// overwritten in place give a wrong answer.
//
// On 64-bit Unix, a closed file's addresses stay reserved until the garbage collector finds that
// nothing refers to its index. If thousands pile up, or addresses run short, Close or Open forces
// a collection.
package mmapidx

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime"
	"sync/atomic"

	"github.com/edsrzf/mmap-go"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/reader"
)

// ErrClosed is the error of an index or a stack that has been closed, or a snapshot that has been released.
var ErrClosed = errors.New("the index is closed")

// Options configure how a file is opened. The zero value, like a nil pointer, means the defaults.
type Options struct {
	// SkipChecksums turns off the check of each page on its first use. A damaged file may then
	// give a wrong answer, though still no panic. Verify checks all the same.
	SkipChecksums bool
	// Preload reads the whole file on opening, so that no later lookup waits for the disk. With
	// Pread it reads only the part that every lookup needs, into the cache.
	Preload bool
	// Advice tells the system how the mapping will be read.
	Advice Advice
	// HugePages asks Linux to cache and map the file in pages of 2 MiB, which spares lookups in a
	// large file most of their TLB misses. Every page fault then reads that much.
	HugePages bool
	// Pread reads the file with system calls and a cache, in place of a mapping. That is slower
	// for a file in memory, but a wait for the disk does not stall the Go scheduler, the values
	// that lookups return outlive Close, and it works where a file cannot be mapped.
	Pread bool
	// Cache holds the pages that Pread reads. Many files can share one, and so one budget. If it is
	// nil, the file has a cache of its own.
	Cache *reader.Cache
	// CacheSize bounds a file's own cache, in bytes. Zero means 32 MiB.
	CacheSize int64
	// NoSignalHandler does nothing.
	//
	// Deprecated: the library installs no signal handler.
	NoSignalHandler bool
	// Progress, if set, is called now and then during Verify, with amounts of work in no unit.
	// It may close the file, and Verify then returns [ErrClosed].
	Progress func(done, total uint64)
}

// Advice is a way in which a mapping will be read.
type Advice uint8

// The advice that can be given.
const (
	// AdviseNormal has a fault read one page while little of the file is in use. From then on the
	// system reads ahead, unless the files that are in wide use would not fit in memory together.
	// With SkipChecksums, Preload or HugePages, it reads ahead from the start.
	AdviseNormal Advice = iota
	// AdviseRandom always has a fault read one page. Scans still read ahead.
	AdviseRandom
	// AdviseSequential has a fault read far ahead.
	AdviseSequential
)

// mapping is an open file. An index holds one reference to it, and so does each stack and snapshot.
type mapping struct {
	ending
	path   string
	data   mmap.MMap        // nil with Pread
	source *container.Local // whose file is closed once a mapping has been opened
	size   int64

	refs    atomic.Int64
	retired atomic.Bool
	users   users //nolint:unused // on some platforms: the calls in progress
}

// openMapping leaves the source's file open. The caller must close that if it was mapped.
func openMapping(path string, o *Options) (*mapping, error) {
	if o.Advice > AdviseSequential {
		return nil, fmt.Errorf("unknown advice %d", o.Advice)
	}
	// Opening a named pipe would wait for a writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, &fs.PathError{Op: "open", Path: path, Err: errors.New("not a regular file")}
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	m := &mapping{path: path, source: &container.Local{File: file}}
	if err := m.attach(file, o); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	m.refs.Store(1)
	return m, nil
}

func (m *mapping) attach(file *os.File, o *Options) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	// No index is shorter than a word, and an empty file cannot be mapped: the reader will explain.
	if m.size = info.Size(); o.Pread || m.size < 8 {
		m.ending = unchanging
		return nil
	}
	last := make([]byte, 8)
	if _, err := file.ReadAt(last, m.size-8); errors.Is(err, io.EOF) {
		return m.lost(m.size - 8)
	} else if err != nil {
		return err
	}
	if m.data, err = mapFile(file, m.size); err != nil {
		return fmt.Errorf("cannot map %s, which the Pread option avoids: %w", m.path, err)
	}
	m.ending = ending{raw.Of(m.data[m.size-8:]), raw.Of(last).U64(0)}
	if o.HugePages {
		raw.Advise(m.data, raw.HugePages)
	}
	m.source.Pager = container.NewPager(m.data, o.paging())
	return nil
}

func (o *Options) paging() container.Paging {
	switch {
	case o.Advice == AdviseRandom:
		return container.Singly
	// It is the checks of pages that show how much of a file is in use.
	case o.Advice == AdviseSequential, o.SkipChecksums, o.Preload, o.HugePages:
		return container.AsAdvised
	}
	return container.Sparing
}

// preload touches every page. It may fault.
func (m *mapping) preload() error {
	raw.Advise(m.data, raw.WillNeed)
	var sum byte
	for i := 0; i < len(m.data); i += os.Getpagesize() {
		sum += m.data[i]
	}
	runtime.KeepAlive(sum)
	return nil
}

func (m *mapping) advise(advice Advice) {
	switch advice {
	case AdviseRandom:
		raw.Advise(m.data, raw.Random)
	case AdviseSequential:
		raw.Advise(m.data, raw.Sequential)
	}
}

// retain adds a reference, unless the last one has gone.
func retain(refs *atomic.Int64) bool {
	for {
		n := refs.Load()
		if n == 0 || refs.CompareAndSwap(n, n+1) {
			return n > 0
		}
	}
}

// release drops a reference. The last one lets go of the file.
func (m *mapping) release() error {
	if m.refs.Add(-1) > 0 {
		return nil
	}
	m.retired.Store(true)
	if m.source.Release(); m.data == nil {
		return m.source.Close()
	}
	return m.retire()
}

// lost returns the error for a mapping that faulted at an offset, or is no longer intact.
func (m *mapping) lost(offset int64) error {
	if m.retired.Load() {
		return ErrClosed
	}
	return fmt.Errorf("%s: %w", m.path, &format.CorruptError{
		Section: "mapping", Offset: offset, Reason: "the file was truncated or changed while open, or could not be read",
	})
}
