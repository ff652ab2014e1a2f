package reader

import (
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/tetris"
)

// find returns a key's stored value, by the fastest path that can: the kernel, lookup or search.
func (m *Map) find(key []byte, h uint64) ([]byte, State, error) {
	switch at, n := kernel.FindHashed(m.kernel, raw.Of(key), len(key), h); n {
	case kernel.Unsure:
		return m.lookup(key, h)
	case kernel.Absent:
		return nil, Absent, nil
	case kernel.Deleted:
		return nil, Deleted, nil
	default:
		return at.Bytes(0, uint64(n)), Present, nil
	}
}

// lookup is the kernel's twin, and the tuned path where there is no kernel. It settles the usual
// cases in memory, and leaves all else to search: pages that have not passed, runs, damage, and an
// io.ReaderAt. Its branches on what the file holds nearly always go one way, since a wrong guess
// about data that is late from memory throws away the work begun on the caller's next lookups.
func (m *Map) lookup(key []byte, h uint64) ([]byte, State, error) {
	f := m.f
	mem, careful := f.Mem, !f.Ready()
	groupAt, moveAt := m.offsets(h)
	if careful && (!f.Passed(groupAt) || !f.Passed(moveAt)) {
		return m.lookupSlowly(key, h)
	}
	slot := tetris.Group(mem.U64(groupAt)).Slot(h, mem.U16(moveAt))
	if slot >= m.slots {
		return m.lookupSlowly(key, h)
	}
	at := m.arrayAt + slot*m.cellLen
	if m.cellLen == 0 {
		bit := slot * m.refBits
		if at += bit / 8; careful && (!f.Passed(at) || !f.Passed(at+7)) {
			return m.lookupSlowly(key, h)
		}
		ref := mem.U64(at) >> (bit % 8) & m.refMask
		if uint8(ref) != uint8(h) {
			return nil, Absent, nil
		}
		if ref>>record.TagBits >= m.recordsLen {
			return m.lookupSlowly(key, h)
		}
		at = m.recordsAt + ref>>record.TagBits
	}

	header := mem.U64(at)
	keyLen, valueLen := m.codec.KeyLen(header), m.codec.ValueLen(header)
	size := m.codec.HeaderLen + keyLen + valueLen
	if size > m.cellLen {
		if m.cellLen != 0 {
			// The cell has a reference in place of the record, which has the same header.
			if careful && (!f.Passed(at) || !f.Passed(at+15)) {
				return m.lookupSlowly(key, h)
			}
			ref := mem.U64(at+m.codec.HeaderLen) & m.refMask
			if uint8(ref) != uint8(h) {
				return nil, Absent, nil
			}
			at = m.recordsAt + ref>>record.TagBits
		}
		if at+size > m.recordsAt+m.recordsLen {
			return m.lookupSlowly(key, h)
		}
	}
	if careful && (size > container.PageLen || !f.Passed(at) || !f.Passed(at+size)) {
		return m.lookupSlowly(key, h)
	}

	at += m.codec.HeaderLen
	switch stored := mem.Bytes(at, keyLen); {
	case string(stored) != string(key):
		if m.nearRuns(mem, h) && m.hasher.Hash(stored) == h {
			return m.lookupSlowly(key, h)
		}
		return nil, Absent, nil
	case m.codec.Deleted(header):
		return nil, Deleted, nil
	}
	return mem.Bytes(at+keyLen, valueLen), Present, nil
}

// GetBatch sets values[i] to what Get returns for keys[i], or to nil if that is not found. It is
// much faster than Get on a file larger than the processor's cache, since it has dozens of cache
// misses in flight at once. Values must be at least as long as keys.
func (m *Map) GetBatch(keys, values [][]byte) (err error) {
	if err := checkBatch(len(keys), len(values)); err != nil {
		return err
	}
	var hashes [batchLen]uint64
	direct := kernel.Of(m.holder)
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
	if m.cellLen == 0 {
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
