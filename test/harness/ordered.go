package harness

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// nearest is a Table that can answer with another key than the one asked for.
type nearest interface {
	Floor(key []byte) (reader.Record, bool, error)
	LongestPrefix(key []byte) (reader.Record, bool, error)
}

// measurable is a Table that knows where in its file a key lies.
type measurable interface {
	KeyRange() (first, last []byte, err error)
	EstimateBytes(from, to []byte) (int64, error)
	Info() reader.Info
}

// The checks pass over a table that lacks these methods, so a changed one must not go unnoticed.
var (
	_ = []nearest{(*reader.Map)(nil), (*reader.Stack)(nil), (*mmapidx.Index)(nil), (*mmapidx.Snapshot)(nil)}
	_ = []measurable{(*reader.Map)(nil), (*mmapidx.Index)(nil)}
)

// orderedCalls returns the ways to read a table whose keys are in order.
func (c *checker) orderedCalls(t Table) []func() {
	calls := []func(){
		c.each(func(l *Lookup) { c.scanFrom(t, l.Key) }),
		c.each(func(l *Lookup) { c.walkBack(t, l.Key) }),
	}
	if t, ok := t.(nearest); ok {
		calls = append(calls,
			c.each(func(l *Lookup) { c.greatest("Floor", t.Floor, l.Key, func([]byte) bool { return true }) }),
			c.each(func(l *Lookup) {
				c.greatest("LongestPrefix", t.LongestPrefix, l.Key, func(key []byte) bool { return bytes.HasPrefix(l.Key, key) })
			}))
	}
	if t, ok := t.(measurable); ok {
		calls = append(calls, func() { c.keyRange(t) }, c.each(func(l *Lookup) {
			n, err := t.EstimateBytes(l.Key, nil)
			none := c.Find(l.Key) == len(c.Records)
			c.note("EstimateBytes", l.Key, n >= 0 && n <= t.Info().FileBytes && (n == 0) == none, false, err)
		}))
	}
	return calls
}

// greatest checks a call that answers with the greatest live key that is at most key, and fits.
func (c *checker) greatest(name string, call func([]byte) (reader.Record, bool, error), key []byte, fits func([]byte) bool) {
	at := c.Find(append(slices.Clip(key), 0)) - 1
	for at >= 0 && (c.Records[at].Deleted || !fits(c.Records[at].Key)) {
		at--
	}
	got, ok, err := call(key)
	c.note(name, key, ok == (at >= 0) && (!ok || c.Records[c.Find(c.Records[at].Key)].Is(got)), ok, err)
}

func (c *checker) keyRange(t measurable) {
	first, last, err := t.KeyRange()
	right := first == nil && last == nil
	if n := len(c.Records); n > 0 {
		right = first != nil && last != nil && bytes.Equal(first, c.Records[0].Key) && bytes.Equal(last, c.Records[n-1].Key)
	}
	c.note("KeyRange", nil, right, false, err)
}

// Find returns the place of the first record whose key is not less than key.
func (c *Contents) Find(key []byte) int {
	i, _ := slices.BinarySearchFunc(c.Records, key, func(r Record, key []byte) int { return bytes.Compare(r.Key, key) })
	return i
}

// CheckScan scans an ordered table within any bounds.
func (c *Contents) CheckScan(t Table, b reader.Bounds) Outcome {
	k := c.checker()
	k.scan(fmt.Sprintf("Scan of %.40x", [][]byte{b.From, b.To, b.Prefix}), t.Scan(b), slices.DeleteFunc(slices.Clone(c.Records), func(r Record) bool {
		return r.Deleted && !b.Deleted || !bytes.HasPrefix(r.Key, b.Prefix) ||
			bytes.Compare(r.Key, b.From) < 0 || b.To != nil && bytes.Compare(r.Key, b.To) >= 0
	}))
	return k.Outcome
}

// scanFrom scans a few records from key on.
func (c *checker) scanFrom(t Table, key []byte) {
	from := c.Find(key)
	to := min(from+2, len(c.Records))
	bounds := reader.Bounds{From: key}
	if to < len(c.Records) {
		bounds.To, to = append([]byte{}, c.Records[to].Key...), c.Find(c.Records[to].Key)
	}
	live := slices.DeleteFunc(slices.Clone(c.Records[from:to]), func(r Record) bool { return r.Deleted })
	c.scan("Scan by range", t.Scan(bounds), live)
}

// walkBack seeks a key, and steps back from there.
func (c *checker) walkBack(t Table, key []byte) {
	cursor, err := CursorOf(t)
	if err != nil {
		c.note("Cursor", key, false, false, err)
	}
	if err != nil || cursor == nil {
		return
	}
	at := c.Find(key)
	for i, ok := at, cursor.Seek(key); i >= max(at-2, -1); i, ok = i-1, cursor.Prev() {
		right := ok == (i >= 0 && i < len(c.Records)) && (!ok || c.Records[i].Is(cursor.Record()))
		c.note("a cursor", key, right, ok, cursor.Err())
	}
}
