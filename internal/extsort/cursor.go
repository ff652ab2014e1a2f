package extsort

import (
	"bytes"
	"context"
	"slices"

	"github.com/dovetail/dovetail/internal/scratch"
	"github.com/dovetail/dovetail/internal/tournament"
)

// The bounds of the buffer through which a stretch is read.
const minWindow, maxWindow = 16 << 10, 256 << 10

// Cursor reads a log's records in order.
type Cursor struct {
	spool   *scratch.Spool
	readers []stretchReader
	tree    *tournament.Tree // nil for one stretch
	current *stretchReader
	large   []byte // a value that does not fit its reader's window
	compare bool   // Repeat has to be worked out
	lastKey []byte
	err     error
}

type stretchReader struct {
	record  Record
	window  []byte // what has been read and not yet parsed
	unread  stretch
	buf     []byte
	size    int     // of a window
	pending stretch // the record's value, if it is still in the spool
}

// Cursor returns a cursor before the first record. Nothing may be added afterwards.
func (l *Log) Cursor(ctx context.Context) (*Cursor, error) {
	if err := l.Flush(); err != nil {
		return nil, err
	}
	l.open, l.inFlight = new(chunk), nil
	fanIn := max(l.memory/4/max(minWindow, l.longest), 2)
	for len(l.stretches) > fanIn {
		if err := l.mergePass(ctx, fanIn); err != nil {
			return nil, err
		}
	}
	c := l.merge(l.stretches)
	c.compare = l.order != AsAdded && (l.repeats || len(l.stretches) > 1)
	return c, nil
}

// Sample returns a cursor over some of the records so far, which is valid until the next Add. They
// are neighbours in the log's order, as far as it has been established: the stretch that was begun
// last, and so all of them if they came in order.
func (l *Log) Sample() (*Cursor, error) {
	if err := l.Flush(); err != nil {
		return nil, err
	}
	return l.merge(l.stretches[max(len(l.stretches)-1, 0):]), nil
}

func (l *Log) merge(stretches []stretch) *Cursor {
	c := &Cursor{spool: l.spool, readers: make([]stretchReader, len(stretches))}
	size := min(max(l.memory/8/max(len(stretches), 1), minWindow), maxWindow)
	for i, s := range stretches {
		c.readers[i] = stretchReader{unread: s, size: size}
	}
	if l.order == ByKeyNewestFirst {
		slices.Reverse(c.readers)
	}
	if len(stretches) != 1 {
		c.tree = tournament.New(len(stretches), func(i int) ([]byte, bool) { return c.advance(&c.readers[i]) })
	}
	return c
}

// mergePass replaces every fanIn stretches with one.
func (l *Log) mergePass(ctx context.Context, fanIn int) error {
	spool := l.space.Spool(0)
	var merged []stretch
	var buf []byte
	for some := range slices.Chunk(l.stretches, fanIn) {
		start := spool.Len()
		c := l.merge(some)
		for r := c.Next(); r != nil; r = c.Next() {
			buf = append(appendHeader(buf, r), r.Key...)
			if len(buf)+len(r.Value) < maxWindow {
				buf = append(buf, r.Value...)
				continue
			}
			if err := writeAll(ctx, spool, buf, r.Value); err != nil {
				return err
			}
			buf = buf[:0]
		}
		if c.err != nil {
			return c.err
		}
		if err := writeAll(ctx, spool, buf); err != nil {
			return err
		}
		buf, merged = buf[:0], append(merged, stretch{start, spool.Len()})
	}
	l.spool.Close()
	l.spool, l.stretches, l.repeats = spool, merged, true
	return nil
}

func writeAll(ctx context.Context, spool *scratch.Spool, pieces ...[]byte) error {
	for _, piece := range pieces {
		if _, err := spool.Write(piece); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// Err returns the error that ended the cursor early, if one did.
func (c *Cursor) Err() error { return c.err }

// Next returns the next record, which is valid until the next call, or nil at the end.
func (c *Cursor) Next() *Record {
	first := c.current == nil
	if c.tree == nil {
		c.current = &c.readers[0]
		if _, ok := c.advance(c.current); !ok {
			return nil
		}
	} else {
		if !first {
			c.tree.Replace(c.advance(c.current))
		}
		winner, ok := c.tree.Winner()
		if !ok || c.err != nil {
			return nil
		}
		c.current = &c.readers[winner]
	}
	r := &c.current.record
	// Only the winner's large value is loaded, so that there is never more than one in memory.
	if p := &c.current.pending; p.end > p.start {
		if r.Value, c.err = c.spool.View(p.start, int(p.end-p.start), &c.large); c.err != nil {
			return nil
		}
		*p = stretch{}
	}
	if c.compare {
		r.Repeat = !first && bytes.Equal(r.Key, c.lastKey)
		c.lastKey = append(c.lastKey[:0], r.Key...)
	}
	return r
}

// advance parses a stretch's next record and returns its key.
func (c *Cursor) advance(s *stretchReader) ([]byte, bool) {
	if len(s.window) < longHeader && (!c.fill(s, longHeader) || len(s.window) == 0) {
		return nil, false
	}
	key, value, end := bounds(s.window)
	if end > len(s.window) {
		if !c.fill(s, value) {
			return nil, false
		}
		if end > len(s.window) {
			start := s.unread.start - int64(len(s.window))
			s.pending = stretch{start + int64(value), start + int64(end)}
			s.unread.start, s.window, end = s.pending.end, s.window[:value], value
		}
	}
	s.record.parseFlags(s.window)
	s.record.Key, s.record.Value = s.window[key:value], s.window[value:end]
	s.window = s.window[end:]
	return s.record.Key, true
}

// fill reads a new window that starts with the unparsed bytes, and has at least need if it can.
func (c *Cursor) fill(s *stretchReader, need int) bool {
	if c.err != nil {
		return false
	}
	start := s.unread.start - int64(len(s.window))
	n := min(int64(max(s.size, need)), s.unread.end-start)
	s.unread.start = start + n
	s.window, c.err = c.spool.View(start, int(n), &s.buf)
	return c.err == nil
}
