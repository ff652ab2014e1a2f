package reader

import (
	"cmp"
	"iter"
	"math/bits"
	"slices"

	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/keyhash"
)

// Stack reads several maps as one, as an LSM tree reads its segments. The newest segment that has
// a record for a key decides: its values, or its tombstone, hide those of all older segments.
//
// Segments in key order that do not overlap make up a level, in which a lookup or a cursor touches
// only one of them. A key is hashed once for each different hasher among the segments, of the first eight.
type Stack struct {
	levels    []level // newest first
	unordered error   // of a segment that is not in key order, if there is one
}

const maxHashers = 8

// NewStack returns the stack of the given segments, which may have any layouts. To find its levels it
// reads the first and the last key of each, unless an earlier stack has.
func NewStack(oldestFirst ...*Map) *Stack {
	s := new(Stack)
	var hashers []*keyhash.Hasher
	var segments []segment
	for i, m := range slices.Backward(oldestFirst) {
		seg := segment{Map: m, number: i, hash: slices.IndexFunc(hashers, m.hasher.Equal)}
		if seg.hash < 0 {
			if seg.hash = len(hashers); seg.hash < maxHashers {
				hashers = append(hashers, &m.hasher)
			}
		}
		s.unordered = cmp.Or(s.unordered, seg.blame(m.needOrder()))
		if len(oldestFirst) > 1 {
			seg.keys, _ = m.keyRange() // a segment whose keys cannot be read is asked for every key
		}
		if seg.keys == nil || seg.keys.first != nil {
			segments = append(segments, seg)
		}
	}
	s.levels = intoLevels(segments)
	return s
}

// keyHashes holds the hashes of one key, as far as they have been needed.
type keyHashes struct {
	known  uint
	hashes [maxHashers + 1]uint64 // the last is for all hashers beyond the limit, and is never known
}

func (k *keyHashes) of(key []byte, seg *segment) uint64 {
	if k.known>>seg.hash&1 == 0 {
		k.compute(key, seg)
	}
	return k.hashes[seg.hash]
}

func (k *keyHashes) compute(key []byte, seg *segment) {
	k.hashes[seg.hash], k.known = seg.hasher.Hash(key), k.known|1<<seg.hash&(1<<maxHashers-1)
}

// rulesOut reports whether a key is outside the segment's range. That is only worth asking where the
// hash may need a read from the disk to say so.
func (s *segment) rulesOut(key []byte) bool {
	return s.keys != nil && !s.f.Ready() && !s.keys.covers(key)
}

// find returns the newest segment that has a record for key, and what it stores.
func (s *Stack) find(key []byte) (seg *segment, stored []byte, state State, err error) {
	if len(s.levels) == 1 {
		seg = &s.levels[0].segments[s.levels[0].pick(key)]
		stored, state, err = seg.find(key)
		return seg, stored, state, seg.blame(seg.check(err))
	}
	var known keyHashes
	var segments [kernel.SiftLen]*segment
	var kernels [kernel.SiftLen]*kernel.File
	var hashes [kernel.SiftLen]uint64
	for from := 0; from < len(s.levels); from += kernel.SiftLen {
		levels := s.levels[from:min(from+kernel.SiftLen, len(s.levels))]
		for i := range levels {
			seg := &levels[i].segments[levels[i].pick(key)]
			segments[i], kernels[i], hashes[i] = seg, seg.kernel, known.of(key, seg)
		}
		// Bit i of open is set while level i may have the key.
		for open := (1<<len(levels) - 1) &^ kernel.Sift(kernels[:len(levels)], &hashes); open != 0; open &= open - 1 {
			i := bits.TrailingZeros64(open)
			if seg = segments[i]; seg.rulesOut(key) {
				continue
			}
			stored, state, err = seg.findHashed(key, hashes[i])
			if err = seg.check(err); state != Absent || err != nil {
				return seg, stored, state, seg.blame(err)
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
	seg, value, state, err := s.find(key)
	if err == nil && state == Present && seg.values != nil {
		value, state, err = seg.decoded(value, state, nil)
		err = seg.blame(seg.check(err))
	}
	if err != nil {
		return nil, Absent, err
	}
	return value, state, nil
}

// AppendGet is [Map.AppendGet] for the stack.
func (s *Stack) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	seg, stored, state, err := s.find(key)
	if state != Present || err != nil {
		return buf, false, err
	}
	value, err = seg.appendValue(buf, stored)
	if err = seg.check(err); err != nil {
		return buf, false, seg.blame(err)
	}
	return value, true, nil
}

// Values is [Map.Values] for the stack.
func (s *Stack) Values(key []byte) iter.Seq2[[]byte, error] {
	return sequence(func(yield func([]byte, error) bool) error {
		seg, _, state, err := s.find(key)
		if state != Present || err != nil {
			return err
		}
		return seg.blame(seg.eachValue(key, yield))
	})
}

// GetBatch is [Map.GetBatch] for the stack.
func (s *Stack) GetBatch(keys, values [][]byte) error {
	if err := checkBatch(len(keys), len(values)); err != nil {
		return err
	}
	for len(keys) > 0 {
		var b stackBatch
		n := copy(b.keys[:], keys) // since values may be the same slice
		if err := b.get(s.levels, values[:n]); err != nil {
			return err
		}
		keys, values = keys[n:], values[n:]
	}
	return nil
}

// stackBatch is some keys on their way down through the levels.
type stackBatch struct {
	keys  [batchLen][]byte
	known [batchLen]keyHashes
}

// question is a key of a batch that no level has decided yet, with the segment to ask next.
type question struct{ key, segment int }

func (b *stackBatch) get(levels []level, values [][]byte) error {
	var room [batchLen]question
	var hashes [batchLen]uint64
	open := room[:len(values)]
	for i := range open {
		open[i].key, values[i] = i, nil
	}
	for depth := 0; depth < len(levels) && len(open) > 0; depth++ {
		l := &levels[depth]
		for i, q := range open {
			open[i].segment = l.pick(b.keys[q.key])
		}
		if len(l.segments) > 1 {
			slices.SortFunc(open, func(a, b question) int { return a.segment - b.segment })
		}
		for start, i := 0, 0; i < len(open); i++ {
			q, seg := open[i], &l.segments[open[i].segment]
			hashes[i] = b.known[q.key].of(b.keys[q.key], seg)
			if i+1 == len(open) || open[i+1].segment != q.segment {
				seg.stage(hashes[start : i+1])
				start = i + 1
			}
		}
		still := open[:0]
		for i, q := range open {
			seg := &l.segments[q.segment]
			value, state, err := seg.decoded(seg.findHashed(b.keys[q.key], hashes[i]))
			if err = seg.check(err); err != nil {
				return seg.blame(err)
			}
			if values[q.key] = value; state == Absent {
				still = append(still, q)
			}
		}
		open = still
	}
	return nil
}

// Cursor returns a new cursor. Every segment must be in key order, or the error matches [ErrUnordered].
func (s *Stack) Cursor() (*Cursor, error) {
	if s.unordered != nil {
		return nil, s.unordered
	}
	return newCursor(s.levels), nil
}

// Scan is [Map.Scan] for the stack: the records that no newer segment hides, in key order.
// Every segment must be in key order.
func (s *Stack) Scan(bounds Bounds) iter.Seq2[Record, error] {
	return sequence(func(yield func(Record, error) bool) error { return scanOrdered(s, bounds, yield) })
}
