package reader

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
)

// ErrUnordered marks a request for keys in order, made of a map whose layout has none.
var ErrUnordered = errors.New("the map is not in key order")

func (m *Map) needOrder() error {
	if m.info.Layout == format.Sorted {
		return nil
	}
	return fmt.Errorf("%w: its layout is %v, and only the sorted layout can be read by range", ErrUnordered, m.info.Layout)
}

// Record is a key with one value, or a tombstone.
type Record struct {
	Key, Value []byte
	Deleted    bool
}

// Cursor moves both ways through a sorted map. It stops at every record: at tombstones, and at
// each of a key's values. It is for one goroutine at a time.
//
// Each move reports whether the cursor is now at a record. If not, it has gone off an end, from
// which a step the other way brings it back, or it has failed for good: see Err. A new cursor
// is off both ends, so Next takes it to the first record and Prev to the last.
type Cursor struct {
	m      *Map
	stream container.Stream
	where  position
	index  uint64 // of the record among all
	at     stored
	record Record
	buf    []byte // the decoded value
	err    error

	// Records have no link backwards, so Prev keeps the offsets of those after one fence.
	offsets []uint64
	fence   uint64
}

type position uint8

const (
	unplaced position = iota
	beforeFirst
	atRecord
	afterLast
)

// Cursor returns a new cursor, or an error that matches [ErrUnordered].
func (m *Map) Cursor() (*Cursor, error) {
	if err := m.needOrder(); err != nil {
		return nil, err
	}
	return &Cursor{m: m, stream: m.f.Stream()}, nil
}

// Record returns the current record, or the zero Record. Over an io.ReaderAt, or if the map is
// compressed, its slices are valid only until the next move.
func (c *Cursor) Record() Record { return c.record }

// Err returns the error that stopped the cursor, if any.
func (c *Cursor) Err() error { return c.err }

// First moves to the first record.
func (c *Cursor) First() bool { return c.settle(c.read(0, 0)) }

// Last moves to the last record.
func (c *Cursor) Last() bool { return c.settle(c.before(c.m.info.Records)) }

// Next moves to the next record.
func (c *Cursor) Next() bool {
	switch c.where {
	case atRecord:
		return c.settle(c.step())
	case afterLast:
		return false
	}
	return c.First()
}

// Prev moves to the record before.
func (c *Cursor) Prev() bool {
	switch c.where {
	case atRecord:
		return c.settle(c.before(c.index))
	case beforeFirst:
		return false
	}
	return c.Last()
}

// Seek moves to the first record whose key is not less than key.
func (c *Cursor) Seek(key []byte) bool {
	if !c.m.f.InMemory() {
		key = bytes.Clone(key) // it may be the current record's, which reading on would overwrite
	}
	after, err := bisect(c.m.fences, func(fence uint64) (bool, error) {
		offset, err := c.m.fenceAt(fence)
		if err != nil {
			return false, err
		}
		r, err := c.m.recordAt(offset, nil)
		return bytes.Compare(r.key, key) < 0, err
	})
	ok := c.check(err) && c.readFence(max(after, 1)-1)
	for ok && bytes.Compare(c.at.key, key) < 0 {
		ok = c.step()
	}
	return c.settle(ok)
}

func (m *Map) fenceAt(fence uint64) (uint64, error) {
	if fence == 0 {
		return 0, nil
	}
	return m.f.Word(m.fencesAt + 8*fence)
}

func (c *Cursor) check(err error) bool {
	if c.err == nil {
		c.err = err
	}
	return c.err == nil
}

// read moves to a record, given its index and its offset.
func (c *Cursor) read(index, offset uint64) bool {
	if c.err != nil || index == c.m.info.Records {
		c.where = afterLast
		return false
	}
	c.where, c.index = atRecord, index
	c.at, c.err = c.m.recordAt(offset, &c.stream)
	return c.err == nil
}

func (c *Cursor) step() bool {
	if c.err == nil && c.index+1 < c.m.info.Records && c.m.stepHeld(&c.at, &c.stream) {
		c.index++
		return true
	}
	return c.read(c.index+1, c.at.offset+c.at.size)
}

func (c *Cursor) readFence(fence uint64) bool {
	offset, err := c.m.fenceAt(fence)
	return c.check(err) && c.read(fence*container.FenceEvery, offset)
}

// before moves to the record before the one with a given index.
func (c *Cursor) before(index uint64) bool {
	if index == 0 {
		c.where = beforeFirst
		return false
	}
	fence, nth := (index-1)/container.FenceEvery, (index-1)%container.FenceEvery
	if fence == c.fence && nth < uint64(len(c.offsets)) {
		return c.read(index-1, c.offsets[nth])
	}
	c.fence, c.offsets = fence, c.offsets[:0]
	for ok := c.readFence(fence); ok; ok = c.step() {
		if c.offsets = append(c.offsets, c.at.offset); c.index == index-1 {
			return true
		}
	}
	return false
}

// settle ends a move by making its record ready for the caller.
func (c *Cursor) settle(ok bool) bool {
	if ok {
		c.err = c.m.present(&c.record, &c.at, &c.buf)
	}
	if !ok || c.err != nil {
		c.record = Record{}
		return false
	}
	return true
}

// present turns a stored record into a Record, decoding its value into *buf if need be.
func (m *Map) present(to *Record, r *stored, buf *[]byte) (err error) {
	to.Key, to.Value, to.Deleted = r.key, r.value, r.deleted
	if r.deleted {
		to.Value = nil
	} else if m.values != nil {
		*buf, _, err = m.appendValue((*buf)[:0], r.value)
		to.Value = *buf
	}
	return err
}
