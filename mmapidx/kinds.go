package mmapidx

import (
	"iter"

	"github.com/dovetail/dovetail/reader"
)

// IntMap is an open intmap, from uint64 to uint64. It is safe for concurrent use.
type IntMap struct {
	file
	r *reader.IntMap
}

// OpenIntMap is [Open] for an intmap.
func OpenIntMap(path string, opts *Options) (_ *IntMap, err error) {
	m := new(IntMap)
	if m.r, err = open(&m.file, path, opts, reader.NewIntMapAt); err != nil {
		return nil, err
	}
	return m, nil
}

// Get returns the value of key.
func (m *IntMap) Get(key uint64) (value uint64, ok bool, err error) {
	if !m.admit() {
		return 0, false, ErrClosed
	}
	c := m.begin()
	defer c.rescue(&err)
	v, found, err := m.r.Get(key)
	if err != nil || !m.intact() {
		return 0, false, c.fail(err)
	}
	c.leave()
	return v, found, nil
}

// GetBatch sets values[i] and found[i] to what Get returns for keys[i], overlapping the cache misses.
func (m *IntMap) GetBatch(keys, values []uint64, found []bool) error {
	return batch(&m.guard, len(keys), found, func() error { return m.r.GetBatch(keys, values, found) })
}

// All returns every record, in no useful order. An error comes last.
func (m *IntMap) All() iter.Seq2[reader.IntRecord, error] { return guarded(&m.guard, m.r.All()) }

// Locator is an open locator. [reader.Locator] says which absent keys it passes. It is safe for
// concurrent use.
type Locator struct {
	file
	r *reader.Locator
}

// OpenLocator is [Open] for a locator.
func OpenLocator(path string, opts *Options) (_ *Locator, err error) {
	l := new(Locator)
	if l.r, err = open(&l.file, path, opts, reader.NewLocatorAt); err != nil {
		return nil, err
	}
	return l, nil
}

// Get returns the value of key or, if the locator has no values, its slot in [0, Len()).
func (l *Locator) Get(key []byte) (value uint64, ok bool, err error) {
	if !l.admit() {
		return 0, false, ErrClosed
	}
	c := l.begin()
	defer c.rescue(&err)
	v, found, err := l.r.Get(key)
	if err != nil || !l.intact() {
		return 0, false, c.fail(err)
	}
	c.leave()
	return v, found, nil
}

// GetBatch sets values[i] and found[i] to what Get returns for keys[i], overlapping the cache misses.
func (l *Locator) GetBatch(keys [][]byte, values []uint64, found []bool) error {
	return batch(&l.guard, len(keys), found, func() error { return l.r.GetBatch(keys, values, found) })
}

// Filter is an open filter. [reader.Filter] says which absent keys it passes. It is safe for
// concurrent use.
type Filter struct {
	file
	r *reader.Filter
}

// OpenFilter is [Open] for a filter.
func OpenFilter(path string, opts *Options) (_ *Filter, err error) {
	f := new(Filter)
	if f.r, err = open(&f.file, path, opts, reader.NewFilterAt); err != nil {
		return nil, err
	}
	return f, nil
}

// Contains reports whether key may be in the set. False is certain.
func (f *Filter) Contains(key []byte) (ok bool, err error) {
	if !f.admit() {
		return false, ErrClosed
	}
	c := f.begin()
	defer c.rescue(&err)
	found, err := f.r.Contains(key)
	if err != nil || !f.intact() {
		return false, c.fail(err)
	}
	c.leave()
	return found, nil
}

// ContainsBatch sets found[i] to what Contains returns for keys[i], overlapping the cache misses.
func (f *Filter) ContainsBatch(keys [][]byte, found []bool) error {
	return batch(&f.guard, len(keys), found, func() error { return f.r.ContainsBatch(keys, found) })
}
