package reader

import (
	"bytes"

	"github.com/dovetail/dovetail/internal/record"
)

// The questions that only keys in order can answer. Of any other map, each gives an error that
// matches ErrUnordered.

// keyRange is the first and the last key of a map.
type keyRange struct{ first, last []byte }

func (k *keyRange) covers(key []byte) bool {
	return bytes.Compare(k.first, key) <= 0 && bytes.Compare(key, k.last) <= 0
}

// KeyRange returns copies of the first and the last key, which may be tombstones'. Both are nil if the
// map is empty. The map must be in key order.
func (m *Map) KeyRange() (first, last []byte, err error) {
	keys, err := m.keyRange()
	if err != nil {
		return nil, nil, err
	}
	return bytes.Clone(keys.first), bytes.Clone(keys.last), nil
}

// keyRange reads the two keys only once, since a segment passes through many stacks.
func (m *Map) keyRange() (*keyRange, error) {
	if keys := m.bounds.Load(); keys != nil {
		return keys, nil
	}
	if err := m.needOrder(); err != nil {
		return nil, err
	}
	keys, w := new(keyRange), m.walkerBefore(0)
	if w.first() {
		if keys.first = append([]byte{}, w.at.Key...); w.last() {
			keys.last = append([]byte{}, w.at.Key...)
		}
	}
	if err := m.check(w.err); err != nil {
		return nil, err
	}
	m.bounds.Store(keys)
	return keys, nil
}

// EstimateBytes returns about how much of the file is taken by the records with from <= key < to, and
// by their share of all else in it. A nil bound is no bound. It costs two seeks, and the map must be
// in key order.
func (m *Map) EstimateBytes(from, to []byte) (int64, error) {
	if err := m.needOrder(); err != nil || m.recordsLen == 0 {
		return 0, err
	}
	w := m.walkerBefore(0)
	offsetOf := func(key []byte) uint64 {
		if w.err != nil || !w.seek(key) {
			return m.recordsLen
		}
		return w.at.offset
	}
	start, end := offsetOf(from), m.recordsLen
	if to != nil {
		end = offsetOf(to)
	}
	if w.err != nil || end <= start {
		return 0, w.err
	}
	return int64(float64(end-start) / float64(m.recordsLen) * float64(m.f.Size)), nil
}

// Floor returns the greatest key that is at most key and is not deleted, with its first value. The
// slices last as long as those of Get. The map must be in key order.
func (m *Map) Floor(key []byte) (r Record, ok bool, err error) { return ask(m, key, (*Cursor).floor) }

// LongestPrefix returns the longest key that key begins with and that is not deleted, with its first
// value. The slices last as long as those of Get. The map must be in key order.
func (m *Map) LongestPrefix(key []byte) (r Record, ok bool, err error) {
	return ask(m, key, (*Cursor).longestPrefix)
}

// Floor is [Map.Floor] for the stack.
func (s *Stack) Floor(key []byte) (r Record, ok bool, err error) { return ask(s, key, (*Cursor).floor) }

// LongestPrefix is [Map.LongestPrefix] for the stack.
func (s *Stack) LongestPrefix(key []byte) (r Record, ok bool, err error) {
	return ask(s, key, (*Cursor).longestPrefix)
}

// ordered is a map or a stack.
type ordered interface{ Cursor() (*Cursor, error) }

// ask has a cursor of its own find a record, so that nothing reuses the record's memory.
func ask(of ordered, key []byte, find func(*Cursor, []byte) bool) (Record, bool, error) {
	c, err := of.Cursor()
	if err != nil {
		return Record{}, false, err
	}
	if !find(c, key) || !c.rewind() || !c.present() {
		return Record{}, false, c.err
	}
	return c.Record(), true, nil
}

// atMost moves to a record of the greatest key that is at most key, deleted or not.
func (c *Cursor) atMost(key []byte) bool {
	return c.seek(key) && bytes.Equal(c.top.at.Key, key) || c.prev()
}

// rewind moves to the first record of the current key.
func (c *Cursor) rewind() bool { return !c.top.m.hasRepeats() || c.seek(c.top.at.Key) }

func (c *Cursor) floor(key []byte) bool {
	ok := c.atMost(key)
	for ok && c.top.at.Deleted {
		ok = c.prev()
	}
	return ok
}

// Any stored prefix of key is at most its floor, and so is a prefix of what those two share.
func (c *Cursor) longestPrefix(key []byte) bool {
	for c.atMost(key) {
		r := &c.top.at
		n := record.Shared(r.Key, key)
		if n == len(r.Key) && !r.Deleted {
			return true
		}
		// The second bound only matters if the file is out of order.
		if n = min(n, len(r.Key)-1, len(key)-1); n < 0 {
			break
		}
		key = key[:n]
	}
	return false
}
