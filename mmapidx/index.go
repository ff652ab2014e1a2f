package mmapidx

import (
	"iter"
	"runtime/debug"

	"github.com/dovetail/dovetail/reader"
)

// Index is an open map, from byte strings to byte strings. It is safe for concurrent use.
type Index struct {
	file
	r *reader.Map
}

// Open opens the map at path. It reads only the two ends of the file.
func Open(path string, opts *Options) (_ *Index, err error) {
	ix := new(Index)
	if ix.r, err = open(&ix.file, path, opts, reader.NewAt); err != nil {
		return nil, err
	}
	return ix, nil
}

// Get returns the value of key, or the first if it has several. The value points into the mapping:
// it is read-only, and valid until Close. See [reader.Map.Get].
func (ix *Index) Get(key []byte) (value []byte, ok bool, err error) {
	if !ix.enter() {
		return nil, false, ErrClosed
	}
	c := call{&ix.guard, debug.SetPanicOnFault(true)}
	defer func() {
		if c.g != nil {
			err = c.rescue(recover())
		}
	}()
	v, found, getErr := ix.r.Get(key)
	if err = ix.check(getErr); err == nil {
		value, ok = v, found
	}
	c.end()
	return
}

// Lookup is Get for a caller that must tell a deleted key from an absent one.
func (ix *Index) Lookup(key []byte) (value []byte, state reader.State, err error) {
	return answer(&ix.guard, func() ([]byte, reader.State, error) { return ix.r.Lookup(key) })
}

// AppendGet appends to buf a copy of key's value, which outlives Close. If there is none, it
// returns buf as it was.
func (ix *Index) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	if value, ok, err = answer(&ix.guard, func() ([]byte, bool, error) { return ix.r.AppendGet(buf, key) }); err != nil {
		value = buf
	}
	return value, ok, err
}

// GetBatch sets values[i] to the value of keys[i], or to nil if that is not found. It is the
// fastest way to look up many keys. See [reader.Map.GetBatch].
func (ix *Index) GetBatch(keys, values [][]byte) error {
	return batch(&ix.guard, len(keys), values, func() error { return ix.r.GetBatch(keys, values) })
}

// Values returns all of a key's values, in the order in which they were added.
func (ix *Index) Values(key []byte) iter.Seq2[[]byte, error] {
	return guarded(&ix.guard, ix.r.Values(key))
}

// All returns every record but tombstones. See [reader.Map.Scan].
func (ix *Index) All() iter.Seq2[reader.Record, error] { return guarded(&ix.guard, ix.r.All()) }

// Range returns the records with from <= key < to. A nil bound is no bound. See [reader.Map.Scan].
func (ix *Index) Range(from, to []byte) iter.Seq2[reader.Record, error] {
	return guarded(&ix.guard, ix.r.Range(from, to))
}

// Prefix returns the records whose keys begin with prefix. See [reader.Map.Scan].
func (ix *Index) Prefix(prefix []byte) iter.Seq2[reader.Record, error] {
	return guarded(&ix.guard, ix.r.Prefix(prefix))
}

// Scan returns the records within bounds. See [reader.Map.Scan].
func (ix *Index) Scan(bounds reader.Bounds) iter.Seq2[reader.Record, error] {
	return guarded(&ix.guard, ix.r.Scan(bounds))
}
