package timing

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
)

const (
	batchSize = 256
	rounds    = 5 // of which the median counts
)

// Result is the time that one sort of lookup takes.
type Result struct {
	Name        string
	Keys        int // how many different ones were asked for
	Nanoseconds float64
}

// Measure times hits, which come from sample, and misses, singly and in batches, for about each.
func Measure(ix anyindex.Contents, sample *Sample, each time.Duration) (results []Result, err error) {
	random, kind := rand.New(rand.NewPCG(1, 2)), ix.Info().Kind
	p := newProber(ix)
	hits, err := p.keep(newQueries(sample.keys, random), true)
	if err != nil {
		return nil, err
	}
	if len(hits) < len(sample.keys) {
		return nil, fmt.Errorf("%d of the %d keys to look up are not in the index", len(sample.keys)-len(hits), len(sample.keys))
	}
	var misses [][]byte
	length := 16
	if kind == format.IntMap {
		length = 8
	}
	for attempt := 0; len(misses) == 0 && attempt < 2; attempt++ {
		if misses = sample.strangers(kind == format.IntMap, random); attempt > 0 {
			misses = randomKeys(length, random)
		}
		// The other kinds may pass an absent key, and that is a part of their cost.
		if kind == format.Map || kind == format.IntMap {
			if misses, err = p.keep(newQueries(misses, random), false); err != nil {
				return nil, err
			}
		}
	}
	for _, set := range []struct {
		name string
		keys [][]byte
	}{{"hits", hits}, {"misses", misses}} {
		if len(set.keys) == 0 {
			continue
		}
		q := newQueries(set.keys, random)
		want := make([]bool, len(q.keys))
		if err := p.single(q, 0, want); err != nil { // which also brings the pages in
			return nil, err
		}
		for i, probe := range []probe{p.single, p.batch} {
			nanoseconds, err := measure(probe, q, want, each)
			if err != nil {
				return nil, err
			}
			results = append(results, Result{set.name + []string{"", ", batched"}[i], len(q.keys), nanoseconds})
		}
	}
	return results, nil
}

// measure returns the median time of a lookup.
func measure(probe probe, q queries, want []bool, total time.Duration) (float64, error) {
	const stint = 16 * batchSize // lookups between looks at the clock
	runtime.GC()
	var times []float64
	found, at := make([]bool, batchSize), 0
	for range rounds {
		lookups, start := 0, time.Now()
		for elapsed := time.Duration(0); elapsed <= total/rounds; elapsed = time.Since(start) {
			for goal := lookups + stint; lookups < goal; {
				n := min(batchSize, len(want)-at)
				if err := probe(q, at, found[:n]); err != nil {
					return 0, err
				}
				if !slices.Equal(found[:n], want[at:at+n]) {
					return 0, errors.New("two lookups of one key gave different answers")
				}
				lookups, at = lookups+n, (at+n)%len(want)
			}
		}
		times = append(times, float64(time.Since(start))/float64(lookups))
	}
	slices.Sort(times)
	return times[rounds/2], nil
}

// probe looks up the queries from at on, as many as found has room for.
type probe func(q queries, at int, found []bool) error

type prober struct{ single, batch probe }

// keep returns the keys that are present, or those that are not.
func (p prober) keep(q queries, present bool) (keys [][]byte, err error) {
	found := make([]bool, len(q.keys))
	err = p.single(q, 0, found)
	for i, key := range q.keys {
		if found[i] == present {
			keys = append(keys, key)
		}
	}
	return keys, err
}

func newProber(ix anyindex.Contents) (p prober) {
	values, numbers := make([][]byte, batchSize), make([]uint64, batchSize)
	switch ix := ix.(type) {
	case anyindex.Map:
		p.single = func(q queries, at int, found []bool) (err error) {
			for i := 0; i < len(found) && err == nil; i++ {
				_, found[i], err = ix.Get(q.keys[at+i])
			}
			return err
		}
		p.batch = func(q queries, at int, found []bool) error {
			err := ix.GetBatch(q.keys[at:at+len(found)], values[:len(found)])
			for i := range found {
				found[i] = values[i] != nil
			}
			return err
		}
	case anyindex.IntMap:
		p.single = func(q queries, at int, found []bool) (err error) {
			for i := 0; i < len(found) && err == nil; i++ {
				_, found[i], err = ix.Get(q.integers[at+i])
			}
			return err
		}
		p.batch = func(q queries, at int, found []bool) error {
			return ix.GetBatch(q.integers[at:at+len(found)], numbers[:len(found)], found)
		}
	case anyindex.Locator:
		p.single = func(q queries, at int, found []bool) (err error) {
			for i := 0; i < len(found) && err == nil; i++ {
				_, found[i], err = ix.Get(q.keys[at+i])
			}
			return err
		}
		p.batch = func(q queries, at int, found []bool) error {
			return ix.GetBatch(q.keys[at:at+len(found)], numbers[:len(found)], found)
		}
	case anyindex.Filter:
		p.single = func(q queries, at int, found []bool) (err error) {
			for i := 0; i < len(found) && err == nil; i++ {
				found[i], err = ix.Contains(q.keys[at+i])
			}
			return err
		}
		p.batch = func(q queries, at int, found []bool) error {
			return ix.ContainsBatch(q.keys[at:at+len(found)], found)
		}
	}
	return p
}
