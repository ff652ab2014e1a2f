package reader

import (
	"bytes"
	"encoding/binary"
	"iter"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/record"
)

// The plain path of a map, on which every read is checked. It serves every case.

// stored is a record as the file has it.
type stored struct {
	key, value []byte
	deleted    bool
	offset     uint64 // in the records section, or inCell
	size       uint64
}

// inCell is the offset of a record that is in its cell.
const inCell = ^uint64(0)

// recordLen returns the size of the record with a given header, and whether the header is in bounds.
func (m *Map) recordLen(header uint64) (uint64, bool) {
	return m.codec.Len(header), m.codec.KeyLen(header) <= m.lengths.MaxKey && m.codec.ValueLen(header) <= m.lengths.MaxValue
}

func (m *Map) parse(r *stored, b []byte, header, offset uint64) {
	valueAt := m.codec.HeaderLen + m.codec.KeyLen(header)
	size := valueAt + m.codec.ValueLen(header)
	r.key, r.value = b[m.codec.HeaderLen:valueAt:valueAt], b[valueAt:size:size]
	r.deleted, r.offset, r.size = m.codec.Deleted(header), offset, size
}

// firstWord returns the first eight bytes of b, or as many as it has.
func firstWord(b []byte) uint64 {
	if len(b) >= 8 {
		return binary.LittleEndian.Uint64(b)
	}
	var word [8]byte
	copy(word[:], b)
	return binary.LittleEndian.Uint64(word[:])
}

// recordAt reads the record at an offset in the records section, through a stream if there is one.
func (m *Map) recordAt(offset uint64, stream *container.Stream) (r stored, err error) {
	if offset >= m.recordsLen {
		return stored{}, m.f.Corrupt(container.Records, m.recordsLen, "a reference leads past the section's end")
	}
	var b []byte
	if stream != nil {
		b, err = stream.From(m.recordsAt+offset, 8)
	} else {
		b, err = m.f.Peek(m.recordsAt+offset, 8, m.usualLen)
	}
	if err != nil {
		return stored{}, err
	}
	header := binary.LittleEndian.Uint64(b)
	size, ok := m.recordLen(header)
	switch {
	case !ok || size > m.recordsLen-offset:
		err = m.f.Corrupt(container.Records, offset, "a record's lengths are out of range")
	case size > uint64(len(b)) && stream != nil:
		b, err = stream.From(m.recordsAt+offset, size)
	case size > uint64(len(b)):
		b, err = m.f.Bytes(m.recordsAt+offset, size)
	}
	if err != nil {
		return stored{}, err
	}
	m.parse(&r, b, header, offset)
	return r, nil
}

// stepHeld moves r on to the next record if that is sound and the stream has all of it already,
// as is nearly always so in a scan.
func (m *Map) stepHeld(r *stored, stream *container.Stream) bool {
	offset := r.offset + r.size
	b := stream.Held(m.recordsAt + offset)
	if len(b) < 8 {
		return false
	}
	header := binary.LittleEndian.Uint64(b)
	if size, ok := m.recordLen(header); !ok || size > min(uint64(len(b)), m.recordsLen-offset) {
		return false
	}
	m.parse(r, b, header, offset)
	return true
}

// parseCell returns the record in a slot's cell or, if it did not fit there, the reference to it.
func (m *Map) parseCell(cell []byte, slot uint64) (r stored, ref uint64, fits bool, err error) {
	header := firstWord(cell)
	size, ok := m.recordLen(header)
	if !ok || size > m.cellLen && m.cellLen < m.codec.HeaderLen+record.RefLen {
		return r, 0, false, m.f.Corrupt(container.Cells, slot*m.cellLen, "a record's lengths are out of range")
	}
	if size <= m.cellLen {
		m.parse(&r, cell, header, inCell)
		return r, 0, true, nil
	}
	return r, firstWord(cell[m.codec.HeaderLen:]) & m.refMask, false, nil
}

// inSlot returns the record in a slot, unless its tag shows that its hash is not h.
func (m *Map) inSlot(slot, h uint64) (r stored, ok bool, err error) {
	var ref uint64
	if m.cellLen == 0 {
		ref, err = field(m.f, m.arrayAt, slot*m.refBits, m.refMask)
	} else {
		var cell []byte
		if cell, err = m.f.Bytes(m.arrayAt+slot*m.cellLen, m.cellLen); err == nil {
			r, ref, ok, err = m.parseCell(cell, slot)
		}
	}
	if ok || err != nil || uint8(ref) != uint8(h) {
		return r, ok, err
	}
	r, err = m.recordAt(ref>>record.TagBits, nil)
	return r, err == nil, err
}

// search returns a key's first record.
func (m *Map) search(key []byte, h uint64) (r stored, ok bool, err error) {
	group, slot, err := m.slot(m.f, h)
	if err != nil {
		return r, false, err
	}
	if group.Size() > 0 {
		if r, ok, err = m.inSlot(slot, h); !ok || bytes.Equal(r.key, key) {
			return r, ok, err
		}
		if !group.HasRuns() || m.hasher.Hash(r.key) != h {
			return stored{}, false, nil
		}
	}
	if !group.HasRuns() {
		return stored{}, false, nil
	}
	return m.inRuns(key, h, 0)
}

// inRuns returns the first of a key's records in the list of runs whose offset is at least from.
func (m *Map) inRuns(key []byte, h, from uint64) (r stored, ok bool, err error) {
	i, err := m.searchRuns(m.f, h, func(rest []byte) (bool, error) {
		r, err := m.recordAt(binary.LittleEndian.Uint64(rest), nil)
		order := bytes.Compare(r.key, key)
		return order < 0 || order == 0 && r.offset < from, err
	})
	if err != nil || i == m.runs {
		return r, false, err
	}
	hash, rest, err := m.run(m.f, i)
	if err != nil || hash != h {
		return r, false, err
	}
	r, err = m.recordAt(binary.LittleEndian.Uint64(rest), nil)
	return r, err == nil && bytes.Equal(r.key, key), err
}

func (m *Map) lookupSlowly(key []byte, h uint64) ([]byte, State, error) {
	r, ok, err := m.search(key, h)
	switch {
	case !ok:
		return nil, Absent, err
	case r.deleted:
		return nil, Deleted, nil
	}
	return r.value, Present, nil
}

// following returns the record after r that has the same key.
func (m *Map) following(r stored, h uint64) (stored, bool, error) {
	switch {
	case m.info.Records == m.info.Keys+m.info.Tombstones:
		return stored{}, false, nil
	case m.info.Layout != format.Sorted:
		return m.inRuns(r.key, h, r.offset+1) // which is 0 after inCell
	case r.offset+r.size == m.recordsLen:
		return stored{}, false, nil
	}
	next, err := m.recordAt(r.offset+r.size, nil)
	return next, err == nil && bytes.Equal(next.key, r.key), err
}

// Values returns all of a key's values, in the order in which they were added. An error comes
// last, with a nil value.
func (m *Map) Values(key []byte) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		h := m.hasher.Hash(key)
		r, ok, err := m.search(key, h)
		for ok && !r.deleted {
			var value []byte
			if value, _, err = m.decoded(r.value, Present, nil); err != nil {
				break
			}
			if !yield(value, nil) {
				return
			}
			r, ok, err = m.following(r, h)
		}
		if err != nil {
			yield(nil, err)
		}
	}
}
