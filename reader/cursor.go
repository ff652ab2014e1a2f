package reader

import (
	"errors"
	"fmt"
)

// ErrUnordered marks a request for keys in order, made of a map whose layout has none.
var ErrUnordered = errors.New("the map is not in key order")

func (m *Map) needOrder() error {
	if m.info.Layout.Ordered() {
		return nil
	}
	return fmt.Errorf("%w: its layout is %v, and only the sorted and packed layouts can be read by range", ErrUnordered, m.info.Layout)
}

// Record is a key with one value, or a tombstone.
type Record struct {
	Key, Value []byte
	Deleted    bool
}

// Cursor moves both ways through a map in key order, or through a stack of them. It stops at every
// record that no newer segment hides: at tombstones, and at each of a key's values. It is for one
// goroutine at a time.
//
// Each move reports whether the cursor is now at a record. If not, it has gone off an end, from
// which a step the other way brings it back, or it has failed for good: see Err. A new cursor
// is off both ends, so Next takes it to the first record and Prev to the last.
type Cursor struct {
	top    *levelWalker // the one that is at the current record; nil if there is none
	levels []levelWalker
	merge  *merge // nil if there is one level
	off    end
	err    error
	value  []byte // decoded
	sought []byte
	room   [1]levelWalker // saves an allocation where there is one level
}

// end says which end a cursor has gone off.
type end uint8

const (
	bothEnds end = iota
	firstEnd
	lastEnd
)

// Cursor returns a new cursor, or an error that matches [ErrUnordered].
func (m *Map) Cursor() (*Cursor, error) {
	if err := m.needOrder(); err != nil {
		return nil, err
	}
	return newCursor(m.alone[:]), nil
}

func newCursor(levels []level) *Cursor {
	c := new(Cursor)
	if c.levels = c.room[:]; len(levels) != 1 {
		c.levels, c.merge = make([]levelWalker, len(levels)), newMerge(len(levels))
	}
	for i := range levels {
		c.levels[i].level = &levels[i]
	}
	return c
}

// Record returns the current record, or the zero Record. Its slices are valid only until the next
// move if the map is behind an io.ReaderAt, and so is a compressed value, and a packed map's key.
func (c *Cursor) Record() Record {
	// With one return, the compiler copies the record once and not three times.
	r := &noRecord
	if c.top != nil {
		r = &c.top.at.Record
	}
	return *r
}

var noRecord Record

// Err returns the error that stopped the cursor, if any.
func (c *Cursor) Err() error { return c.err }

// First moves to the first record.
func (c *Cursor) First() bool { return c.place(forwards, (*levelWalker).first) && c.present() }

// Last moves to the last record.
func (c *Cursor) Last() bool { return c.place(backwards, (*levelWalker).last) && c.present() }

// Seek moves to the first record whose key is not less than key.
func (c *Cursor) Seek(key []byte) bool { return c.seek(key) && c.present() }

// Next moves to the next record.
func (c *Cursor) Next() bool {
	w := c.top
	switch {
	case w == nil:
		return c.off != lastEnd && c.First()
	case c.merge != nil:
		return c.stepMerged(forwards) && c.present()
	}
	if w.step() {
		// This is present, for when it has nothing to do.
		return w.m.values == nil && w.m.intact() || c.present()
	}
	return c.landed(w, w.next(), forwards) && c.present()
}

// Prev moves to the record before.
func (c *Cursor) Prev() bool { return c.prev() && c.present() }

// The moves below stop short of reading a value.

func (c *Cursor) prev() bool {
	switch {
	case c.top == nil:
		return c.off != firstEnd && c.place(backwards, (*levelWalker).last)
	case c.merge != nil:
		return c.stepMerged(backwards)
	}
	return c.landed(c.top, c.top.prev(), backwards)
}

func (c *Cursor) seek(key []byte) bool {
	c.sought = append(c.sought[:0], key...) // it may be the current record's, which reading on would overwrite
	if c.merge != nil && c.err == nil {
		return c.seekMerged(c.sought)
	}
	return c.place(forwards, func(w *levelWalker) bool { return w.seek(c.sought) })
}

// place moves every level's walker, and stops at the record that comes first in a direction.
func (c *Cursor) place(d direction, move func(*levelWalker) bool) bool {
	switch {
	case c.err != nil:
		return false
	case c.merge != nil:
		return c.placeMerged(d, move)
	}
	return c.landed(&c.levels[0], move(&c.levels[0]), d)
}

// landed ends a move in a direction, which has brought w to the cursor's new record if ok is set.
func (c *Cursor) landed(w *levelWalker, ok bool, d direction) bool {
	if c.top = w; w != nil && c.failed(w) || !ok || c.err != nil {
		if c.top, c.off = nil, lastEnd; d == backwards {
			c.off = firstEnd
		}
	}
	return c.top != nil
}

// failed takes over a walker's error, and reports whether it has one.
func (c *Cursor) failed(w *levelWalker) bool {
	err := w.m.check(w.err)
	if err != nil && c.err == nil {
		c.err = w.segment().blame(err)
	}
	return err != nil
}

// present makes the current record ready for the caller.
func (c *Cursor) present() bool {
	w := c.top
	if w.complete() {
		w.err = w.m.decodeInPlace(&w.at, &c.value)
	}
	return c.landed(w, true, forwards)
}
