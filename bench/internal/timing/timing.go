// Package timing runs rivals in turn, round after round, and checks every answer that they give.
package timing

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync"
	"time"
)

// chunk is the number of queries in one call of a case. It makes the call and the two clock
// readings negligible, and keeps the answers in the first-level cache.
const chunk = 4096

// Case is one loop over a pool of queries.
type Case struct {
	Name string
	// Want holds the right answer to each query of the pool.
	Want []uint64
	// Run answers len(answers) queries, beginning with number from.
	Run func(from int, answers []uint64) error
	// Goroutines is how many run at once, each in its own part of the pool. Zero means one.
	Goroutines int
}

// Job is something that times itself, such as a build.
type Job struct {
	Name string
	// Once limits a slow job to the first round.
	Once bool
	Run  func() (float64, error)
}

// Interleave runs every job once in each round, and returns their figures by name.
// Each round has another order, so that no job always finds the caches as one other leaves them.
func Interleave(rounds int, jobs []Job) (map[string]Sample, error) {
	samples := make(map[string]Sample, len(jobs))
	for round := range rounds {
		for _, i := range rand.New(rand.NewPCG(1, uint64(round))).Perm(len(jobs)) {
			job := jobs[i]
			if job.Once && round > 0 {
				continue
			}
			figure, err := job.Run()
			if err != nil {
				return nil, fmt.Errorf("%s: %w", job.Name, err)
			}
			samples[job.Name] = append(samples[job.Name], figure)
		}
	}
	return samples, nil
}

// Lookups runs each case for the given time in each round, and returns nanoseconds a query by name.
// A case goes on through its pool from round to round, so it does not find its last queries cached.
func Lookups(rounds int, each time.Duration, cases []Case) (map[string]Sample, error) {
	// A collection that one case caused would slow the next.
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))

	jobs := make([]Job, len(cases))
	for i, c := range cases {
		walkers := make([]*walker, max(c.Goroutines, 1))
		for g := range walkers {
			walkers[g] = newWalker(c, g*len(c.Want)/len(walkers))
		}
		jobs[i] = Job{Name: c.Name, Run: func() (float64, error) { return together(walkers, each) }}
	}
	return Interleave(rounds, jobs)
}

// First times the first n queries of c, with no warm-up, and returns nanoseconds a query.
func First(c Case, n int) (float64, error) {
	w := newWalker(c, 0)
	for w.done < n {
		if err := w.step(); err != nil {
			return 0, err
		}
	}
	return float64(w.busy) / float64(w.done), nil
}

// Allocations returns how many allocations a query of c makes, beyond those of calling its loop.
func Allocations(c Case) (float64, error) {
	answers := make([]uint64, min(chunk, len(c.Want)))
	var failed error
	count := func(answers []uint64) float64 {
		// Other goroutines allocate now and then, so the least of a few counts is the loop's own.
		least := ^uint64(0)
		for range 3 {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			err := c.Run(0, answers)
			runtime.ReadMemStats(&after)
			least, failed = min(least, after.Mallocs-before.Mallocs), errors.Join(failed, err)
		}
		return float64(least)
	}
	extra := count(answers) - count(answers[:0])
	return extra / float64(len(answers)), failed
}

// together runs the walkers at once, and returns the nanoseconds between answers from any of them.
func together(walkers []*walker, each time.Duration) (float64, error) {
	// An untimed lead-in brings back into the cache what the case before pushed out.
	begin := time.Now().Add(each / 3)
	errs := make([]error, len(walkers))
	var wg sync.WaitGroup
	for i, w := range walkers {
		wg.Go(func() {
			if errs[i] = w.until(begin); errs[i] == nil {
				errs[i] = w.until(begin.Add(each))
			}
		})
	}
	wg.Wait()
	var rate float64
	for _, w := range walkers {
		rate += float64(w.done) / float64(w.busy)
	}
	return 1 / rate, errors.Join(errs...)
}

// walker is one goroutine's way round a pool.
type walker struct {
	Case
	next    int
	answers []uint64
	done    int
	busy    time.Duration
}

func newWalker(c Case, from int) *walker {
	return &walker{Case: c, next: from, answers: make([]uint64, chunk)}
}

// until counts afresh, and takes at least one step.
func (w *walker) until(deadline time.Time) error {
	w.done, w.busy = 0, 0
	for {
		if err := w.step(); err != nil || time.Now().After(deadline) {
			return err
		}
	}
}

// step times one chunk, and checks its answers with the clock stopped.
func (w *walker) step() error {
	want := w.Want[w.next:min(w.next+chunk, len(w.Want))]
	answers := w.answers[:len(want)]
	for i, right := range want {
		answers[i] = ^right // a query that the loop skips must not pass
	}
	start := time.Now()
	err := w.Run(w.next, answers)
	w.busy += time.Since(start)
	if err != nil {
		return err
	}
	for i, right := range want {
		if answers[i] != right {
			return fmt.Errorf("query %d was answered %#x, want %#x", w.next+i, answers[i], right)
		}
	}
	w.done += len(want)
	w.next = (w.next + len(want)) % len(w.Want)
	return nil
}
