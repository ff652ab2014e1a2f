package main

import (
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/mmapidx"
)

// coldHitCount is how many hits are asked of a file that is not in memory.
const coldHitCount = 512

func coldSuite(b *bench) error {
	b.Note("Before each round the file is dropped from the page cache and opened anew. Bytes are those that Linux reads from the disk.")
	return b.eachSet([]string{"polish", "paths", "uuid12m"}, func(set *keyset.Set) error {
		sorted, err := b.build(set, contender.Sorted)
		if err != nil {
			return err
		}
		if err := b.fewColdHits(set, sorted); err != nil {
			return err
		}
		return b.warmUp(set, sorted)
	})
}

// coldRun returns a job that opens an evicted file and gives the seconds for a pool's queries. It adds
// the KiB read for each to a sample.
func coldRun(name, path string, open func(string) (contender.Handle, error), batched bool, pool keyset.Pool, kib *timing.Sample) timing.Job {
	return timing.Job{Name: name, Run: func() (float64, error) {
		if err := pages.Evict(path); err != nil {
			return 0, err
		}
		before, err := pages.BytesRead()
		if err != nil {
			return 0, err
		}
		h, err := open(path)
		if err != nil {
			return 0, err
		}
		loop := h.Get
		if batched {
			loop = h.Batch
		}
		taken, err := seconds(func() error { return warm(name, loop, pool) })
		after, readErr := pages.BytesRead()
		*kib = append(*kib, float64(after-before)/1024/float64(len(pool.Want)))
		return taken, errors.Join(err, readErr, h.Close())
	}}
}

func firstOf(pool keyset.Pool, n int) keyset.Pool {
	n = min(n, len(pool.Want))
	return keyset.Pool{Queries: pool.Slice(0, n), Want: pool.Want[:n]}
}

func (b *bench) fewColdHits(set *keyset.Set, sorted *entry) error {
	pool, pread := firstOf(set.Hits(), coldHitCount), mapped(&mmapidx.Options{Pread: true})
	var kib [5]timing.Sample
	jobs := []timing.Job{
		coldRun("mapped", sorted.path, mapped(nil), false, pool, &kib[0]),
		coldRun("mapped, in batches", sorted.path, mapped(nil), true, pool, &kib[1]),
		coldRun("Pread", sorted.path, pread, false, pool, &kib[2]),
		coldRun("Pread, in batches", sorted.path, pread, true, pool, &kib[3]),
	}
	for _, c := range b.selected(contender.Bbolt) {
		peer, err := b.build(set, c)
		if err != nil {
			return err
		}
		open := func(path string) (contender.Handle, error) { return c.Open(path, set.Keys) }
		jobs = append(jobs, coldRun(c.Name, peer.path, open, false, pool, &kib[4]))
	}
	times, err := timing.Interleave(min(b.rounds, 5), jobs)
	if err != nil {
		return err
	}
	var rows [][]string
	for i, job := range jobs {
		rows = append(rows, []string{job.Name, report.Against(times[job.Name], times["bbolt"]), report.Cell(kib[i])})
	}
	what := fmt.Sprintf("%d hits in a cold file of %s, against bbolt", coldHitCount, humanize.Bytes(uint64(sorted.bytes)))
	b.Table(title(set, what), []string{"", "Seconds", "KiB read for each"}, rows)
	b.AtMost("KiB read for each cold hit", 32, "", set.Name, kib[0])
	for _, way := range []string{"mapped", "Pread"} {
		b.AtLeast("A cold batch against single hits, "+way, 2.5, "×", set.Name, times[way].Over(times[way+", in batches"]))
	}
	return nil
}

// warmUp times hits all over a cold file, beside a plain mapping, which Linux reads ahead from the first fault.
func (b *bench) warmUp(set *keyset.Set, sorted *entry) error {
	const always = "a mapping with no advice"
	pool := firstOf(set.Hits(), 1<<20)
	var kib timing.Sample
	times, err := timing.Interleave(min(b.rounds, 5), []timing.Job{
		coldRun("default", sorted.path, mapped(nil), false, pool, &kib),
		coldRun(always, sorted.path, unguarded(nil), false, pool, &kib),
	})
	if err != nil {
		return err
	}
	b.Table(title(set, humanize.Comma(int64(len(pool.Want)))+" hits that warm the file up"), []string{"", "Seconds"},
		[][]string{{"default", report.Against(times["default"], times[always])}, {always, report.Cell(times[always])}})
	b.AtMost("Time to warm up against "+always, 2, "×", set.Name, times["default"].Over(times[always]))
	return nil
}
