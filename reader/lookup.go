package reader

import (
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/tetris"
)

// A map's lookup takes the first of three paths that is sure of the answer: the kernel, its twin
// lookup, or search.

// find returns a key's stored value.
func (m *Map) find(key []byte) ([]byte, State, error) {
	at, n := kernel.Find(m.kernel, raw.Of(key), len(key))
	return m.settle(key, at, n)
}

// settle ends find, given the kernel's answer.
func (m *Map) settle(key []byte, at raw.Mem, n int) ([]byte, State, error) {
	if n == kernel.Unsure {
		return m.lookup(key, m.hasher.Hash(key))
	}
	value, state := fromKernel(at, n)
	return value, state, nil
}

// findHashed is find for a caller that has the key's hash.
func (m *Map) findHashed(key []byte, h uint64) ([]byte, State, error) {
	at, n := kernel.FindHashed(m.kernel, raw.Of(key), len(key), h)
	if n == kernel.Unsure {
		return m.lookup(key, h)
	}
	value, state := fromKernel(at, n)
	return value, state, nil
}

func fromKernel(at raw.Mem, answer int) ([]byte, State) {
	switch answer {
	case kernel.Absent:
		return nil, Absent
	case kernel.Deleted:
		return nil, Deleted
	}
	return at.Bytes(0, uint64(answer)), Present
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
	if !m.hasCells {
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
		if m.linked {
			return m.lookupLinked(key, h, ref>>record.TagBits)
		}
		at = m.recordsAt + ref>>record.TagBits
	}

	header := mem.U64(at)
	keyLen, valueLen := m.codec.KeyLen(header), m.codec.ValueLen(header)
	size := m.codec.HeaderLen + keyLen + valueLen
	if size > m.cellLen {
		if m.hasCells {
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
			return m.lookupInRuns(key, h)
		}
		return nil, Absent, nil
	case m.codec.Deleted(header):
		return nil, Deleted, nil
	}
	return mem.Bytes(at+keyLen, valueLen), Present, nil
}

// lookupLinked ends lookup in the packed layout, given the offset of a record with the right tag.
// Few keys that come so far are absent, so it leaves those to search.
func (m *Map) lookupLinked(key []byte, h, offset uint64) ([]byte, State, error) {
	f, at := m.f, m.recordsAt+offset
	header := f.Mem.U64(at)
	link, extraLen := m.codec.Links.Decode(header)
	keyLen, valueLen := m.codec.KeyLen(header), m.codec.ValueLen(header)
	prefixAt, restAt := at-link.Distance, at+m.codec.HeaderLen+extraLen
	valueAt := restAt + keyLen - link.Shared
	end := valueAt + valueLen
	if keyLen != uint64(len(key)) || !link.Within(offset, keyLen) || end > m.recordsAt+m.recordsLen ||
		!f.Ready() && (end-prefixAt > container.PageLen || !f.Passed(prefixAt) || !f.Passed(end)) ||
		string(f.Mem.Bytes(restAt, valueAt-restAt)) != string(key[link.Shared:]) ||
		string(f.Mem.Bytes(prefixAt, link.Shared)) != string(key[:link.Shared]) {
		return m.lookupSlowly(key, h)
	}
	if m.codec.Deleted(header) {
		return nil, Deleted, nil
	}
	return f.Mem.Bytes(valueAt, valueLen), Present, nil
}
