package mmapidx

import (
	"github.com/dovetail/dovetail/reader"
)

// Cursor moves both ways through a map in key order, or a snapshot of such maps, as a [reader.Cursor]
// does. It is for one goroutine at a time.
type Cursor struct {
	guard *guard
	c     *reader.Cursor
	err   error
}

// Cursor returns a new cursor, or an error that matches [reader.ErrUnordered].
func (ix *Index) Cursor() (*Cursor, error) { return newCursor(&ix.guard, ix.r.Cursor) }

// Cursor returns a new cursor, which works until the snapshot is released. Every segment must be in
// key order, or the error matches [reader.ErrUnordered].
func (s *Snapshot) Cursor() (*Cursor, error) { return newCursor(&s.guard, s.v.r.Cursor) }

func newCursor(g *guard, open func() (*reader.Cursor, error)) (*Cursor, error) {
	c := &Cursor{guard: g}
	if err := g.do(func() (err error) { c.c, err = open(); return err }); err != nil {
		return nil, err
	}
	return c, nil
}

// admit reports whether the cursor may move. If so, a call must begin.
func (c *Cursor) admit() bool {
	if c.err == nil && !c.guard.admit() {
		c.err = ErrClosed
	}
	return c.err == nil
}

func (c *Cursor) move(move func(*reader.Cursor) bool) (ok bool) {
	if c.err == nil {
		ok, _, c.err = answer(c.guard, func() (bool, struct{}, error) { return move(c.c), struct{}{}, c.c.Err() })
	}
	return ok
}

// First moves to the first record, and reports whether there is one.
func (c *Cursor) First() bool { return c.move((*reader.Cursor).First) }

// Last moves to the last record, and reports whether there is one.
func (c *Cursor) Last() bool { return c.move((*reader.Cursor).Last) }

// Next moves to the next record, and reports whether there is one.
func (c *Cursor) Next() bool {
	if !c.admit() {
		return false
	}
	call := c.guard.begin()
	defer call.rescue(&c.err)
	ok := c.c.Next()
	if !ok && c.c.Err() != nil || !c.guard.intact() {
		c.err = call.fail(c.c.Err())
		return false
	}
	call.leave()
	return ok
}

// Prev moves to the record before, and reports whether there is one.
func (c *Cursor) Prev() bool { return c.move((*reader.Cursor).Prev) }

// Seek moves to the first record whose key is not less than key, and reports whether there is one.
func (c *Cursor) Seek(key []byte) bool {
	return c.move(func(c *reader.Cursor) bool { return c.Seek(key) })
}

// Record returns the current record, or the zero Record.
func (c *Cursor) Record() reader.Record {
	from := c.c // one return, as in the reader's
	if c.err != nil || c.guard.closed.Load() {
		from = &nowhere
	}
	return from.Record()
}

var nowhere reader.Cursor

// Err returns the error that stopped the cursor, if any.
func (c *Cursor) Err() error { return c.err }
