package mmapidx

import (
	"io"
	"iter"

	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/reader"
)

// Index is an open map, from byte strings to byte strings. It is safe for concurrent use.
type Index struct {
	file
	r      *reader.Map
	kernel *kernel.File // nil if none can answer Get here
}

// Open opens the map at path. It reads only the two ends of the file.
func Open(path string, opts *Options) (_ *Index, err error) {
	ix := new(Index)
	ix.r, err = open(&ix.file, path, opts, func(r io.ReaderAt, size int64, opts *reader.Options) (*reader.Map, error) {
		tap := &kernel.Tap{ReaderAt: r}
		m, err := reader.NewAt(tap, size, opts)
		ix.kernel = tap.File
		return m, err
	})
	if err != nil {
		return nil, err
	}
	return ix, nil
}

// Get returns the value of key, or the first if it has several. The value points into the mapping:
// it is read-only, and valid until Close. See [reader.Map.Get].
func (ix *Index) Get(key []byte) (value []byte, ok bool, err error) {
	// Asking the kernel from here writes half as much to the stack as going through the reader, and so
	// leaves the processor room to start on the caller's next lookup. In a large file that gains a tenth.
	if ix.kernel != nil && ix.admit() {
		c := ix.begin()
		at, n := tryKernel(ix.kernel, raw.Of(key), len(key))
		if c.leave(); n >= 0 {
			return at.Bytes(0, uint64(n)), true, nil
		} else if n != kernel.Unsure {
			return nil, false, nil
		}
	}
	return ix.get(key)
}

// tryKernel is unsure after a fault, which get will then meet and explain. The kernel itself checks that
// the file is intact.
func tryKernel(f *kernel.File, key raw.Mem, n int) (value raw.Mem, answer int) {
	answer = kernel.Unsure
	defer func() { _ = recover() }()
	return kernel.Find(f, key, n)
}

func (ix *Index) get(key []byte) (value []byte, ok bool, err error) {
	if !ix.admit() {
		return nil, false, ErrClosed
	}
	c := ix.begin()
	defer c.rescue(&err)
	v, found, err := ix.r.Get(key)
	if err != nil || !ix.intact() {
		return nil, false, c.fail(err)
	}
	c.leave()
	return v, found, nil
}

// Lookup is Get for a caller that must tell a deleted key from an absent one.
func (ix *Index) Lookup(key []byte) (value []byte, state reader.State, err error) {
	return answer(&ix.guard, func() ([]byte, reader.State, error) { return ix.r.Lookup(key) })
}

// AppendGet appends to buf a copy of key's value, which outlives Close. If there is none, it
// returns buf as it was.
func (ix *Index) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	if value = buf; !ix.admit() {
		return buf, false, ErrClosed
	}
	c := ix.begin()
	defer c.rescue(&err)
	v, found, err := ix.r.AppendGet(buf, key)
	if err != nil || !ix.intact() {
		return buf, false, c.fail(err)
	}
	c.leave()
	return v, found, nil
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

// KeyRange returns copies of the first and the last key. See [reader.Map.KeyRange].
func (ix *Index) KeyRange() (first, last []byte, err error) { return answer(&ix.guard, ix.r.KeyRange) }

// EstimateBytes returns about how much of the file is taken by the records with from <= key < to.
// See [reader.Map.EstimateBytes].
func (ix *Index) EstimateBytes(from, to []byte) (n int64, err error) {
	n, _, err = answer(&ix.guard, func() (int64, bool, error) {
		n, err := ix.r.EstimateBytes(from, to)
		return n, true, err
	})
	return n, err
}

// Floor returns the greatest key that is at most key, with its value. See [reader.Map.Floor].
func (ix *Index) Floor(key []byte) (r reader.Record, ok bool, err error) {
	return answer(&ix.guard, func() (reader.Record, bool, error) { return ix.r.Floor(key) })
}

// LongestPrefix returns the longest key that key begins with, with its value. See [reader.Map.LongestPrefix].
func (ix *Index) LongestPrefix(key []byte) (r reader.Record, ok bool, err error) {
	return answer(&ix.guard, func() (reader.Record, bool, error) { return ix.r.LongestPrefix(key) })
}
