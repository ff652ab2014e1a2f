package mmapidx

import "github.com/dovetail/dovetail/reader"

// Cursor moves both ways through a sorted map, as a [reader.Cursor] does. It is for one goroutine
// at a time.
type Cursor struct {
	guard *guard
	c     *reader.Cursor
	err   error
}

// Cursor returns a new cursor, or an error that matches [reader.ErrUnordered].
func (ix *Index) Cursor() (*Cursor, error) {
	c := &Cursor{guard: &ix.guard}
	if err := ix.do(func() (err error) { c.c, err = ix.r.Cursor(); return err }); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *Cursor) move(move func() bool) (ok bool) {
	if c.err == nil {
		c.err = c.guard.do(func() error { ok = move(); return c.c.Err() })
	}
	return ok && c.err == nil
}

// First moves to the first record, and reports whether there is one.
func (c *Cursor) First() bool { return c.move(c.c.First) }

// Last moves to the last record, and reports whether there is one.
func (c *Cursor) Last() bool { return c.move(c.c.Last) }

// Next moves to the next record, and reports whether there is one.
func (c *Cursor) Next() bool { return c.move(c.c.Next) }

// Prev moves to the record before, and reports whether there is one.
func (c *Cursor) Prev() bool { return c.move(c.c.Prev) }

// Seek moves to the first record whose key is not less than key, and reports whether there is one.
func (c *Cursor) Seek(key []byte) bool { return c.move(func() bool { return c.c.Seek(key) }) }

// Record returns the current record, or the zero Record.
func (c *Cursor) Record() reader.Record {
	if c.err != nil || c.guard.closed.Load() {
		return reader.Record{}
	}
	return c.c.Record()
}

// Err returns the error that stopped the cursor, if any.
func (c *Cursor) Err() error { return c.err }
