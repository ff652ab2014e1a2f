package main

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
)

var (
	mapSets = []string{"polish", "paths", "uuid10k", "uuid1m", "uuid10m", "synth80", "synth1k"}
	// largeSets have a million keys or more.
	largeSets    = []string{"polish", "uuid1m", "uuid10m", "synth80"}
	headlineSets = []string{"polish", "uuid10m"}
	segmentSets  = []string{"polish", "paths", "uuid1m"}
	polish       = []string{"polish"}
)

// speedTargets hold one contender to a multiple of another's speed.
var speedTargets = []struct {
	who     string
	measure measure
	peer    string
	times   float64
	sets    []string
}{
	{"inline", hits, "gomap", 1.5, headlineSets},
	{"inline", hits, "tinycdb", 1.4, largeSets},
	{"sorted", hits, "gomap", 1, largeSets},
	{"sorted", waits, "gomap", 0.9, polish},
	{"inline", waits, "gomap", 1.35, polish},
	{"sorted", plain, "gomap", 0.7, polish},
	{"inline", plain, "gomap", 1.1, polish},
	{"packed", hits, "sorted", 0.6, segmentSets},
	{"packed", hits, "pebble", 6, segmentSets},
	{"sorted", hits, "tinycdb", 1, largeSets},
	{"sorted", hits, "lmdb", 2.5, largeSets},
	{"sorted", hits, "bbolt", 4, largeSets},
	{"sorted", hits, "pebble", 7, largeSets},
	{"sorted", misses, "gomap", 1, largeSets},
	{"sorted", misses, "tinycdb", 1, largeSets},
	{"sorted", batch, "gomap", 5, polish},
	{"inline", batch, "gomap", 6, polish},
	{"sorted", batch, "gomap", 3, largeSets},
	{"inline", batch, "gomap", 4, largeSets},
	{"inline", hits, "gomap", 1, []string{"uuid10k"}},
}

func mapsSuite(b *bench) error {
	b.Note("Values are 8 bytes. A floor is one random read in a mapping of that layout's file: " +
		"dependent on the last under Hit that waits, and overlapped with others under Hit in a batch.")
	b.describe(contender.Maps)
	return b.eachSet(mapSets, func(set *keyset.Set) error {
		able := slices.DeleteFunc(slices.Clone(contender.Maps), func(c contender.Contender) bool { return !c.Holds(set.Keys) })
		f, err := b.enter(set, able)
		if err != nil {
			return err
		}
		r, err := b.raceMaps(set, f)
		if err != nil {
			return err
		}
		opens, err := b.timeOpens(set, f)
		if err != nil {
			return err
		}
		r.table(set, "nanoseconds a lookup", "gomap")
		b.floorTable(set, r)
		b.mapFileTable(set, f, opens)
		b.mapTargets(set, f, r, opens)
		if slices.Contains(headlineSets, set.Name) {
			b.addPanel(set, f, r)
		}
		return nil
	})
}

func (b *bench) raceMaps(set *keyset.Set, f field) (*race, error) {
	present, absent, sweep := set.Hits(), set.Misses(), set.Sweep()
	r := &race{b: b}
	for _, e := range f {
		if err := warm(e.Name, e.Get, sweep); err != nil {
			return nil, err
		}
		r.addAll(e.Name, e.Handle, present, absent)
		r.add(e.Name, appends, e.Append, present)
		r.add(e.Name, parallel, e.Get, present)
		if err := r.addPlain(e, sweep, present); err != nil {
			return nil, err
		}
		if !e.IsPeer() {
			if err := b.checkAllocations(set, e, present, absent); err != nil {
				return nil, err
			}
		}
	}
	for _, layout := range []string{"sorted", "inline"} {
		if path := f.named(layout).path; path != "" && b.only.match("floor") {
			dependent, overlapped, err := b.floorCases(path, len(present.Want))
			if err != nil {
				return nil, err
			}
			r.addCase("floor of "+layout, waits, dependent)
			r.addCase("floor of "+layout, batch, overlapped)
		}
	}
	return r, r.run()
}

func (b *bench) floorTable(set *keyset.Set, r *race) {
	var rows [][]string
	for _, layout := range []string{"sorted", "inline"} {
		floor := "floor of " + layout
		rows = append(rows, []string{layout, report.Ratio(r.speedup(floor, waits, layout)), report.Ratio(r.speedup(floor, batch, layout))})
	}
	b.Table(title(set, "time as a multiple of the floor"), []string{"", waits.heading, batch.heading}, rows)
}

// smallOpen marks the time to open a file of a thousand keys, which is taken beside that of ten million.
const smallOpen = " of 1,000 keys"

// timeOpens returns microseconds to open each file, which is in the page cache.
func (b *bench) timeOpens(set *keyset.Set, f field) (map[string]timing.Sample, error) {
	var jobs []timing.Job
	for _, e := range f {
		if e.InMemory || !b.measure.match("open") {
			continue
		}
		jobs = append(jobs, openJob(e.Name, e))
		if set.Name == "uuid10m" && !e.IsPeer() {
			few, err := b.loader.Load("uuid1k")
			if err != nil {
				return nil, err
			}
			small, err := b.build(few, e.Contender)
			if err != nil {
				return nil, err
			}
			jobs = append(jobs, openJob(e.Name+smallOpen, small))
		}
	}
	return timing.Interleave(b.rounds, jobs)
}

