package shard

import (
	"context"
	"encoding/binary"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

// Writer builds a folder of maps, as a [writer.Writer] builds one. It is for one goroutine at a
// time, and its first error sticks.
type Writer struct{ build }

// Create starts a map in the given number of shards, which Finish will put in dir. It makes that
// folder if need be, but not its parents. A build that is there stays current until the new one is
// complete, and is then removed. No other file is touched. Writers may work in one folder at once
// only if they make the same build: see [Options.Only].
func Create(dir string, shards int, opts *Options) (*Writer, error) {
	w := new(Writer)
	err := w.start(dir, shards, opts, format.Map, writerOf(writer.Create, func(w *writer.Writer, e entry) error {
		if e.tag() == tombstone {
			return w.Delete(e.key())
		}
		return w.Add(e.key(), e.value())
	}))
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Add adds a key with its value. The caller may reuse both slices. Duplicates come to light in Finish.
func (w *Writer) Add(key, value []byte) error { return w.add(withValue, key, value) }

// Delete adds a tombstone.
func (w *Writer) Delete(key []byte) error { return w.add(tombstone, key, nil) }

// IntMapWriter builds a folder of intmaps, as a [writer.IntMapWriter] builds one.
type IntMapWriter struct{ build }

// CreateIntMap is [Create] for an intmap.
func CreateIntMap(dir string, shards int, opts *Options) (*IntMapWriter, error) {
	w := new(IntMapWriter)
	err := w.start(dir, shards, opts, format.IntMap, writerOf(writer.CreateIntMap, func(w *writer.IntMapWriter, e entry) error {
		return w.Add(binary.LittleEndian.Uint64(e.key()), e.number())
	}))
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Add adds a key with its value. Duplicates come to light in Finish.
func (w *IntMapWriter) Add(key, value uint64) error {
	var b [8]byte
	binary.LittleEndian.PutUint64(b[:], key)
	return w.addNumber(b[:], value)
}

// LocatorWriter builds a folder of locators, as a [writer.LocatorWriter] builds one.
type LocatorWriter struct {
	build
	plain, valued bool
}

// CreateLocator is [Create] for a locator.
func CreateLocator(dir string, shards int, opts *Options) (*LocatorWriter, error) {
	w := new(LocatorWriter)
	err := w.start(dir, shards, opts, format.Locator, writerOf(writer.CreateLocator, func(w *writer.LocatorWriter, e entry) error {
		if e.tag() == withValue {
			return w.AddValue(e.key(), e.number())
		}
		return w.Add(e.key())
	}))
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Add adds a key, whose answer will be its slot. The caller may reuse the slice. Duplicates come to
// light in Finish.
func (w *LocatorWriter) Add(key []byte) error {
	w.vet(&w.plain)
	return w.add(keyOnly, key, nil)
}

// AddValue adds a key whose answer will be value.
func (w *LocatorWriter) AddValue(key []byte, value uint64) error {
	w.vet(&w.valued)
	return w.addNumber(key, value)
}

// vet notes the first use of Add or AddValue, and fails the build if one file's writer would refuse
// the methods used so far. A shard's own writer comes too late, and may see the keys of only one.
func (w *LocatorWriter) vet(used *bool) {
	if *used {
		return
	}
	*used = true
	trial, err := writer.NewLocator(io.Discard, &w.opts.Options)
	if err == nil {
		defer trial.Abort()
	}
	if err == nil && w.plain {
		err = trial.Add(nil)
	}
	if err == nil && w.valued {
		err = trial.AddValue(nil, 0)
	}
	if err != nil {
		_ = w.fail(err) // it sticks
	}
}

// FilterWriter builds a folder of filters, as a [writer.FilterWriter] builds one.
type FilterWriter struct{ build }

// CreateFilter is [Create] for a filter.
func CreateFilter(dir string, shards int, opts *Options) (*FilterWriter, error) {
	w := new(FilterWriter)
	err := w.start(dir, shards, opts, format.Filter, writerOf(writer.CreateFilter, func(w *writer.FilterWriter, e entry) error {
		return w.Add(e.key())
	}))
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Add adds a key. The caller may reuse the slice. Duplicates come to light in Finish.
func (w *FilterWriter) Add(key []byte) error { return w.add(keyOnly, key, nil) }

// anyWriter is what package writer's types have in common.
type anyWriter interface {
	SetOrigin(n uint64)
	Finish(ctx context.Context) error
	Abort()
}

// fileWriter writes one shard, of any kind.
type fileWriter struct {
	anyWriter
	add func(entry) error
}

type createFunc func(path string, opts *writer.Options) (fileWriter, error)

func writerOf[W anyWriter](create func(string, *writer.Options) (W, error), add func(W, entry) error) createFunc {
	return func(path string, opts *writer.Options) (fileWriter, error) {
		w, err := create(path, opts)
		return fileWriter{w, func(e entry) error { return add(w, e) }}, err
	}
}
