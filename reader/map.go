package reader

import (
	"fmt"
	"io"
	"sync/atomic"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/enum"
	"github.com/dovetail/dovetail/internal/heads"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
)

// Map reads a map, from byte strings to byte strings. Its answers are exact.
type Map struct {
	file
	table
	codec   record.Codec
	lengths container.Lengths
	layout  layout
	values  *decoder // nil unless values are compressed

	recordsAt, recordsLen uint64
	usualLen              uint64 // enough for most records

	// What the layout tells the tuned paths.
	hasCells         bool   // the combined array is of cells, and not of references
	linked           bool   // records may have links
	arrayAt          uint64 // the combined array
	cellLen          uint64 // 0 without cells
	refBits, refMask uint64 // the first is 0 with cells
	span             uint64 // from the first byte of a usual record to the last that is worth prefetching

	// What a layout in key order tells a walker.
	fencesAt, fences uint64
	tree             heads.Tree
	hasTree          bool

	bounds atomic.Pointer[keyRange] // nil until it is first needed
	alone  [1]level                 // the map as a stack of one
}

// New returns the map that data holds.
func New(data []byte, opts *Options) (*Map, error) {
	return open[Map](source{data: data}, format.Map, opts)
}

// NewAt returns the map in the first size bytes of r. For a map inside another file, use an
// [io.SectionReader].
func NewAt(r io.ReaderAt, size int64, opts *Options) (*Map, error) {
	tap, tapped := r.(*kernel.Tap)
	if tapped {
		r = tap.ReaderAt
	}
	m, err := open[Map](source{r: r, size: size}, format.Map, opts)
	if tapped && err == nil {
		tap.File = m.directKernel()
	}
	return m, err
}

func (m *Map) load() (err error) {
	var p container.MapParams
	if err := container.DecodeParams(m.f, &p); err != nil {
		return err
	}
	if p.Layout >= uint64(len(layouts)) || p.Compression > uint64(format.Small) {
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
	if max(p.Keys, p.Tombstones, p.Records) > format.MaxKeys || p.Keys+p.Tombstones > p.Records {
		return m.badParams("the counts of keys and records disagree")
	}
	records := m.f.Section(container.Records)
	m.recordsAt, m.recordsLen, m.lengths = records.Offset, records.Len, p.Lengths
	m.usualLen, m.alone[0].segments = usualRecordLen(&p, records.Len), []segment{{Map: m, number: -1}}
	if m.layout, err = layouts[p.Layout](m, &p); err != nil {
		return err
	}
	return m.loadDecoder()
}

// expectIndexed checks that the slots and the list of runs lead to so many records.
func (m *Map) expectIndexed(records uint64) error {
	if records != m.slots+m.runs {
		return m.badParams("the counts of keys, records and slots disagree")
	}
	return nil
}

// hasRepeats reports whether any key has several values.
func (m *Map) hasRepeats() bool { return m.info.Records != m.info.Keys+m.info.Tombstones }

func (m *Map) describeTo(k *kernel.File) bool {
	m.describeTable(k)
	k.ArrayAt, k.CellLen, k.SlotBits, k.RefMask = k.Start.From(m.arrayAt), m.cellLen, m.refBits, m.refMask
	k.RecordsAt, k.RecordsEnd = k.Start.From(m.recordsAt), k.Start.From(m.recordsAt+m.recordsLen)
	k.RecordsLen, k.Span = m.recordsLen, m.span
	k.DescribeRecords(&m.codec, m.linked)
	return true
}

// directKernel returns the kernel if the values that it finds need no decoding.
func (m *Map) directKernel() *kernel.File {
	if m.values != nil {
		return nil
	}
	return m.kernel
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
	// This is a fast copy of Lookup, with fewer calls on each path.
	if m.kernel == nil && m.values == nil {
		value, state, err := m.lookup(key, m.hasher.Hash(key))
		return value, state == Present, err
	}
	at, n := kernel.Find(m.kernel, raw.Of(key), len(key))
	switch {
	case n >= 0 && m.values == nil:
		return at.Bytes(0, uint64(n)), true, nil
	case n == kernel.Absent:
		return nil, false, nil
	}
	value, state, err := m.decoded(m.settle(key, at, n))
	return value, state == Present, err
}

// Lookup is Get for a caller that must tell a deleted key from an absent one.
func (m *Map) Lookup(key []byte) (value []byte, state State, err error) {
	return m.decoded(m.find(key))
}

// AppendGet appends a copy of key's value to buf. If there is none, it returns buf as it was.
func (m *Map) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	at, n := kernel.Find(m.kernel, raw.Of(key), len(key))
	if n > 0 && m.values == nil { // a fast copy of the rest
		return append(buf, at.Bytes(0, uint64(n))...), true, nil
	}
	stored, state, err := m.settle(key, at, n)
	if state != Present {
		return buf, false, err
	}
	value, err = m.appendValue(buf, stored)
	return value, err == nil, err
}