func openJob(name string, e *entry) timing.Job {
	return timing.Job{Name: name, Run: func() (float64, error) {
		var times timing.Sample
		for range 25 {
			start := time.Now()
			h, err := e.Open(e.path, keyset.List{})
			times = append(times, float64(time.Since(start))/1e3)
			if err == nil {
				err = h.Close()
			}
			if err != nil {
				return 0, err
			}
		}
		return times.Median(), nil
	}}
}

// overhead returns the bytes a key that a file takes beyond its keys and values.
func (e *entry) overhead(set *keyset.Set) timing.Sample {
	if e.bytes == 0 {
		return nil
	}
	return timing.Sample{float64(e.bytes-int64(len(set.Keys.Data)))/float64(set.Keys.Len()) - 8}
}

func (b *bench) mapFileTable(set *keyset.Set, f field, opens map[string]timing.Sample) {
	var rows [][]string
	for _, e := range f {
		size := ""
		if !e.InMemory {
			size = report.Number(float64(e.bytes) / mib)
		}
		rows = append(rows, []string{e.Name, report.Against(e.seconds, f.named("tinycdb").seconds), report.Cell(e.added),
			size, report.Cell(e.overhead(set)), report.Cell(opens[e.Name]), hugeShare(e.path)})
	}
	for _, layout := range []string{"sorted", "inline"} {
		if small := opens[layout+smallOpen]; small != nil {
			rows = append(rows, []string{layout + smallOpen, "", "", "", "", report.Cell(small), ""})
		}
	}
	b.Table(title(set, "files, with builds against tinycdb"),
		[]string{"", "Build, s", "Peak MiB beyond the input", "File, MiB", "Bytes a key beyond the records", "Open, µs", "In huge pages"}, rows)
}

func (b *bench) mapTargets(set *keyset.Set, f field, r *race, opens map[string]timing.Sample) {
	for _, t := range speedTargets {
		if slices.Contains(t.sets, set.Name) {
			what := fmt.Sprintf("`%s` %s against %s", t.who, t.measure.name, t.peer)
			b.AtLeast(what, t.times, "×", set.Name, r.speedup(t.who, t.measure, t.peer))
		}
	}
	for _, layout := range []string{"sorted", "inline"} {
		b.AtMost("`"+layout+"`, time to open against 1,000 keys", 3, "×", set.Name, opens[layout].Over(opens[layout+smallOpen]))
		if slices.Contains(largeSets, set.Name) {
			b.AtLeast("`"+layout+"`, two goroutines against one", 1.8, "×", set.Name, r.time(layout, hits).Over(r.time(layout, parallel)))
		}
	}
	b.AtLeast("`sorted`, AppendGet against Get", 0.75, "×", set.Name, r.time("sorted", hits).Over(r.time("sorted", appends)))
	if set.Name == "uuid10k" {
		b.AtLeast("`sorted`, a batch in cache against single lookups", 1, "×", set.Name, r.time("sorted", hits).Over(r.time("sorted", batch)))
	}
	if slices.Contains(segmentSets, set.Name) {
		b.AtMost("`packed`, size against Pebble's", 1, "×", set.Name, f.named("packed").bitsPerKey(set).Over(f.named("pebble").bitsPerKey(set)))
	}
	build := f.named("tinycdb").seconds.Over(f.named("sorted").seconds)
	if !slices.Contains(largeSets, set.Name) {
		b.AtLeast("`sorted` build of under a million keys against tinycdb", 0.7, "×", set.Name, build)
		return
	}
	b.AtLeast("`sorted` build against tinycdb", 1, "×", set.Name, build)
	if set.Name == "polish" {
		b.AtMost("`sorted`, bytes a key beyond the records", 7, "", set.Name, f.named("sorted").overhead(set))
	} else {
		b.AtMost("`inline`, bytes a key beyond records of one size", 0.6, "", set.Name, f.named("inline").overhead(set))
	}
}

var chartLabels = map[string]string{"gomap": "Go's map", "lmdb": "LMDB", "pebble": "Pebble", "sorted": "Dovetail sorted", "inline": "Dovetail inline", "packed": "Dovetail packed"}

func (b *bench) addPanel(set *keyset.Set, f field, r *race) {
	words := map[string]string{"polish": "Polish words", "uuid10m": "UUIDs"}
	panel := report.Panel{Title: humanize.Comma(int64(set.Keys.Len())) + " " + words[set.Name]}
	for _, e := range f {
		for m, suffix := range map[measure]string{hits: "", batch: ", batch"} {
			if ratio := r.speedup(e.Name, m, "gomap"); ratio != nil && e.Name != "arrival" {
				label := cmp.Or(chartLabels[e.Name], e.Name) + suffix
				panel.Bars = append(panel.Bars, report.Bar{Label: label, Ratio: ratio.Median(), Ours: !e.IsPeer()})
			}
		}
	}
	slices.SortFunc(panel.Bars, func(a, b report.Bar) int { return cmp.Compare(b.Ratio, a.Ratio) })
	if panel.Bars != nil {
		b.Panels = append(b.Panels, panel)
	}
}
