package reader

import (
	"bytes"
	"encoding/binary"
	"iter"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/record"
)

// Bounds say which records a scan yields. The zero value means all that are not tombstones.
type Bounds struct {
	From    []byte // the least key
	To      []byte // the first key that is left out; nil for none
	Prefix  []byte // with which every key begins
	Deleted bool   // yield tombstones too
}

func (b *Bounds) needOrder() bool { return len(b.From) > 0 || b.To != nil || len(b.Prefix) > 0 }

func (b *Bounds) start() []byte {
	if bytes.Compare(b.From, b.Prefix) > 0 {
		return b.From
	}
	return b.Prefix
}

// reaches reports whether a key that is not before the start is not past the end either.
func (b *Bounds) reaches(key []byte) bool {
	return (b.To == nil || bytes.Compare(key, b.To) < 0) && bytes.HasPrefix(key, b.Prefix)
}

// All returns every record but tombstones. See Scan.
func (m *Map) All() iter.Seq2[Record, error] { return m.Scan(Bounds{}) }

// Range returns the records with from <= key < to. A nil bound is no bound. See Scan.
func (m *Map) Range(from, to []byte) iter.Seq2[Record, error] {
	return m.Scan(Bounds{From: from, To: to})
}

// Prefix returns the records whose keys begin with prefix. See Scan.
func (m *Map) Prefix(prefix []byte) iter.Seq2[Record, error] { return m.Scan(Bounds{Prefix: prefix}) }

// Scan returns the records within bounds, in the layout's order. A key's values come in the order
// in which they were added. Only a sorted map can be given bounds on its keys; any other yields
// an error that matches [ErrUnordered]. An error comes last, with the zero Record.
//
// Over an io.ReaderAt, or if the map is compressed, a record's slices are valid only until the next.
func (m *Map) Scan(bounds Bounds) iter.Seq2[Record, error] {
	return func(yield func(Record, error) bool) {
		var err error
		if bounds.needOrder() {
			err = m.scanRange(&bounds, yield)
		} else {
			err = m.scanAll(bounds.Deleted, yield)
		}
		if err != nil {
			yield(Record{}, err)
		}
	}
}

func (m *Map) scanRange(bounds *Bounds, yield func(Record, error) bool) error {
	c, err := m.Cursor()
	if err != nil {
		return err
	}
	for ok := c.Seek(bounds.start()); ok && bounds.reaches(c.record.Key); ok = c.Next() {
		if (bounds.Deleted || !c.record.Deleted) && !yield(c.record, nil) {
			break
		}
	}
	return c.err
}

func (m *Map) scanAll(deleted bool, yield func(Record, error) bool) error {
	var out Record
	var buf []byte
	return m.walk(func(r *stored) (bool, error) {
		if r.deleted && !deleted {
			return true, nil
		}
		err := m.present(&out, r, &buf)
		return err == nil && yield(out, nil), err
	})
}

// walk visits every record, until visit returns false.
func (m *Map) walk(visit func(*stored) (more bool, err error)) (err error) {
	if m.cellLen != 0 {
		return m.walkCells(visit)
	}
	stream := m.f.Stream()
	var r stored
	for range m.info.Records {
		if !m.stepHeld(&r, &stream) {
			if r, err = m.recordAt(r.offset+r.size, &stream); err != nil {
				return err
			}
		}
		if more, err := visit(&r); !more {
			return err
		}
	}
	if r.offset+r.size != m.recordsLen {
		return m.f.Corrupt(container.Records, r.offset+r.size, "there are bytes after the last record")
	}
	return nil
}

func (m *Map) walkCells(visit func(*stored) (more bool, err error)) error {
	stream := m.f.Stream()
	var r stored
	for slot := range m.slots {
		cell, err := stream.From(m.arrayAt+slot*m.cellLen, m.cellLen)
		if err != nil {
			return err
		}
		var ref uint64
		var fits bool
		if r, ref, fits, err = m.parseCell(cell, slot); err == nil && !fits {
			r, err = m.recordAt(ref>>record.TagBits, nil)
		}
		if err != nil {
			return err
		}
		if more, err := visit(&r); !more {
			return err
		}
	}
	for i := range m.runs {
		_, rest, err := m.run(m.f, i)
		if err != nil {
			return err
		}
		if r, err = m.recordAt(binary.LittleEndian.Uint64(rest), nil); err != nil {
			return err
		}
		if more, err := visit(&r); !more {
			return err
		}
	}
	return nil
}
