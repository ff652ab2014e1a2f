package shard

import "github.com/dovetail/dovetail/format"

// Writer builds a folder of maps, as a [writer.Writer] builds one. Its first error sticks. It is for
// one goroutine at a time: a call that overlaps another, as one from the Progress callback does,
// ends the build with an error.
type Writer struct{ build }

// Create starts a map in the given number of shards, which Finish will put in dir. It makes that
// folder if need be, but not its parents. A build that is there stays current until the new one is
// complete, and is then removed; the new files take its owner, group and mode, where the system
// allows. No other file is touched.
//
// Several writers may work in one folder at once, on parts of one build (see [Options.Only]) or on
// different builds, of which the last to be completed stays. They take turns to publish, by a lock
// on a file.
func Create(dir string, shards int, opts *Options) (*Writer, error) {
	w := new(Writer)
	return unlessFailed(w, w.start(dir, format.Map, shards, opts))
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
	return unlessFailed(w, w.start(dir, format.IntMap, shards, opts))
}

// Add adds a key with its value. Duplicates come to light in Finish.
func (w *IntMapWriter) Add(key, value uint64) error {
	b := intKeyBytes(key)
	return w.addNumber(b[:], value)
}

// LocatorWriter builds a folder of locators, as a [writer.LocatorWriter] builds one.
type LocatorWriter struct{ build }

// CreateLocator is [Create] for a locator.
func CreateLocator(dir string, shards int, opts *Options) (*LocatorWriter, error) {
	w := new(LocatorWriter)
	return unlessFailed(w, w.start(dir, format.Locator, shards, opts))
}

// Add adds a key, whose answer will be its slot. The caller may reuse the slice. Duplicates come to
// light in Finish.
func (w *LocatorWriter) Add(key []byte) error { return w.add(keyOnly, key, nil) }

// AddValue adds a key whose answer will be value.
func (w *LocatorWriter) AddValue(key []byte, value uint64) error { return w.addNumber(key, value) }

// FilterWriter builds a folder of filters, as a [writer.FilterWriter] builds one.
type FilterWriter struct{ build }

// CreateFilter is [Create] for a filter.
func CreateFilter(dir string, shards int, opts *Options) (*FilterWriter, error) {
	w := new(FilterWriter)
	return unlessFailed(w, w.start(dir, format.Filter, shards, opts))
}

// Add adds a key. The caller may reuse the slice. Duplicates come to light in Finish.
func (w *FilterWriter) Add(key []byte) error { return w.add(keyOnly, key, nil) }
