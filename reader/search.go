package reader

import (
	"encoding/binary"
	"iter"

	"github.com/dovetail/dovetail/internal/record"
)

// This is the plain way to look a key up in a map: spec/FORMAT.md's steps, with every read checked.
// It serves every case. The tuned paths settle the usual ones sooner, and leave the rest to it.

// search returns the first record of a key whose hash is h. Its value may not have been read.
func (m *Map) search(key []byte, h uint64) (r stored, ok bool, err error) {
	group, slot, err := m.slot(m.f, h)
	if err != nil {
		return r, false, err
	}
	if group.Size() > 0 {
		// A hash that any key has is in its slot, so a wrong tag there settles it.
		if r, ok, err = m.inSlot(slot, h); !ok || r.compare(key) == 0 {
			return r, ok, err
		}
		// The slot has another key. Ours can be in the list of runs only if that key has our hash.
		if !group.HasRuns() || len(r.prefix) == 0 && m.hasher.Hash(r.Key) != h {
			return stored{}, false, nil
		}
	}
	if !group.HasRuns() {
		return stored{}, false, nil
	}
	return m.inRuns(key, h, 0)
}

// inSlot returns the record in a slot, unless the slot's tag shows that its hash is not h.
func (m *Map) inSlot(slot, h uint64) (r stored, ok bool, err error) {
	r, ref, err := m.layout.slotContent(slot)
	if err == nil && r.held != whole {
		if uint8(ref) != uint8(h) {
			return r, false, nil
		}
		err = m.read(&r, ref>>record.TagBits, keyOnly, nil)
	}
	return r, err == nil, err
}

// inRuns returns the first of a key's records in the list of runs whose offset is at least from.
// The list is in the order of hash, key and offset, so one search finds it.
func (m *Map) inRuns(key []byte, h, from uint64) (found stored, ok bool, err error) {
	_, err = m.searchRuns(m.f, h, func(entry []byte) (isBefore bool, err error) {
		var r stored
		if err := m.read(&r, binary.LittleEndian.Uint64(entry), keyOnly, nil); err != nil {
			return false, err
		}
		order := r.compare(key)
		if order == 0 && r.offset >= from {
			found, ok = r, true // the search may yet meet an earlier one
		}
		return order < 0 || order == 0 && r.offset < from, nil
	})
	return found, ok && err == nil, err
}

// lookupSlowly is lookup by way of search.
func (m *Map) lookupSlowly(key []byte, h uint64) ([]byte, State, error) {
	r, ok, err := m.search(key, h)
	return m.answer(&r, ok, err)
}

// lookupInRuns ends a lookup that has found another key in its slot, with the same hash.
func (m *Map) lookupInRuns(key []byte, h uint64) ([]byte, State, error) {
	r, ok, err := m.inRuns(key, h, 0)
	return m.answer(&r, ok, err)
}

func (m *Map) answer(r *stored, ok bool, err error) ([]byte, State, error) {
	switch {
	case !ok:
		return nil, Absent, err
	case r.Deleted:
		return nil, Deleted, nil
	}
	if err := m.complete(r); err != nil {
		return nil, Absent, err
	}
	return r.Value, Present, nil
}

// Values returns all of a key's values, in the order in which they were added. An error comes
// last, with a nil value.
func (m *Map) Values(key []byte) iter.Seq2[[]byte, error] {
	return sequence(func(yield func([]byte, error) bool) error { return m.eachValue(key, yield) })
}

func (m *Map) eachValue(key []byte, yield func([]byte, error) bool) error {
	h := m.hasher.Hash(key)
	r, ok, err := m.search(key, h)
	for ; ok && !r.Deleted; r, ok, err = m.layout.following(r, key, h) {
		if err := m.complete(&r); err != nil {
			return err
		}
		value, _, err := m.decoded(r.Value, Present, nil)
		if err := m.check(err); err != nil || !yield(value, nil) || !m.hasRepeats() {
			return err
		}
	}
	return m.check(err)
}
