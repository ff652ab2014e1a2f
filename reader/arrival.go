package reader

import (
	"cmp"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/record"
)

// arrival is the arrival layout: records end to end, and slots that refer to them. The layouts in
// key order build on it.
type arrival struct{ *Map }

func openArrival(m *Map, p *container.MapParams) (layout, error) {
	return arrival{m}, m.loadSlots(p, p.Records)
}

// loadSlots opens an array of references, which with the runs must lead to so many records.
func (m *Map) loadSlots(p *container.MapParams, indexed uint64) (err error) {
	if err := m.expectIndexed(indexed); err != nil {
		return err
	}
	if p.Records > m.recordsLen {
		return m.badParams("there are more records than bytes for them")
	}
	m.refBits = record.RefBits(m.recordsLen)
	m.refMask, m.span = bitpack.Mask(m.refBits), min(m.recordsLen/max(p.Records, 1), cacheLine)
	m.arrayAt, err = m.expect(container.Slots, bitpack.Bytes(p.Slots*m.refBits))
	return err
}

func (a arrival) slotBytes(slot uint64) (offset, n uint64) { return a.arrayAt + slot*a.refBits/8, 8 }

func (a arrival) slotContent(slot uint64) (r stored, ref uint64, err error) {
	ref, err = field(a.f, a.arrayAt, slot*a.refBits, a.refMask)
	return r, ref, err
}

func (a arrival) following(r stored, key []byte, h uint64) (stored, bool, error) {
	return a.inRuns(key, h, r.end())
}

func (a arrival) scan(tombstones bool, yield func(Record, error) bool) error {
	return newCursor(a.alone[:]).scan(Bounds{Deleted: tombstones}, yield)
}

// With no fences, the only way to a record is through all those before it, so there is one check.
func (a arrival) checks() []check {
	return []check{func(v *verifier) error { return a.verifyRecords(v, 0, a.info.Records, 0, v.unordered) }}
}

// verifyRecords has judge check the records with numbers from first up to end, the first of which is
// at an offset. It tells judge whether the record's slot refers to it, as nearly all do.
func (a arrival) verifyRecords(v *verifier, first, end, offset uint64, judge func(r *stored, h uint64, inSlot bool) (isFirst bool, err error)) error {
	w, ahead := a.walkerBefore(offset), a.walkerBefore(offset)
	var hashes, slots [batchLen]uint64
	for number := first; number < end; number++ {
		i := (number - first) % batchLen
		if i == 0 { // a batch of hashes lets the slots' cache misses overlap
			n := min(batchLen, end-number)
			for k := range n {
				if !ahead.next() {
					return cmp.Or(ahead.err, a.badParams("there are fewer records than the params say"))
				}
				hashes[k] = a.hasher.Hash(ahead.at.Key)
			}
			a.slotRefs(hashes[:n], slots[:n])
		}
		if !w.next() || !w.complete() {
			return cmp.Or(w.err, a.changed())
		}
		isFirst, err := judge(&w.at, hashes[i], slots[i] == record.Ref(w.at.offset, hashes[i]))
		if err != nil {
			return err
		}
		if err := v.count(&w.at, isFirst); err != nil {
			return err
		}
	}
	if end == a.info.Records && w.at.end() != a.recordsLen {
		return a.f.Corrupt(container.Records, w.at.end(), "there are bytes after the last record")
	}
	return nil
}

// slotRefs sets each of refs to the reference in the slot of a hash, or to one that no record has
// if that cannot be read quickly.
func (a arrival) slotRefs(hashes, refs []uint64) {
	const none = ^uint64(0)
	ready := a.f.Ready()
	if ready {
		a.stageSlots(a.f.Mem, hashes, refs)
	}
	for i, slot := range refs {
		if refs[i] = none; ready && slot < a.slots {
			refs[i] = bitpack.Word(a.f.Mem, 8*a.arrayAt+slot*a.refBits) & a.refMask
		}
	}
}
