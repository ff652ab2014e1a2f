package reader

import (
	"bytes"
	"encoding/binary"
	"errors"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/record"
)

// stored is a record as the file has it: its value may be compressed, and in the packed layout
// its key is in two pieces, of which Key is the second.
type stored struct {
	Record
	prefix []byte // the first piece
	link   record.Link

	offset        uint64 // in the records section, or inCell
	valueAt, size uint64 // from the record's start
	held          extent
}

// inCell is the offset of a record that is in its cell.
const inCell = ^uint64(0)

// extent says how much of a record has been read. A value may be huge, so it is read, and its
// pages are checked, only when it is wanted.
type extent uint8

const (
	malformed extent = iota
	headerOnly
	keyOnly
	whole
)

func (r *stored) end() uint64 { return r.offset + r.size }

// compare orders the record's key against another.
func (r *stored) compare(key []byte) int {
	n := min(len(r.prefix), len(key))
	if order := bytes.Compare(r.prefix, key[:n]); order != 0 {
		return order
	}
	return bytes.Compare(r.Key, key[n:])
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

// parse decodes the record that b begins with, as far as b holds it, except for its key's prefix.
// The record may take up to room bytes.
func (m *Map) parse(r *stored, b []byte, offset, room uint64) extent {
	header, keyAt := firstWord(b), m.codec.HeaderLen
	keyLen, valueLen := m.codec.KeyLen(header), m.codec.ValueLen(header)
	sound := keyLen <= m.lengths.MaxKey && valueLen <= m.lengths.MaxValue
	if m.linked {
		link, extraLen := m.codec.Links.Decode(header)
		sound = sound && link.Within(offset, keyLen)
		r.link, keyAt, keyLen = link, keyAt+extraLen, keyLen-link.Shared
	}
	valueAt := keyAt + keyLen
	size := valueAt + valueLen
	r.offset, r.valueAt, r.size, r.Deleted = offset, valueAt, size, m.codec.Deleted(header)
	switch {
	case !sound || size > room:
		r.held = malformed
	case size <= uint64(len(b)):
		r.Key, r.Value, r.held = b[keyAt:valueAt:valueAt], b[valueAt:size:size], whole
		if r.Deleted {
			r.Value = nil
		}
	case valueAt <= uint64(len(b)):
		r.Key, r.Value, r.held = b[keyAt:valueAt:valueAt], nil, keyOnly
	default:
		r.held = headerOnly
	}
	return r.held
}

// read reads at least so much of the record at an offset in the records section, through a stream
// if there is one.
func (m *Map) read(r *stored, offset uint64, want extent, stream *container.Stream) error {
	if offset >= m.recordsLen {
		return m.f.Corrupt(container.Records, m.recordsLen, "a reference leads past the section's end")
	}
	// The first read is of the header, and may well bring all that is wanted.
	b, err := m.recordBytes(offset, 8, stream)
	if err == nil && m.parse(r, b, offset, m.recordsLen-offset) < want && r.held != malformed {
		n := r.size
		if want == keyOnly {
			n = r.valueAt
		}
		if b, err = m.recordBytes(offset, n, stream); err == nil {
			m.parse(r, b, offset, m.recordsLen-offset)
		}
	}
	switch {
	case err != nil:
		return err
	case r.held < want:
		return m.f.Corrupt(container.Records, offset, "a record's lengths are out of range")
	case m.linked:
		return m.readPrefix(r, stream)
	}
	return nil
}

// complete reads the value of a record, unless it has been read.
func (m *Map) complete(r *stored) error {
	if r.held == whole {
		return nil
	}
	return m.read(r, r.offset, whole, nil)
}

// recordBytes returns at least n bytes of the records section.
func (m *Map) recordBytes(offset, n uint64, stream *container.Stream) ([]byte, error) {
	if stream != nil {
		return stream.From(m.recordsAt+offset, n)
	}
	if m.f.Ready() { // nothing is left to check, so the first read can bring the whole record
		return m.f.Mem.Bytes(m.recordsAt+offset, m.recordsLen-offset+8), nil
	}
	b, err := m.f.Peek(m.recordsAt+offset, n, m.usualLen)
	if errors.Is(err, format.ErrCorrupt) { // the damage may lie past what is needed
		return m.f.Bytes(m.recordsAt+offset, n)
	}
	return b, err
}

// usualRecordLen returns how much to read of a record whose size is not known yet. Too little costs
// a second read, and too much pushes other pages out of the cache.
func usualRecordLen(p *container.MapParams, recordsLen uint64) uint64 {
	const slack = 256
	generous := 4*recordsLen/max(p.Records, 1) + slack
	if largest := p.MaxKey + p.MaxValue; largest <= generous {
		return 8 + min(largest, p.MinKey+p.MinValue+4*container.PageLen)
	}
	// A few records are far larger than the others, so the mean says little.
	return min(generous, p.MinKey+p.MinValue+4*slack)
}
