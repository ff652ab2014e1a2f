package reader

import (
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
)

// GetBatch sets values[i] to what Get returns for keys[i], or to nil if that is not found. It is
// much faster than Get on a file larger than the processor's cache, or on one that is not in memory,
// since it has dozens of reads in flight at once. Values must be at least as long as keys, and may be
// the same slice.
func (m *Map) GetBatch(keys, values [][]byte) (err error) {
	if err := checkBatch(len(keys), len(values)); err != nil {
		return err
	}
	var hashes [batchLen]uint64
	direct := m.directKernel()
	raw.PrefetchSlices(keys[:min(len(keys), batchLen)])
	for len(keys) > 0 {
		n := min(len(keys), batchLen)
		m.hashBatch(keys, hashes[:n])
		m.stage(hashes[:n])
		for i, key := range keys[:n] {
			if at, size := kernel.FindHashed(direct, raw.Of(key), len(key), hashes[i]); size >= 0 {
				values[i] = at.Bytes(0, uint64(size))
			} else if size != kernel.Unsure {
				values[i] = nil
			} else if values[i], _, err = m.decoded(m.lookup(key, hashes[i])); err != nil {
				return err
			}
		}
		keys, values = keys[n:], values[n:]
	}
	return nil
}

// stage prefetches what looking some hashes up will read, one level at a time. Nothing that it
// reads decides an answer, so the pages need not have passed.
func (m *Map) stage(hashes []uint64) {
	if m.f.Cold() {
		m.fetch(hashes)
		return
	}
	if m.kernel != nil {
		kernel.Stage(m.kernel, hashes)
		return
	}
	if !m.f.InMemory() {
		return
	}
	var slotRoom, placeRoom [batchLen]uint64
	mem, slots, places := m.f.Mem, slotRoom[:len(hashes)], placeRoom[:len(hashes)]
	m.stageSlots(mem, hashes, slots)
	for i, slot := range slots {
		places[i] = m.arrayAt + slot*m.cellLen + slot*m.refBits/8
	}
	if !m.hasCells {
		raw.Prefetch(mem, places, 0)
		for i, slot := range slots {
			if slot >= m.slots {
				continue
			}
			if ref := bitpack.Word(mem, 8*m.arrayAt+slot*m.refBits) & m.refMask; uint8(ref) == uint8(hashes[i]) {
				places[i] = m.recordsAt + ref>>record.TagBits
			}
		}
	}
	raw.Prefetch(mem, places, m.span)
}

// fetch is stage for pages that may have to come from a disk or a network. It stops at the first
// error, which the lookups will meet for themselves.
func (m *Map) fetch(hashes []uint64) {
	var slots [batchLen]uint64
	var room [2 * batchLen]uint64
	places := room[:0]
	for _, h := range hashes {
		groupAt, moveAt := m.offsets(h)
		places = append(places, groupAt, moveAt)
	}
	m.f.Fetch(places, 8)

	places = room[:0]
	var slotLen uint64
	for i, h := range hashes {
		group, slot, err := m.slot(m.f, h)
		if err != nil {
			return
		}
		if slots[i] = m.slots; group.Size() > 0 {
			var at uint64
			at, slotLen = m.layout.slotBytes(slot)
			slots[i], places = slot, append(places, at)
		}
	}
	m.f.Fetch(places, slotLen)

	places = room[:0]
	back := min(m.codec.Links.DistanceMask, 8*cacheLine) // enough for most anchors
	for i, h := range hashes {
		if slots[i] == m.slots {
			continue
		}
		r, ref, err := m.layout.slotContent(slots[i])
		if err != nil {
			return
		}
		if offset := ref >> record.TagBits; r.held != whole && uint8(ref) == uint8(h) {
			places = append(places, m.recordsAt+offset-min(back, offset))
		}
	}
	m.f.Fetch(places, back+m.usualLen)
}
