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
	records records // in key order for the sorted layout, and otherwise in the order added
	lengths lengths
	hasher  *keyhash.Hasher

	params container.MapParams
	codec  record.Codec
	buf    []byte
}

func (m *mapBuild) write() (params []byte, hasher *keyhash.Hasher, err error) {
	m.params.Layout, m.params.Compression = uint64(m.opts.Layout), uint64(m.opts.Compression)
	if m.opts.Compression != format.Uncompressed {
		if err := m.compress(); err != nil {
			return nil, nil, err
		}
	}
	switch m.opts.Layout {
	case format.Sorted:
		err = m.writeSorted()
	case format.Arrival:
		err = m.writeArrival()
	case format.Inline:
		err = m.writeInline()
	}
	return container.EncodeParams(&m.params), m.hasher, err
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

// put writes a record through m.buf, and returns its length.
func (m *mapBuild) put(w io.Writer, key, value []byte, deleted bool) (n uint64, err error) {
	const bufLen = 64 << 10
	m.buf = append(m.codec.AppendHeader(m.buf, len(key), len(value), deleted), key...)
	if len(m.buf)+len(value) < bufLen {
		m.buf = append(m.buf, value...)
	} else if err = m.flush(w); err == nil {
		_, err = w.Write(value)
	}
	return m.codec.HeaderLen + uint64(len(key)+len(value)), err
}

func (m *mapBuild) flush(w io.Writer) error {
	_, err := w.Write(m.buf)
	m.buf = m.buf[:0]
	return err
}
