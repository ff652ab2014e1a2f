package reader

import (
	"bytes"
	"iter"
)

// Bounds say which records a scan yields. The zero value means all that are not tombstones.
type Bounds struct {
	From    []byte // the least key
	To      []byte // the first key that is left out; nil for none
	Prefix  []byte // with which every key begins
	Deleted bool   // yield tombstones too
}

func (b Bounds) needOrder() bool { return len(b.From) > 0 || b.To != nil || len(b.Prefix) > 0 }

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
// in which they were added. Only a map in key order can be given bounds on its keys; any other yields
// an error that matches [ErrUnordered]. An error comes last, with the zero Record.
//
// A record's slices are valid only until the next record if the map is behind an io.ReaderAt, and so
// is a compressed value, and a packed map's key.
func (m *Map) Scan(bounds Bounds) iter.Seq2[Record, error] {
	return sequence(func(yield func(Record, error) bool) error {
		if bounds.needOrder() {
			return scanOrdered(m, bounds, yield)
		}
		return m.layout.scan(bounds.Deleted, yield)
	})
}

// sequence returns the sequence of what run yields, and then of its error, if it has one.
func sequence[T any](run func(yield func(T, error) bool) error) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		if err := run(yield); err != nil {
			var zero T
			yield(zero, err)
		}
	}
}

func scanOrdered(of ordered, bounds Bounds, yield func(Record, error) bool) error {
	c, err := of.Cursor()
	if err != nil {
		return err
	}
	return c.scan(bounds, yield)
}

// scan yields the records within bounds, from a new cursor.
func (c *Cursor) scan(bounds Bounds, yield func(Record, error) bool) error {
	endless := bounds.To == nil && len(bounds.Prefix) == 0
	var ok bool
	if start := bounds.start(); len(start) > 0 {
		ok = c.Seek(start)
	} else {
		ok = c.First()
	}
	for ; ok; ok = c.Next() {
		r := &c.top.at.Record
		if !endless && !bounds.reaches(r.Key) {
			c.failed(c.top) // in case the key was compared as zeros
			break
		}
		// Copying *r whole would stall, since wide loads must wait for the narrow stores that made it.
		if (bounds.Deleted || !r.Deleted) && !yield(Record{r.Key, r.Value, r.Deleted}, nil) {
			break
		}
	}
	return c.err
}
