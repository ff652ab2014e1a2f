package reader

import (
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/tetris"
)

// lookup is the tuned path to a key's stored value. It settles the usual cases in memory, and
// leaves all else to search: pages that have not passed, runs, damage, and an io.ReaderAt.
//
// Its time goes in cache misses, which the processor overlaps with those of the caller's next
// lookups as far as its window of instructions reaches. So it is one function with few
// instructions, and its branches on what the file holds nearly always go one way.
//
// If at is not 0, a batch has already found there the record or the cell to compare.
func (m *Map) lookup(key []byte, h, at uint64) ([]byte, State, error) {
	f := m.f
	mem, careful := f.Mem, !f.Ready()
	if at == 0 {
		groupAt, moveAt := m.offsets(h)
		if careful && !(f.Passed(groupAt) && f.Passed(moveAt)) {
			return m.lookupSlowly(key, h)
		}
		slot := tetris.Group(mem.U64(groupAt)).Slot(h, mem.U16(moveAt))
		if slot >= m.slots {
			return m.lookupSlowly(key, h)
		}
		if at = m.arrayAt + slot*m.cellLen; m.cellLen == 0 {
			bit := slot * m.refBits
			if at += bit / 8; careful && !(f.Passed(at) && f.Passed(at+7)) {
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
	}

	header := mem.U64(at)
	keyLen, valueLen := m.codec.KeyLen(header), m.codec.ValueLen(header)
	size := m.codec.HeaderLen + keyLen + valueLen
	if size > m.cellLen {
		if m.cellLen != 0 {
			// The cell has a reference in place of the record, which has the same header.
			if careful && !(f.Passed(at) && f.Passed(at+15)) {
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
	n := uint64(len(key))
	a, b := raw.Of(key), mem.From(at)
	switch {
	case keyLen != n:
		return m.mismatch(key, h, at, keyLen)
	case n-8 <= 32-8:
		// As in the hash, four overlapping words serve all these lengths with no branch.
		second := 8 + (n-16)&uint64(int64(n-16)>>63)
		if (a.U64(0)^b.U64(0))|(a.U64(second)^b.U64(second))|(a.U64(n-8-second)^b.U64(n-8-second))|(a.U64(n-8)^b.U64(n-8)) != 0 {
			return m.mismatch(key, h, at, n)
		}
	case n-33 <= 48-33:
		if (a.U64(0)^b.U64(0))|(a.U64(8)^b.U64(8))|(a.U64(16)^b.U64(16))|(a.U64(24)^b.U64(24))|
			(a.U64(n-16)^b.U64(n-16))|(a.U64(n-8)^b.U64(n-8)) != 0 {
			return m.mismatch(key, h, at, n)
		}
	default:
		return m.compare(key, h, at, header)
	}
	if m.codec.Deleted(header) {
		return nil, Deleted, nil
	}
	return mem.Bytes(at+n, valueLen), Present, nil
}

// compare ends a lookup of a key of any length. It is apart so that lookup makes no call that
// returns to it, and can keep all of its state in registers.
func (m *Map) compare(key []byte, h, at, header uint64) ([]byte, State, error) {
	mem, n := m.f.Mem, uint64(len(key))
	switch {
	case string(mem.Bytes(at, n)) != string(key):
		return m.mismatch(key, h, at, n)
	case m.codec.Deleted(header):
		return nil, Deleted, nil
	}
	return mem.Bytes(at+n, m.codec.ValueLen(header)), Present, nil
}

// mismatch ends a lookup whose slot holds another key: the n bytes at an offset.
func (m *Map) mismatch(key []byte, h, at, n uint64) ([]byte, State, error) {
	if !m.nearRuns(m.f.Mem, h) || m.hasher.Hash(m.f.Mem.Bytes(at, n)) != h {
		return nil, Absent, nil
	}
	return m.lookupSlowly(key, h)
}

// GetBatch sets values[i] to what Get returns for keys[i], or to nil if that is not found. It is
// much faster than Get on a file larger than the processor's cache, since it has dozens of cache
// misses in flight at once. Values must be at least as long as keys.
func (m *Map) GetBatch(keys, values [][]byte) error {
	if err := checkBatch(len(keys), len(values)); err != nil {
		return err
	}
	var hashes, places [batchLen]uint64
	raw.PrefetchSlices(keys[:min(len(keys), batchLen)])
	for len(keys) > 0 {
		n := min(len(keys), batchLen)
		m.hasher.HashBatch(keys[:n], hashes[:n])
		raw.PrefetchSlices(keys[n:min(len(keys), 2*n)])
		m.stage(hashes[:n], places[:n])
		for i, key := range keys[:n] {
			if values[i] = nil; places[i] == turnedAway {
				continue
			}
			value, state, err := m.lookup(key, hashes[i], places[i])
			if m.values != nil && state == Present {
				value, _, err = m.decode([]byte{}, value)
			}
			if values[i] = value; err != nil {
				return err
			}
		}
		keys, values = keys[n:], values[n:]
	}
	return nil
}

// turnedAway is the place of a key that a tag has shown to be absent. No record is at this offset.
const turnedAway = 1

// stage takes some hashes to their records together, asking for each cache line well before it is
// needed. It sets each place to lookup's at, or to turnedAway. Until all pages have passed, it sets
// them to 0: what it read is then good only for the prefetching.
func (m *Map) stage(hashes, places []uint64) {
	places = places[:len(hashes)]
	if !m.f.InMemory() {
		clear(places)
		return
	}
	mem, ready := m.f.Mem, m.f.Ready()
	var slots [batchLen]uint64
	m.stageSlots(mem, hashes, slots[:len(hashes)])
	if m.cellLen != 0 {
		for i, slot := range slots[:len(places)] {
			if places[i] = m.arrayAt + slot*m.cellLen; slot >= m.slots {
				places[i] = 0
			}
		}
		raw.Prefetch(mem, places, min(m.cellLen-1, cacheLine))
	} else {
		for i, slot := range slots[:len(places)] {
			places[i] = m.arrayAt + slot*m.refBits/8
		}
		raw.Prefetch(mem, places, 0)
		for i, slot := range slots[:len(places)] {
			if places[i] = 0; slot >= m.slots {
				continue
			}
			ref := bitpack.Word(mem, 8*m.arrayAt+slot*m.refBits) & m.refMask
			if uint8(ref) != uint8(hashes[i]) {
				places[i] = turnedAway
			} else if ref>>record.TagBits < m.recordsLen {
				places[i] = m.recordsAt + ref>>record.TagBits
			}
		}
		raw.Prefetch(mem, places, m.meanSpan)
	}
	if !ready {
		clear(places)
	}
}

const cacheLine = 64
