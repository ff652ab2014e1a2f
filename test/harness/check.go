package harness

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
)

// Outcome is what came of reading a file in every way.
type Outcome struct {
	Right  int     // calls that gave the right answer
	Errors []error // of the calls that gave an error, and nothing wrong before it
	Wrong  error   // describes the first wrong answer
}

// Err returns nil if every call gave the right answer.
func (o Outcome) Err() error {
	if o.Wrong != nil || len(o.Errors) == 0 {
		return o.Wrong
	}
	return o.Errors[0]
}

// ErrBesides returns nil if every call gave the right answer or one of the allowed errors.
func (o Outcome) ErrBesides(allowed ...error) error {
	o.Errors = slices.DeleteFunc(slices.Clone(o.Errors), func(err error) bool {
		return slices.ContainsFunc(allowed, func(target error) bool { return errors.Is(err, target) })
	})
	return o.Err()
}

type checker struct {
	*Contents
	Outcome
	keys [][]byte
}

// note accounts for a call. A call that fails must not also claim to have found something.
func (c *checker) note(call string, key []byte, right, found bool, err error) {
	switch {
	case err != nil && !found:
		c.Errors = append(c.Errors, err)
	case err == nil && right:
		c.Right++
	case c.Wrong == nil:
		c.Wrong = fmt.Errorf("wrong answer from %s(%.100x), with error %v", call, key, err) //nolint:errorlint // it must match nothing
	}
}

func (c *Contents) checker() *checker {
	k := &checker{Contents: c, keys: make([][]byte, len(c.Lookups))}
	for i, l := range c.Lookups {
		k.keys[i] = l.Key
	}
	return k
}

// run makes the calls, from a given one on: whichever is first meets pages that have not passed.
func (c *checker) run(calls []func(), first int) Outcome {
	for i := range calls {
		calls[(first+i)%len(calls)]()
	}
	return c.Outcome
}

// Check reads ix in every way that its kind has. Which way goes first depends on first.
func (c *Contents) Check(ix Index, first int) Outcome {
	k := c.checker()
	return k.run(k.calls(ix), first)
}

// CheckOneWay reads ix in the way that Check would begin with.
func (c *Contents) CheckOneWay(ix Index, way int) Outcome {
	k := c.checker()
	calls := k.calls(ix)
	calls[way%len(calls)]()
	return k.Outcome
}

// CheckTable is Check for a stack.
func (c *Contents) CheckTable(t Table, first int) Outcome {
	k := c.checker()
	return k.run(k.tableCalls(t), first)
}

// calls returns a function for each way to read ix.
func (c *checker) calls(ix Index) []func() {
	calls := []func(){func() {
		metadata, err := ix.Metadata()
		c.note("Metadata", nil, maps.Equal(metadata, c.Metadata), len(metadata) > 0, err)
		c.note("Len", nil, ix.Len() == c.Keys, false, nil)
	}}
	switch ix := ix.(type) {
	case Table:
		return append(calls, c.tableCalls(ix)...)
	case intMap:
		return append(calls, c.intMapCalls(ix)...)
	case locator:
		return append(calls, numberCalls(c, c.keys, ix.Get, ix.GetBatch)...)
	}
	return append(calls, c.filterCalls(ix.(filter))...)
}

func (l *Lookup) is(value []byte, found bool) bool {
	return found == (l.State == present) && (!found || bytes.Equal(value, l.Values[0]))
}

func (c *checker) each(call func(l *Lookup)) func() {
	return func() {
		for i := range c.Lookups {
			call(&c.Lookups[i])
		}
	}
}

func (c *checker) tableCalls(t Table) []func() {
	return append(c.scanCalls(t),
		c.each(func(l *Lookup) {
			value, ok, err := t.Get(l.Key)
			c.note("Get", l.Key, l.is(value, ok) && ok == (value != nil), ok, err)
		}),
		c.each(func(l *Lookup) {
			value, state, err := t.Lookup(l.Key)
			c.note("Lookup", l.Key, state.String() == l.State && l.is(value, state == reader.Present), state != reader.Absent, err)
		}),
		c.each(func(l *Lookup) {
			value, ok, err := t.AppendGet([]byte(">"), l.Key)
			value, kept := bytes.CutPrefix(value, []byte(">"))
			c.note("AppendGet", l.Key, kept && l.is(value, ok), ok || !kept, err)
		}),
		c.each(func(l *Lookup) {
			sequence(c, "Values", t.Values(l.Key), len(l.Values), func(i int, value []byte) bool { return bytes.Equal(value, l.Values[i]) })
		}),
		func() {
			// After an error a batch promises nothing, so one large batch would hide the others' answers.
			for _, size := range []int{len(c.keys), 7} {
				for at := 0; at < len(c.keys); at += size {
					keys := c.keys[at:min(at+size, len(c.keys))]
					values := make([][]byte, len(keys))
					err := t.GetBatch(keys, values)
					right := slices.EqualFunc(c.Lookups[at:][:len(keys)], values, func(l Lookup, v []byte) bool { return l.is(v, v != nil) })
					c.note("GetBatch", keys[0], right, false, err)
				}
			}
		})
}

