package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// way is one way of opening a map.
type way struct {
	name string
	open func(path string) (contender.Handle, error)
	// prepare, if set, makes a copy of the file to open in its place.
	prepare func(to, from string) error
}

var (
	byDefault = way{name: "default", open: mapped(nil)}
	unchecked = way{name: "SkipChecksums", open: mapped(&mmapidx.Options{SkipChecksums: true})}
	guardWays = []way{
		byDefault,
		unchecked,
		{name: "reader.New, SkipChecksums", open: unguarded(&reader.Options{SkipChecksums: true})},
	}
	pageWays = []way{
		{"written in 4 KiB pieces", mapped(nil), copySmall},
		{"read back from disk", mapped(nil), copyEvicted},
		{"read back, HugePages", mapped(&mmapidx.Options{HugePages: true}), copyEvicted},
	}
)

func safetySuite(b *bench) error {
	b.Note("Each row opens the same bytes in another way. `reader.New` reads a plain mapping, with no guard against Close or truncation.")
	return b.eachSet([]string{"uuid10k", "uuid10m"}, func(set *keyset.Set) error {
		present, sweep := set.Hits(), set.Sweep()
		for _, c := range b.selected(contender.Sorted, contender.Inline) {
			e, err := b.build(set, c)
			if err != nil {
				return err
			}
			if err := errors.Join(b.raceWays(set, e, present, sweep), b.firstTouch(set, e, present)); err != nil {
				return err
			}
		}
		return nil
	})
}

func (b *bench) raceWays(set *keyset.Set, e *entry, present, sweep keyset.Pool) error {
	ways := guardWays
	if e.bytes > 2*pages.Huge {
		ways = append(ways[:len(ways):len(ways)], pageWays...)
	}
	r := &race{b: b}
	var rows [][]string
	for i, w := range ways {
		path := e.path
		if w.prepare != nil {
			path = fmt.Sprint(e.path, "-", i)
			if err := w.prepare(path, e.path); err != nil {
				return err
			}
			defer os.Remove(path)
		}
		h, err := w.open(path)
		if err != nil {
			return err
		}
		defer func() { _ = h.Close() }()
		if err := warm(w.name, h.Get, sweep); err != nil {
			return err
		}
		r.add(w.name, hits, h.Get, present)
		r.add(w.name, batch, h.Batch, present)
		rows = append(rows, []string{w.name, hugeShare(path)})
	}
	if err := r.run(); err != nil {
		return err
	}
	for i, w := range ways {
		for _, m := range []measure{hits, batch} {
			rows[i] = append(rows[i], report.Against(r.time(w.name, m), r.time(byDefault.name, m)))
		}
	}
	b.Table(title(set, "`"+e.Name+"`, nanoseconds a lookup, against the default"), []string{"", "In huge pages", hits.heading, batch.heading}, rows)
	return nil
}

// firstTouch times the hits that follow an Open, while pages are still being mapped and checked.
func (b *bench) firstTouch(set *keyset.Set, e *entry, present keyset.Pool) error {
	if !b.measure.match("open") {
		return nil
	}
	ways, counts := []way{byDefault, unchecked}, []int{4096, 256 * 1024}
	var jobs []timing.Job
	for _, w := range ways {
		for _, n := range counts {
			jobs = append(jobs, timing.Job{Name: fmt.Sprint(w.name, n), Run: func() (float64, error) {
				h, err := w.open(e.path)
				if err != nil {
					return 0, err
				}
				defer func() { _ = h.Close() }()
				return timing.First(newCase(w.name, h.Get, present), n)
			}})
		}
	}
	times, err := timing.Interleave(b.rounds, jobs)
	if err != nil {
		return err
	}
	var rows [][]string
	for _, w := range ways {
		row := []string{w.name}
		for _, n := range counts {
			row = append(row, report.Against(times[fmt.Sprint(w.name, n)], times[fmt.Sprint(byDefault.name, n)]))
		}
		rows = append(rows, row)
	}
	b.Table(title(set, "`"+e.Name+"`, nanoseconds a hit just after opening a cached file"), []string{"", "First 4,096", "First 262,144"}, rows)
	return nil
}

func mapped(options *mmapidx.Options) func(string) (contender.Handle, error) {
	return func(path string) (contender.Handle, error) {
		ix, err := mmapidx.Open(path, options)
		if err != nil {
			return contender.Handle{}, err
		}
		return contender.OfIndex(ix), nil
	}
}

func unguarded(options *reader.Options) func(string) (contender.Handle, error) {
	return func(path string) (contender.Handle, error) { return contender.OpenUnguarded(path, options) }
}

func copySmall(to, from string) error { return pages.Copy(to, from, pages.Small) }

func copyEvicted(to, from string) error {
	if err := pages.Copy(to, from, pages.Huge); err != nil {
		return err
	}
	return pages.Evict(to)
}
