package mmapidx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime/debug"

	"github.com/dovetail/dovetail/reader"
)

// anyKind is what the readers of all kinds can do.
type anyKind interface {
	Len() uint64
	Info() reader.Info
	Metadata() (map[string]string, error)
	Verify(ctx context.Context) error
}

// file is what the open files of all kinds share.
type file struct {
	guard
	m    *mapping // the guard's only one
	kind anyKind
}

// noCache spares each mapped file the making of a cache that it would not use.
var noCache = reader.NewCache(1)

// open makes f the file at path, and returns its reader.
func open[R anyKind](f *file, path string, opts *Options, newReader func(io.ReaderAt, int64, *reader.Options) (R, error)) (r R, err error) {
	if opts == nil {
		opts = new(Options)
	}
	m, err := openMapping(path, opts)
	if err != nil {
		return r, err
	}
	f.m, f.ending, f.mappings = m, m.ending, []*mapping{m}
	cache := opts.Cache
	if m.data != nil {
		defer m.source.Close()   // the mapping keeps the file alive
		if opts.CacheSize >= 0 { // else the reader will explain
			cache = noCache
		}
	}
	r, err = newReader(m.source, m.size, &reader.Options{
		SkipChecksums: opts.SkipChecksums, Cache: cache, CacheSize: opts.CacheSize, PreloadIndex: opts.Preload,
		Progress: f.unguarded(opts.Progress),
	})
	if err != nil {
		err = fmt.Errorf("%s: %w", path, err)
	} else if opts.Preload {
		err = f.do(m.preload)
	}
	if f.kind = r; err != nil {
		return r, errors.Join(err, f.Close())
	}
	m.advise(opts.Advice)
	return r, nil
}

// Close lets go of the file, once no stack or snapshot holds it either. It may be called while
// other goroutines are in lookups. A second call returns [ErrClosed].
func (f *file) Close() error {
	if f.closed.Swap(true) {
		return ErrClosed
	}
	return f.m.release()
}

// Len returns the number of distinct keys that a lookup finds. Tombstones are not among them.
func (f *file) Len() uint64 { return f.kind.Len() }

// Info describes the file. It reads nothing, and works after Close.
func (f *file) Info() reader.Info { return f.kind.Info() }

// Metadata returns what the writer was given as its Metadata option.
func (f *file) Metadata() (map[string]string, error) {
	metadata, _, err := answer(&f.guard, func() (map[string]string, bool, error) {
		metadata, err := f.kind.Metadata()
		return metadata, true, err
	})
	return metadata, err
}

// Verify reads the whole file. It checks every checksum and, where keys are stored, that each
// leads to its record. Damage gives a [format.CorruptError]. Later lookups are a little faster,
// since they know that every page has passed.
func (f *file) Verify(ctx context.Context) (err error) {
	defer func() {
		switch value := recover().(type) {
		case nil:
		case closedByCallback:
			err = ErrClosed
		case callbackPanic:
			panic(value.value)
		default:
			panic(value)
		}
	}()
	return f.do(func() error { return f.kind.Verify(ctx) })
}

// These are the panics by which a callback ends Verify. The guard lets them through, as it does
// all that cannot be faults.
type (
	closedByCallback struct{}
	callbackPanic    struct{ value any }
)

// unguarded returns a function that steps out of Verify's guard to call progress. The program's
// code may close the file, which must not wait for Verify, and its panics are not the file's faults.
func (f *file) unguarded(progress func(done, total uint64)) func(done, total uint64) {
	if progress == nil {
		return nil
	}
	outside := func(done, total uint64) {
		f.m.pause()
		defer f.m.resume()
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(false))
		defer func() {
			if value := recover(); value != nil {
				panic(callbackPanic{value})
			}
		}()
		progress(done, total)
	}
	return func(done, total uint64) {
		if outside(done, total); f.m.retired.Load() {
			panic(closedByCallback{})
		}
	}
}
