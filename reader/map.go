package reader

import (
	"cmp"
	"fmt"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/enum"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
)

// Map reads a map, from byte strings to byte strings. Its answers are exact.
type Map struct {
	file
	table
	codec record.Codec

	arrayAt               uint64 // the slots, or the cells
	cellLen               uint64 // 0 unless the layout is inline
	refBits, refMask      uint64
	recordsAt, recordsLen uint64
	usualLen              uint64 // enough for most records
	span                  uint64 // from the first byte of a usual record to the last that is worth prefetching
	fencesAt, fences      uint64
	lengths               container.Lengths
	values                *decoder // nil unless values are compressed
}

// New returns the map that data holds.
func New(data []byte, opts *Options) (*Map, error) {
	return open[Map](source{data: data}, format.Map, opts)
}

// NewAt returns the map in the first size bytes of r. For a map inside another file, use an
// [io.SectionReader].
func NewAt(r io.ReaderAt, size int64, opts *Options) (*Map, error) {
	return open[Map](source{r: r, size: size}, format.Map, opts)
}

func (m *Map) load() (err error) {
	var p container.MapParams
	if err := container.DecodeParams(m.f, &p); err != nil {
		return err
	}
	if p.Layout > uint64(format.Inline) || p.Compression > uint64(format.Small) {
		return fmt.Errorf("%w: this release does not know its layout or compression; upgrade to read it", format.ErrVersion)
	}
	i := &m.info
	i.Layout, i.Compression, i.CellBytes = format.Layout(p.Layout), format.Compression(p.Compression), int(p.CellLen)
	i.Keys, i.Tombstones, i.Records, i.KeyBytes, i.ValueBytes = p.Keys, p.Tombstones, p.Records, p.KeyBytes, p.ValueBytes

	var ok bool
	if m.codec, ok = record.NewCodec(p.Lengths); !ok {
		return m.badParams("the bounds of the records' lengths are out of range")
	}
	if m.table, err = m.loadTable(p.TableParams, 2, container.MapRunLen); err != nil {
		return err
	}
	// Only the sorted layout has records that no slot and no run leads to: a key's later values.
	indexed := p.Records
	if i.Layout == format.Sorted {
		indexed = p.Keys + p.Tombstones
	}
	if max(p.Keys, p.Tombstones, p.Records) > format.MaxKeys || p.Keys+p.Tombstones > p.Records || indexed != p.Slots+p.Runs {
		return m.badParams("the counts of keys, records and slots disagree")
	}
	records := m.f.Section(container.Records)
	m.recordsAt, m.recordsLen, m.lengths = records.Offset, records.Len, p.Lengths
	m.usualLen = m.codec.HeaderLen + min(p.MaxKey+p.MaxValue, 4*records.Len/max(p.Records, 1)+256)
	m.span = min(records.Len/max(p.Records, 1), cacheLine)
	return cmp.Or(m.loadArray(&p), m.loadDecoder())
}

func (m *Map) loadArray(p *container.MapParams) (err error) {
	if m.info.Layout == format.Inline {
		if p.CellLen < max(m.codec.HeaderLen, 1) || p.CellLen > record.MaxCellLen {
			return m.badParams("the size of a cell is out of range")
		}
		m.cellLen, m.span, m.refMask = p.CellLen, min(p.CellLen-1, cacheLine), bitpack.Mask(8*record.RefLen)
		m.arrayAt, err = m.expect(container.Cells, p.Slots*p.CellLen)
		return err
	}
	if p.Records > m.recordsLen {
		return m.badParams("there are more records than bytes for them")
	}
	m.refBits = record.RefBits(m.recordsLen)
	m.refMask = bitpack.Mask(m.refBits)
	m.arrayAt, err = m.expect(container.Slots, bitpack.Bytes(p.Slots*m.refBits))
	if err == nil && m.info.Layout == format.Sorted {
		m.fences = (p.Records + container.FenceEvery - 1) / container.FenceEvery
		m.fencesAt, err = m.expect(container.Fences, 8*m.fences)
	}
	return err
}

func (m *Map) describeTo(k *kernel.File) bool {
	m.describeTable(k)
	c := &m.codec
	k.HeaderLen, k.Flag, k.MinKey, k.MinValue = c.HeaderLen, c.Flag, c.MinKey, c.MinValue
	k.KeyMask, k.ValueField = bitpack.Mask(c.KeyBits), c.ValueBits<<8|c.KeyBits
	k.ArrayAt, k.CellLen, k.SlotBits, k.RefMask = k.Start.From(m.arrayAt), m.cellLen, m.refBits, m.refMask
	k.RecordsAt, k.RecordsEnd = k.Start.From(m.recordsAt), k.Start.From(m.recordsAt+m.recordsLen)
	k.RecordsLen, k.Span = m.recordsLen, m.span
	return true
}

// State is what a map knows of a key.
type State uint8

// The states of a key.
const (
	Absent  State = iota // there is no record
	Present              // there is a value
	Deleted              // there is a tombstone
)

var states = enum.New[State]("state", "absent", "present", "deleted")

// String returns "absent", "present" or "deleted".
func (s State) String() string { return states.Name(s) }

// Get returns the value of key, or the first if it has several. A deleted key is not found.
// A value that is found is never nil. If the map is compressed it is a new slice: use AppendGet
// to avoid the allocation.
func (m *Map) Get(key []byte) (value []byte, ok bool, err error) {
	if at, n := kernel.Find(kernel.Of(m.holder), raw.Of(key), len(key)); n >= 0 {
		return at.Bytes(0, uint64(n)), true, nil
	} else if n != kernel.Unsure {
		return nil, false, nil
	}
	value, state, err := m.decoded(m.find(key, m.hasher.Hash(key)))
	return value, state == Present, err
}

// Lookup is Get for a caller that must tell a deleted key from an absent one.
func (m *Map) Lookup(key []byte) (value []byte, state State, err error) {
	return m.decoded(m.find(key, m.hasher.Hash(key)))
}

// AppendGet appends a copy of key's value to buf. If there is none, it returns buf as it was.
func (m *Map) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	stored, state, err := m.find(key, m.hasher.Hash(key))
	if state != Present {
		return buf, false, err
	}
	return m.appendValue(buf, stored)
}