// sequence checks that seq yields n items, each of them right, or some of those and then an error.
func sequence[T any](c *checker, call string, seq iter.Seq2[T, error], n int, right func(i int, item T) bool) {
	var i int
	var failed error
	wrong := false
	for item, err := range seq {
		if wrong = wrong || failed != nil || err == nil && (i >= n || !right(i, item)); err != nil {
			failed = err
		} else if i++; i > n+1000 {
			break
		}
	}
	c.note(call, nil, !wrong && i == n, wrong, failed)
}

// Is reports whether got is the record r.
func (r Record) Is(got reader.Record) bool {
	return bytes.Equal(r.Key, got.Key) && bytes.Equal(r.Value, got.Value) && r.Deleted == got.Deleted
}

func (c *checker) scan(call string, seq iter.Seq2[reader.Record, error], want []Record) {
	sequence(c, call, seq, len(want), func(i int, r reader.Record) bool { return want[i].Is(r) })
}

// scanInAnyOrder is scan for all records, where only those of one key have an order.
func (c *checker) scanInAnyOrder(seq iter.Seq2[reader.Record, error]) {
	taken := make([]int, len(c.Records)+1)
	sequence(c, "Scan", seq, len(c.Records), func(_ int, r reader.Record) bool {
		first := c.Find(r.Key)
		i := first + taken[first]
		taken[first]++
		return i < len(c.Records) && c.Records[i].Is(r)
	})
}

func (c *checker) scanCalls(t Table) []func() {
	all := t.Scan(reader.Bounds{Deleted: true})
	switch {
	case c.Records == nil:
		return nil
	case c.Layout == format.Inline:
		return []func(){func() { c.scanInAnyOrder(all) }}
	case c.Layout == format.Arrival:
		return []func(){func() { c.scan("Scan", all, c.Records) }}
	}
	return append(c.orderedCalls(t), func() { c.scan("Scan", all, c.Records) })
}

func (c *checker) intMapCalls(m intMap) []func() {
	keys := make([]uint64, len(c.keys))
	for i, key := range c.keys {
		keys[i] = Bytes(key).number()
	}
	calls := numberCalls(c, keys, m.Get, m.GetBatch)
	if c.Records == nil {
		return calls
	}
	return append(calls, func() {
		c.scanInAnyOrder(func(yield func(reader.Record, error) bool) {
			m.All()(func(r reader.IntRecord, err error) bool {
				return yield(reader.Record{Key: Number(r.Key), Value: Number(r.Value)}, err)
			})
		})
	})
}

func numberCalls[K uint64 | []byte](c *checker, keys []K, get func(K) (uint64, bool, error), getBatch func([]K, []uint64, []bool) error) []func() {
	return []func(){
		func() {
			for i, key := range keys {
				value, ok, err := get(key)
				c.note("Get", c.keys[i], c.Lookups[i].is(Number(value), ok), ok, err)
			}
		},
		func() {
			values, found := make([]uint64, len(keys)), make([]bool, len(keys))
			err := getBatch(keys, values, found)
			for i, key := range c.keys {
				c.note("GetBatch", key, c.Lookups[i].is(Number(values[i]), found[i]), false, err)
			}
		},
	}
}

func (c *checker) filterCalls(f filter) []func() {
	return []func(){
		c.each(func(l *Lookup) {
			ok, err := f.Contains(l.Key)
			c.note("Contains", l.Key, stateOf(ok) == l.State, ok, err)
		}),
		func() {
			found := make([]bool, len(c.keys))
			err := f.ContainsBatch(c.keys, found)
			for i, l := range c.Lookups {
				c.note("ContainsBatch", l.Key, stateOf(found[i]) == l.State, false, err)
			}
		},
	}
}
