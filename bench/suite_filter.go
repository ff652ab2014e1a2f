package main

import (
	"fmt"
	"slices"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/writer"
)

func filterSuite(b *bench) error {
	b.describe(contender.Filters)
	return b.eachSet(keylessSets, func(set *keyset.Set) error {
		if err := b.raceFilters(set); err != nil || !b.only.match("rates") {
			return err
		}
		var variants []rated
		for _, rate := range []float64{0.1, 0.01, 0.001} {
			variants = append(variants, rated{contender.NewFilter(fmt.Sprint("rate ", rate), writer.Options{FalsePositiveRate: rate}), rate},
				rated{contender.NewFilter(fmt.Sprint("compact, rate ", rate), writer.Options{FalsePositiveRate: rate, Compact: true}), rate})
		}
		if err := b.falsePositives(set, "filters", variants); err != nil {
			return err
		}
		strict, err := b.build(set, variants[len(variants)-1].Contender)
		if err == nil {
			b.AtMost("Compact, bits a key at 0.1%", 11.5, "", set.Name, strict.bitsPerKey(set))
		}
		return err
	})
}

func (b *bench) raceFilters(set *keyset.Set) error {
	f, err := b.enter(set, contender.Filters)
	if err != nil {
		return err
	}
	r, present, drawn := &race{b: b}, members(set.Hits()), set.Misses()
	var rows [][]string
	for _, e := range f {
		absent, err := asAnswered(e.Get, drawn)
		if err != nil {
			return err
		}
		r.addAll(e.Name, e.Handle, present, absent)
		if err := r.addPlain(e, present, present); err != nil {
			return err
		}
		rows = append(rows, []string{e.Name, report.Against(e.seconds, f.named("fuse8").seconds), report.Cell(e.added),
			report.Cell(e.bitsPerKey(set)), report.Number(100*passRate(absent)) + "%"})
		if !e.IsPeer() {
			if err := b.checkAllocations(set, e, present, absent); err != nil {
				return err
			}
		}
	}
	if err := r.run(); err != nil {
		return err
	}
	r.table(set, "nanoseconds a probe", "fuse8")
	b.Table(title(set, "builds, against fuse8"), []string{"", "Seconds", "Peak MiB beyond the input", "Bits a key", "False positives"}, rows)
	b.AtMost("Bits a key at 1%", 11, "", set.Name, f.named("filter").bitsPerKey(set))
	b.AtLeast("Hits against BinaryFuse8", 1, "×", set.Name, r.speedup("filter", hits, "fuse8"))
	b.AtLeast("Misses against BinaryFuse8", 1, "×", set.Name, r.speedup("filter", misses, "fuse8"))
	b.AtMost("Compact, bits a key at 1%", 8, "", set.Name, f.named("compact-filter").bitsPerKey(set))
	for _, t := range []struct {
		measure
		times float64
	}{{hits, 1}, {misses, 1}, {batch, 2}} {
		b.AtLeast("Compact, "+t.name+" against BinaryFuse8", t.times, "×", set.Name, r.speedup("compact-filter", t.measure, "fuse8"))
	}
	return nil
}

// rated is a contender with the false-positive rate that it promises.
type rated struct {
	contender.Contender
	rate float64
}

// falsePositives checks that every stored key passes, and counts the absent ones that do.
func (b *bench) falsePositives(set *keyset.Set, what string, variants []rated) error {
	drawn := set.Misses()
	var rows [][]string
	var worst float64
	for _, v := range variants {
		e, err := b.open(set, v.Contender)
		if err != nil {
			return err
		}
		stored, err := contender.Answers(e.Batch, set.Keys)
		if err != nil {
			return err
		}
		if i := slices.Index(stored, keyset.Absent); i >= 0 {
			return fmt.Errorf("%s turned away the stored key %q", v.Name, set.Keys.At(i))
		}
		absent, err := asAnswered(e.Get, drawn)
		if err != nil {
			return err
		}
		rate := passRate(absent)
		worst = max(worst, rate/v.rate)
		rows = append(rows, []string{v.Name, report.Cell(e.bitsPerKey(set)), report.Number(100*v.rate) + "%", report.Number(100*rate) + "%"})
	}
	b.Table(title(set, "false positives of "+what), []string{"", "Bits a key", "Asked for", "Measured"}, rows)
	b.AtMost("False positives of "+what+" against the rate asked for, at worst", 1.2, "×", set.Name, timing.Sample{worst})
	return nil
}

func passRate(absent keyset.Pool) float64 {
	var passed float64
	for _, answer := range absent.Want {
		if answer != keyset.Absent {
			passed++
		}
	}
	return passed / float64(len(absent.Want))
}
