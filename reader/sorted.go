package reader

import (
	"bytes"
	"cmp"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/heads"
)

// sorted is the sorted layout: records in key order, of which each key's first has a slot. Its
// fences and search tree serve the walker.
type sorted struct{ arrival }

func openSorted(m *Map, p *container.MapParams) (_ layout, err error) {
	if err := m.loadSlots(p, p.Keys+p.Tombstones); err != nil {
		return nil, err
	}
	m.tree, m.hasTree = heads.Open(m.f)
	m.fences = (p.Records + container.FenceEvery - 1) / container.FenceEvery
	m.fencesAt, err = m.expect(container.Fences, 8*m.fences)
	return sorted{arrival{m}}, err
}

// fence returns the offset of the record with number i times container.FenceEvery.
func (m *Map) fence(i uint64) (uint64, error) {
	if i == 0 {
		return 0, nil
	}
	return m.f.Word(m.fencesAt + 8*i)
}

func (s sorted) following(r stored, key []byte, _ uint64) (next stored, ok bool, err error) {
	if r.end() == s.recordsLen {
		return next, false, nil
	}
	err = s.read(&next, r.end(), keyOnly, nil)
	return next, err == nil && next.compare(key) == 0, err
}

func (s sorted) checks() []check {
	checks := []check{s.verifyTree}
	for first := uint64(0); first == 0 || first < s.info.Records; first += checkLen {
		checks = append(checks, func(v *verifier) error { return s.verifyFrom(v, first) })
	}
	return checks
}

// verifyFrom checks up to checkLen records, from one that has a fence.
func (s sorted) verifyFrom(v *verifier, number uint64) error {
	// Walking up from the fence before gives the last key, and the offset that the fence must have.
	var w walker
	if number > 0 {
		offset, err := s.fence(number/container.FenceEvery - 1)
		if err != nil {
			return err
		}
		w = s.walkerBefore(offset)
		for range container.FenceEvery {
			if !w.next() {
				return cmp.Or(w.err, s.f.Corrupt(container.Fences, 0, "a fence is not at its record"))
			}
		}
	}
	lastKey, lastDeleted := bytes.Clone(w.at.Key), w.at.Deleted
	return s.verifyRecords(v, number, min(number+checkLen, s.info.Records), w.at.end(), func(r *stored, h uint64, inSlot bool) (bool, error) {
		if number%container.FenceEvery == 0 {
			at := 8 * (number / container.FenceEvery)
			if offset, err := s.f.Word(s.fencesAt + at); err != nil || offset != r.offset {
				return false, cmp.Or(err, s.f.Corrupt(container.Fences, at, "a fence is not at its record"))
			}
		}
		order := bytes.Compare(lastKey, r.Key)
		isFirst := order < 0 || number == 0
		if order > 0 || !isFirst && lastDeleted {
			return false, v.bad(r, "is out of order, or follows its tombstone")
		}
		lastKey, lastDeleted, number = append(lastKey[:0], r.Key...), r.Deleted, number+1
		if !isFirst || inSlot {
			return isFirst, nil
		}
		found, ok, err := s.search(r.Key, h)
		if err == nil && (!ok || found.offset != r.offset) {
			err = v.bad(r, "does not lead to its record")
		}
		return true, err
	})
}

// verifyTree checks that each stretch begins at a record, and that its separator parts that record's
// key from the one before.
func (s sorted) verifyTree(v *verifier) error {
	if !s.hasTree {
		return nil
	}
	w, first := s.walkerBefore(0), true
	return s.tree.Walk(func(separator []byte, offset uint64) error {
		sound := offset == 0
		if !first {
			for w.at.end() < offset && w.next() {
			}
			sound = w.at.end() == offset && bytes.Compare(w.at.Key, separator) < 0
		}
		if first = false; !sound || !w.next() || bytes.Compare(separator, w.at.Key) > 0 {
			return cmp.Or(w.err, s.f.Corrupt(container.Heads, 0, "the search tree does not match the records"))
		}
		return v.step()
	})
}
