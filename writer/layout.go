package writer

import (
	"io"
	"math"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/keyhash"
)

// layout is what a build must know of one. Each has a file of its own.
type layout struct {
	// write writes the records and all that leads to them, and returns the params.
	write func(*mapBuild) (params []byte, err error)
	// sortsByHash says that write sorts whole records, and so applies the duplicate policy by itself.
	sortsByHash bool
}

var layouts = [...]layout{
	format.Sorted:  {write: (*mapBuild).writeSorted},
	format.Arrival: {write: (*mapBuild).writeArrival},
	format.Inline:  {write: (*mapBuild).writeInline, sortsByHash: true},
	format.Packed:  {write: (*mapBuild).writePacked},
}

// lengths gathers the bounds of the records' lengths.
type lengths container.Lengths

var noLengths = lengths{MinKey: math.MaxUint64, MinValue: math.MaxUint64}

func (l *lengths) note(key, value int, deleted bool) {
	l.MinKey, l.MaxKey = min(l.MinKey, uint64(key)), max(l.MaxKey, uint64(key))
	l.MinValue, l.MaxValue = min(l.MinValue, uint64(value)), max(l.MaxValue, uint64(value))
	if deleted {
		l.Flagged = 1
	}
}

// mapBuild turns records into the sections of a map.
type mapBuild struct {
	*build
	records records // in key order for an ordered layout, and otherwise in the order added
	lengths lengths
	hasher  *keyhash.Hasher

	params container.MapParams
	codec  record.Codec
	buf    []byte
}

// prepare leaves out of m.records those that the duplicate policy drops, unless a sort will do so in
// time. Call it before write if the records are those of the log m.added. A merge has no need of it.
func (m *mapBuild) prepare() (err error) {
	// A sort by hash comes after compression, which is too late.
	if m.opts.Layout.Ordered() || layouts[m.opts.Layout].sortsByHash && m.opts.Compression == format.Uncompressed {
		return nil
	}
	m.records, err = m.withoutDropped(m.added)
	return err
}

func (m *mapBuild) write() (params []byte, hasher *keyhash.Hasher, err error) {
	m.params.Layout, m.params.Compression = uint64(m.opts.Layout), uint64(m.opts.Compression)
	if m.opts.Compression != format.Uncompressed {
		if err := m.compress(); err != nil {
			return nil, nil, err
		}
	}
	params, err = layouts[m.opts.Layout].write(m)
	return params, m.hasher, err
}

// fixLengths settles the encoding of the records' headers.
func (m *mapBuild) fixLengths() {
	if m.lengths != noLengths {
		m.params.Lengths = container.Lengths(m.lengths)
	}
	m.codec, _ = record.NewCodec(m.params.Lengths) // valid, since every length was checked
}

// releaseInput frees the logs that have been read for the last time: all but keep.
func (m *mapBuild) releaseInput(keep *extsort.Log) {
	for _, log := range m.logs {
		if log != keep {
			log.Close()
		}
	}
}

// countKey accounts for a record that comes from a sorted log.
func (m *mapBuild) countKey(r *extsort.Record) {
	if r.Deleted {
		m.params.Tombstones++
	} else if !r.Repeat {
		m.params.Keys++
	}
}

// countBytes accounts for a record's size.
func (m *mapBuild) countBytes(key, stored []byte) {
	m.params.Records++
	m.params.KeyBytes += uint64(len(key))
	if m.opts.Compression == format.Uncompressed {
		m.params.ValueBytes += uint64(len(stored))
	}
}

// put writes a whole record through m.buf, and returns its size.
func (m *mapBuild) put(w io.Writer, key, value []byte, deleted bool) (size uint64, err error) {
	m.buf = m.codec.AppendHeader(m.buf, len(key), len(value), deleted)
	size, err = m.putBody(w, key, value)
	return m.codec.HeaderLen + size, err
}

// putBody writes what follows a record's header, and returns the size of that.
func (m *mapBuild) putBody(w io.Writer, key, value []byte) (size uint64, err error) {
	const bufLen = 8 << 10
	if m.buf = append(m.buf, key...); len(m.buf)+len(value) < bufLen {
		m.buf = append(m.buf, value...)
	} else if err = m.flush(w); err == nil {
		_, err = w.Write(value)
	}
	return uint64(len(key) + len(value)), err
}

func (m *mapBuild) flush(w io.Writer) error {
	_, err := w.Write(m.buf)
	m.buf = m.buf[:0]
	return err
}
