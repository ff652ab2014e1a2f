package reader

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"

	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/tournament"
	"github.com/dovetail/dovetail/keyhash"
)

// Stack reads several maps as one, as an LSM tree reads its segments. The newest segment that has
// a record for a key decides: its values, or its tombstone, hide those of all older segments.
//
// A key is hashed once for each different hasher among the segments, of the first eight.
type Stack struct {
	segments []segment      // newest first
	kernels  []*kernel.File // of each segment
	hashers  []*keyhash.Hasher
}

type segment struct {
	*Map
	hash  int  // its place in hashers
	fresh bool // no newer segment has left its hash in that place
}

const maxHashers = 8

// NewStack returns the stack of the given segments, which may have any layouts.
func NewStack(oldestFirst ...*Map) *Stack {
	s := new(Stack)
	for _, m := range slices.Backward(oldestFirst) {
		i := slices.IndexFunc(s.hashers, m.hasher.Equal)
		fresh := i < 0
		if fresh {
			// Any beyond the limit take turns in one more place.
			if i = len(s.hashers); i < maxHashers {
				s.hashers = append(s.hashers, &m.hasher)
			}
		}
		s.segments, s.kernels = append(s.segments, segment{m, i, fresh}), append(s.kernels, m.kernel)
	}
	return s
}

// find returns the newest segment that has a record for key, and what it stores.
func (s *Stack) find(key []byte) (m *Map, stored []byte, state State, err error) {
	var known [maxHashers + 1]uint64
	var hashes [kernel.SiftLen]uint64
	for from := 0; from < len(s.segments); from += kernel.SiftLen {
		some := s.segments[from:min(from+kernel.SiftLen, len(s.segments))]
		for i, seg := range some {
			if seg.fresh {
				known[seg.hash] = seg.hasher.Hash(key)
			}
			hashes[i] = known[seg.hash]
		}
		open := uint64(1)<<len(some) - 1
		if len(some) > 1 {
			open &^= kernel.Sift(s.kernels[from:][:len(some)], &hashes)
		}
		for ; open != 0; open &= open - 1 {
			i := bits.TrailingZeros64(open)
			if stored, state, err = some[i].find(key, hashes[i]); state != Absent || err != nil {
				return some[i].Map, stored, state, err
			}
		}
	}
	return nil, nil, Absent, nil
}

// Get is [Map.Get] for the stack.
func (s *Stack) Get(key []byte) (value []byte, ok bool, err error) {
	value, state, err := s.Lookup(key)
	return value, state == Present, err
}

// Lookup is [Map.Lookup] for the stack.
func (s *Stack) Lookup(key []byte) (value []byte, state State, err error) {
	m, stored, state, err := s.find(key)
	if state != Present {
		return nil, state, err
	}
	return m.decoded(stored, state, nil)
}

// AppendGet is [Map.AppendGet] for the stack.
func (s *Stack) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	m, stored, state, err := s.find(key)
	if state != Present {
		return buf, false, err
	}
	return m.appendValue(buf, stored)
}

// Values is [Map.Values] for the stack.
func (s *Stack) Values(key []byte) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		if m, _, state, err := s.find(key); err != nil {
			yield(nil, err)
		} else if state == Present {
			m.Values(key)(yield)
		}
	}
}

// GetBatch is [Map.GetBatch] for the stack.
func (s *Stack) GetBatch(keys, values [][]byte) error {
	if err := checkBatch(len(keys), len(values)); err != nil {
		return err
	}
	for len(keys) > 0 {
		n := min(len(keys), batchLen)
		if err := s.getSome(keys[:n], values[:n]); err != nil {
			return err
		}
		keys, values = keys[n:], values[n:]
	}
	return nil
}

func (s *Stack) getSome(keys, values [][]byte) error {
	var known [maxHashers + 1][batchLen]uint64
	var hashes [batchLen]uint64
	var all [batchLen]uint8
	for i := range all {
		all[i] = uint8(i)
	}
	clear(values)
	open := all[:len(keys)] // the keys that no segment has decided yet
	for _, seg := range s.segments {
		for i, k := range open {
			if seg.fresh {
				known[seg.hash][k] = seg.hasher.Hash(keys[k])
			}
			hashes[i] = known[seg.hash][k]
		}
		seg.stage(hashes[:len(open)])
		still := open[:0]
		for i, k := range open {
			value, state, err := seg.decoded(seg.find(keys[k], hashes[i]))
			if err != nil {
				return err
			}
			if values[k] = value; state == Absent {
				still = append(still, k)
			}
		}
		open = still
	}
	return nil
}

// Scan is [Map.Scan] for the stack: the records that no newer segment hides, in key order.
// Every segment must be sorted.
func (s *Stack) Scan(bounds Bounds) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		if err := s.scan(&bounds, yield); err != nil {
			yield(Record{}, err)
		}
	}
}

func (s *Stack) scan(bounds *Bounds, yield func(Record, error) bool) (err error) {
	cursors := make([]*Cursor, len(s.segments)) // oldest first
	for i, seg := range s.segments {
		if cursors[len(cursors)-1-i], err = seg.Cursor(); err != nil {
			return err
		}
	}
	merge := tournament.NewNewest(len(cursors), func(i int) (key []byte, ok bool) {
		c := cursors[i]
		if c.where == unplaced {
			ok = c.Seek(bounds.start())
		} else {
			ok = c.Next()
		}
		err = cmp.Or(err, c.err)
		return c.record.Key, ok
	})
	for {
		// After an error, an older segment might show a record that the failed one would hide.
		i, _, ok := merge.Next()
		if !ok || err != nil || !bounds.reaches(cursors[i].record.Key) {
			return err
		}
		if r := cursors[i].record; (bounds.Deleted || !r.Deleted) && !yield(r, nil) {
			return nil
		}
	}
}
