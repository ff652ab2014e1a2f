package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
)

// measure is a way of asking. Its name is the one that -measure selects.
type measure struct {
	name, heading string
	// rival is what a peer is held to, having no batches.
	rival *measure
}

var (
	hits        = measure{"hits", "Hit", nil}
	waits       = measure{"waits", "Hit that waits", nil}
	misses      = measure{"misses", "Miss", nil}
	appends     = measure{"appends", "AppendGet", &hits}
	batch       = measure{"batch", "Hit in a batch", &hits}
	batchMisses = measure{"batch-misses", "Miss in a batch", &misses}
	plain       = measure{"plain", "Hit, plain Go", &hits}
	plainBatch  = measure{"plain-batch", "Batch, plain Go", &hits}
	parallel    = measure{"parallel", "Hit, two goroutines", nil}
	seeks       = measure{"seeks", "Seek to an absent key", nil}
	tens        = measure{"tens", "Ten records from a stored key", nil}
	cursorScans = measure{"cursor-scans", "Full scan by a cursor, a record", nil}
	scans       = measure{"scans", "Full scan by a range loop, a record", &cursorScans}

	measures = []measure{hits, waits, misses, appends, batch, batchMisses, plain, plainBatch, parallel, seeks, tens, cursorScans, scans}
)

// race is lookups that are timed in turn with each other.
type race struct {
	b       *bench
	runners []string
	cases   []timing.Case
	jobs    []timing.Job // that take too long to be cases
	times   map[string]timing.Sample
}

func newCase(name string, loop contender.Loop, pool keyset.Pool) timing.Case {
	return timing.Case{Name: name, Want: pool.Want, Run: func(from int, answers []uint64) error {
		return loop(pool.Slice(from, len(answers)), answers)
	}}
}

// add enters one loop, if there is one and -measure selects it.
func (r *race) add(who string, m measure, loop contender.Loop, pool keyset.Pool) {
	if pool.Waits = m == waits; loop != nil {
		r.addCase(who, m, newCase("", loop, pool))
	}
}

func (r *race) addCase(who string, m measure, c timing.Case) {
	if !r.b.measure.match(m.name) {
		return
	}
	if c.Name = who + ", " + m.name; m == parallel {
		c.Goroutines = 2
	}
	r.cases = append(r.cases, c)
	r.enter(who)
}

func (r *race) enter(who string) {
	if !slices.Contains(r.runners, who) {
		r.runners = append(r.runners, who)
	}
}

// addHits enters hits: independent, each waiting for the last, and in batches.
func (r *race) addHits(who string, h contender.Handle, present keyset.Pool) {
	r.add(who, hits, h.Get, present)
	r.add(who, waits, h.Get, present)
	r.add(who, batch, h.Batch, present)
}

// addAll enters hits and misses.
func (r *race) addAll(who string, h contender.Handle, present, absent keyset.Pool) {
	r.addHits(who, h, present)
	r.add(who, misses, h.Get, absent)
	r.add(who, batchMisses, h.Batch, absent)
}

// addPlain enters the hits of a Dovetail contender with its kernels off, once a pool has warmed it.
func (r *race) addPlain(e *entry, warming, present keyset.Pool) error {
	if e.IsPeer() || !r.b.measure.match(plain.name) && !r.b.measure.match(plainBatch.name) {
		return nil
	}
	h, err := e.InPlainGo(e.path)
	if err != nil {
		return err
	}
	r.b.closers = append(r.b.closers, h.Close)
	r.add(e.Name, plain, h.Get, present)
	r.add(e.Name, plainBatch, h.Batch, present)
	return warm(e.Name, h.Get, warming)
}

func (r *race) run() (err error) {
	if err := pages.CollapseHeaps(r.b.hugeHeap); err != nil {
		return err
	}
	if r.times, err = timing.Lookups(r.b.rounds, r.b.each, r.cases); err != nil {
		return err
	}
	long, err := timing.Interleave(min(r.b.rounds, 5), r.jobs)
	maps.Copy(r.times, long)
	return err
}

// time returns nanoseconds a query, or nil if that was not measured.
func (r *race) time(who string, m measure) timing.Sample { return r.times[who+", "+m.name] }

// rivalTime returns the peer's time in m, or in its single lookups if it has no batches.
func (r *race) rivalTime(peer string, m measure) timing.Sample {
	if r.time(peer, m) == nil && m.rival != nil {
		m = *m.rival
	}
	return r.time(peer, m)
}

// speedup returns how many times as fast one runner is as another.
func (r *race) speedup(who string, m measure, peer string) timing.Sample {
	return r.rivalTime(peer, m).Over(r.time(who, m))
}

// table shows every time, against those of the peer.
func (r *race) table(set *keyset.Set, what, peer string) {
	header := []string{""}
	for _, m := range measures {
		header = append(header, m.heading)
	}
	var rows [][]string
	for _, who := range r.runners {
		row := []string{who}
		for _, m := range measures {
			row = append(row, report.Against(r.time(who, m), r.rivalTime(peer, m)))
		}
		rows = append(rows, row)
	}
	if slices.Contains(r.runners, peer) {
		what += ", against " + peer
	}
	r.b.Table(title(set, what), header, rows)
}

// warm asks every query of a pool once, and checks the answers.
func warm(who string, loop contender.Loop, pool keyset.Pool) error {
	if _, err := timing.First(newCase(who, loop, pool), len(pool.Want)); err != nil {
		return fmt.Errorf("%s: %w", who, err)
	}
	return nil
}

// members turns a map's pool of hits into a set's or a filter's.
func members(pool keyset.Pool) keyset.Pool {
	return keyset.Pool{Queries: pool.Queries, Want: make([]uint64, len(pool.Want))}
}

// asAnswered expects a loop's present answers, for queries that have no one right answer.
func asAnswered(loop contender.Loop, pool keyset.Pool) (keyset.Pool, error) {
	want, err := contender.Answers(loop, pool.List)
	return keyset.Pool{Queries: pool.Queries, Want: want}, err
}

// checkAllocations holds a Dovetail handle's lookups to allocating nothing.
func (b *bench) checkAllocations(set *keyset.Set, e *entry, pools ...keyset.Pool) error {
	var most float64
	for _, loop := range []contender.Loop{e.Get, e.Batch} {
		for _, pool := range pools {
			n, err := timing.Allocations(newCase(e.Name, loop, pool))
			if err != nil {
				return err
			}
			most = max(most, n)
		}
	}
	b.AtMost("`"+e.Name+"`, allocations in a lookup", 0, "", set.Name, timing.Sample{most})
	return nil
}

func measureNames() (names []string) {
	for _, m := range measures {
		names = append(names, m.name)
	}
	return names
}
