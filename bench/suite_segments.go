package main

import (
	"fmt"
	"os"
	"time"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/timing"
)

// The numbers of segments in a stack whose keys overlap wholly, and in one whose keys do not.
const overlapping, apart = 8, 64

func segmentsSuite(b *bench) error {
	b.Note("A cursor is kept from one seek to the next. Stacks are of `sorted` segments, read through a snapshot.")
	b.describe([]contender.Contender{contender.Bbolt, contender.LMDB, {Name: "pebble", Settings: contender.PebbleDBSettings}})
	return b.eachSet(segmentSets, func(set *keyset.Set) error {
		present, absent := set.Hits(), set.Misses()
		q := &questions{set, present, absent, set.Following(absent, 1), set.Following(present, 10)}
		for _, step := range []func(*questions) error{b.raceOrdered, b.raceOverlapping, b.raceApart} {
			if err := step(q); err != nil {
				return err
			}
		}
		return nil
	})
}

// questions is the pools of one set.
type questions struct {
	*keyset.Set
	present, absent, seeks, tens keyset.Pool
}

// addOrdered enters seeks and scans, after a scan that warms every page.
func (r *race) addOrdered(who string, h contender.Handle, q *questions) error {
	reading := func(records int) contender.Loop {
		return func(q keyset.Queries, sums []uint64) error { return h.Read(q, records, sums) }
	}
	r.add(who, seeks, reading(1), q.seeks)
	r.add(who, tens, reading(10), q.tens)
	n := q.Keys.Len()
	byCursor := func() (uint64, error) {
		var sum [1]uint64
		err := h.Read(keyset.NewQueries(q.Keys, 0, 1), n, sum[:])
		return sum[0], err
	}
	for i, scan := range []func() (uint64, error){byCursor, h.Scan} {
		if m := []measure{cursorScans, scans}[i]; scan != nil && r.b.measure.match(m.name) {
			r.enter(who)
			r.jobs = append(r.jobs, timing.Job{Name: who + ", " + m.name, Run: func() (float64, error) {
				start := time.Now()
				sum, err := scan()
				if want := uint64(n) * uint64(n-1) / 2; err == nil && sum != want {
					err = fmt.Errorf("the values add up to %d, want %d", sum, want)
				}
				return float64(time.Since(start)) / float64(n), err
			}})
		}
	}
	if _, err := byCursor(); err != nil {
		return err
	}
	return warm(who, h.Get, q.Sweep())
}

func (b *bench) raceOrdered(q *questions) error {
	r := &race{b: b}
	for _, c := range b.selected(contender.Sorted, contender.Packed, contender.Bbolt, contender.LMDB) {
		e, err := b.open(q.Set, c)
		if err != nil {
			return err
		}
		if err := r.addOrdered(e.Name, e.Handle, q); err != nil {
			return err
		}
	}
	if err := r.run(); err != nil {
		return err
	}
	r.table(q.Set, "nanoseconds in one file", "bbolt")
	b.AtLeast("A seek against bbolt", 1.3, "×", q.Name, r.speedup("sorted", seeks, "bbolt"))
	b.AtLeast("Ten records against bbolt", 2, "×", q.Name, r.speedup("sorted", tens, "bbolt"))
	b.AtLeast("A full scan by a cursor against bbolt", 1, "×", q.Name, r.speedup("sorted", cursorScans, "bbolt"))
	b.AtLeast("A full scan by a range loop against bbolt", 1, "×", q.Name, r.speedup("sorted", scans, "bbolt"))
	return nil
}

// dealt deals a set's keys out to n segments in turn, so that their ranges overlap wholly.
func dealt(set *keyset.Set, n int) (shares []contender.Share) {
	for i := range n {
		shares = append(shares, contender.Share{First: i, End: set.Keys.Len(), Step: n})
	}
	return shares
}

// cut cuts a set's keys into n ranges.
func cut(set *keyset.Set, n int) (shares []contender.Share) {
	for i := range n {
		shares = append(shares, contender.Share{First: i * set.Keys.Len() / n, End: (i + 1) * set.Keys.Len() / n, Step: 1})
	}
	return shares
}

func (b *bench) buildSegments(set *keyset.Set, shares []contender.Share) (paths []string, err error) {
	for i, share := range shares {
		path := b.path(set, fmt.Sprint("segment-", i, "-of-", len(shares)))
		if err := contender.WriteSegment(path, set.Keys, share); err != nil {
			return nil, err
		}
		b.closers, paths = append(b.closers, func() error { return os.Remove(path) }), append(paths, path)
	}
	return paths, nil
}

const oneFile, stack = "one file", "stack"

// raceStack races a stack with Pebble on the same segments, and with one file of all their keys.
func (b *bench) raceStack(q *questions, shares []contender.Share, what string) (*race, error) {
	r := &race{b: b}
	if !b.only.match(stack) {
		return r, nil
	}
	segments, err := b.buildSegments(q.Set, shares)
	if err != nil {
		return nil, err
	}
	whole, err := b.build(q.Set, contender.Sorted)
	if err != nil {
		return nil, err
	}
	for _, c := range []struct {
		name string
		open func() (contender.Handle, error)
	}{
		{stack, func() (contender.Handle, error) { return contender.OpenStack(segments) }},
		{oneFile, func() (contender.Handle, error) { return byDefault.open(whole.path) }},
		{"pebble", func() (contender.Handle, error) { return contender.OpenPebbleDB(b.path(q.Set, "db"), q.Keys, shares) }},
	} {
		if c.name == "pebble" && !b.only.match(c.name) {
			continue
		}
		h, err := c.open()
		if err != nil {
			return nil, err
		}
		defer func() { _ = h.Close() }()
		r.addAll(c.name, h, q.present, q.absent)
		if err := r.addOrdered(c.name, h, q); err != nil {
			return nil, err
		}
	}
	if err := r.run(); err != nil {
		return nil, err
	}
	what = fmt.Sprint(len(shares), " segments that ", what)
	r.table(q.Set, "nanoseconds in "+what, "pebble")
	b.AtLeast("A hit in "+what+" against one file", 0.5, "×", q.Name, r.speedup(stack, hits, oneFile))
	return r, nil
}

func (b *bench) raceOverlapping(q *questions) error {
	r, err := b.raceStack(q, dealt(q.Set, overlapping), "overlap")
	if err == nil {
		b.AtLeast("Ten records from those 8 against Pebble", 2, "×", q.Name, r.speedup(stack, tens, "pebble"))
	}
	return err
}

func (b *bench) raceApart(q *questions) error {
	r, err := b.raceStack(q, cut(q.Set, apart), "do not overlap")
	if err == nil {
		b.AtLeast("A miss in those 64 against Pebble", 3, "×", q.Name, r.speedup(stack, misses, "pebble"))
		b.AtLeast("A seek in those 64 against Pebble", 1.3, "×", q.Name, r.speedup(stack, seeks, "pebble"))
		b.AtLeast("A full scan of those 64 against Pebble", 2, "×", q.Name, r.speedup(stack, scans, "pebble"))
	}
	return err
}
