package shard

import (
	"cmp"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// Cursor moves both ways through a folder of maps in key order, as a [reader.Cursor] does through one
// map. A seek costs one in every shard. It is for one goroutine at a time.
type Cursor struct {
	folder *folder
	c      cursor
	closed error // set by a move that finds the folder closed
}

// cursor is package mmapidx's or package reader's.
type cursor interface {
	First() bool
	Last() bool
	Next() bool
	Prev() bool
	Seek(key []byte) bool
	Record() reader.Record
	Err() error
}

// Cursor returns a new cursor, or an error that matches [reader.ErrUnordered].
func (ix *Index) Cursor() (*Cursor, error) {
	s, err := ix.stack()
	if err != nil {
		return nil, err
	}
	c, err := s.cursor()
	return unlessFailed(&Cursor{folder: &ix.folder, c: c}, ix.blameSegment(err))
}

func (c *Cursor) mayMove() bool {
	if c.folder.closed.Load() {
		c.closed = mmapidx.ErrClosed
	}
	return c.closed == nil
}

// First moves to the first record, and reports whether there is one.
func (c *Cursor) First() bool { return c.mayMove() && c.c.First() }

// Last moves to the last record, and reports whether there is one.
func (c *Cursor) Last() bool { return c.mayMove() && c.c.Last() }

// Next moves to the next record, and reports whether there is one.
func (c *Cursor) Next() bool { return c.mayMove() && c.c.Next() }

// Prev moves to the record before, and reports whether there is one.
func (c *Cursor) Prev() bool { return c.mayMove() && c.c.Prev() }

// Seek moves to the first record whose key is not less than key, and reports whether there is one.
func (c *Cursor) Seek(key []byte) bool { return c.mayMove() && c.c.Seek(key) }

// Record returns the current record, or the zero Record. See [reader.Cursor.Record].
func (c *Cursor) Record() reader.Record {
	if c.folder.closed.Load() {
		return reader.Record{}
	}
	return c.c.Record()
}

// Err returns the error that stopped the cursor, if any.
func (c *Cursor) Err() error { return cmp.Or(c.closed, c.folder.blameSegment(c.c.Err())) }
