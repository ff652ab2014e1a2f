package main

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/writer"
)

var proseSets = []string{"glosses", "definitions"}

func hashingSuite(b *bench) error {
	if b.only.match("sorted") {
		if err := b.eachSet(slices.Concat(proseSets, []string{"vendors"}, mapSets), b.raceHashes); err != nil {
			return err
		}
	}
	return b.eachSet([]string{"synth80hot"}, func(set *keyset.Set) error {
		if err := b.learnedFilter(set); err != nil {
			return err
		}
		return b.learnedPartition(set)
	})
}

// raceHashes races sorted maps that differ in their hash. Of those that come out the same, only one runs.
func (b *bench) raceHashes(set *keyset.Set) error {
	r, present, absent, sweep := &race{b: b}, set.Hits(), set.Misses(), set.Sweep()
	runner := map[string]string{} // which file stands for each option
	hashers := map[string]*keyhash.Hasher{}
	for _, c := range []struct {
		name    string
		options writer.Options
	}{
		{"full", writer.Options{Hash: writer.HashFull}}, {"learned", writer.Options{Hash: writer.HashLearned}},
		{"auto", writer.Options{}}, {"keyed", writer.Options{Hasher: keyhash.NewKeyed([16]byte{1})}},
	} {
		e, err := b.open(set, contender.NewMap("sorted-"+c.name, c.options))
		if err != nil {
			return err
		}
		b.closers = append(b.closers, func() error { return os.Remove(e.path) })
		info, err := anyindex.Inspect(e.path)
		if err != nil {
			return err
		}
		runner[c.name], hashers[c.name] = c.name, info.Hasher
		if i := slices.IndexFunc(r.runners, func(other string) bool { return hashers[other].Equal(info.Hasher) }); i >= 0 {
			runner[c.name] = r.runners[i]
			continue
		}
		if err := warm(e.Name, e.Get, sweep); err != nil {
			return err
		}
		r.addAll(c.name, e.Handle, present, absent)
	}
	if err := r.run(); err != nil {
		return err
	}
	auto := runner["auto"]
	r.table(set, fmt.Sprintf("`sorted`, where `learned` hashes %s and `auto` is `%s`; nanoseconds a lookup", describeHash(hashers["learned"]), auto), "full")
	for _, m := range []measure{hits, misses} {
		var ratios timing.Sample
		for _, other := range []string{"full", "learned"} {
			if ratio := r.speedup(auto, m, runner[other]); ratio != nil {
				ratios = append(ratios, ratio.Median())
			}
		}
		if ratios != nil {
			b.AtLeast("`auto` "+m.name+" against the better of `learned` and `full`", 0.95, "×", set.Name, timing.Sample{slices.Min(ratios)})
		}
	}
	switch {
	case slices.Contains(proseSets, set.Name):
		b.AtLeast("`auto` hits on prose against `full`", 1.3, "×", set.Name, r.speedup(auto, hits, "full"))
		b.AtLeast("`auto` misses on prose against `full`", 1.6, "×", set.Name, r.speedup(auto, misses, "full"))
	case strings.HasPrefix(set.Name, "synth"):
		read := learnedBytes(hashers["auto"], len(set.Keys.At(0)))
		b.Check("`auto` learns bytes 32 to 39", set.Name, describeHash(hashers["auto"]), slices.Equal(read, []int{32, 33, 34, 35, 36, 37, 38, 39}))
	}
	return nil
}

func (b *bench) learnedFilter(set *keyset.Set) error {
	if !b.only.match("filter") {
		return nil
	}
	r := &race{b: b}
	for _, mode := range []writer.HashMode{writer.HashLearned, writer.HashFull} {
		e, err := b.open(set, contender.NewFilter("filter-"+mode.String(), writer.Options{Hash: mode}))
		if err != nil {
			return err
		}
		absent, err := asAnswered(e.Get, set.Misses())
		if err != nil {
			return err
		}
		r.addAll(mode.String(), e.Handle, members(set.Hits()), absent)
	}
	if err := r.run(); err != nil {
		return err
	}
	r.table(set, "nanoseconds a filter probe, in cache", "full")
	for _, m := range []measure{hits, misses, batch, batchMisses} {
		b.AtLeast("Learned filter "+m.name+" against the full hash", 2, "×", set.Name, r.speedup("learned", m, "full"))
	}
	return nil
}

func (b *bench) learnedPartition(set *keyset.Set) error {
	if !b.only.match("partition") {
		return nil
	}
	r := &race{b: b}
	for i, hasher := range []*keyhash.Hasher{trainForShards(set), {}} {
		name := []string{"learned", "full"}[i]
		h, err := contender.Partition(hasher, shardCount)
		if err != nil {
			return err
		}
		pool, err := asAnswered(h.Get, set.Hits())
		if err != nil {
			return err
		}
		r.add(name, hits, h.Get, pool)
		r.add(name, batch, h.Batch, pool)
	}
	if err := r.run(); err != nil {
		return err
	}
	r.table(set, fmt.Sprintf("nanoseconds to choose one of %d shards, in cache", shardCount), "full")
	b.AtLeast("Learned partitioning against the full hash, singly", 3, "×", set.Name, r.speedup("learned", hits, "full"))
	b.AtLeast("Learned partitioning against the full hash, in batches", 3, "×", set.Name, r.speedup("learned", batch, "full"))
	return nil
}

// learnedBytes returns the positions that h reads in a key of the given length, in order.
func learnedBytes(h *keyhash.Hasher, length int) []int {
	var positions []int
	for _, w := range h.Windows() {
		for i := range w.Width {
			positions = append(positions, (w.Offset+length)%length+i)
		}
	}
	slices.Sort(positions)
	return slices.Compact(positions)
}

func describeHash(h *keyhash.Hasher) string {
	var windows []string
	for _, w := range h.Windows() {
		windows = append(windows, fmt.Sprintf("%d to %d", w.Offset, w.Offset+w.Width-1))
	}
	if windows == nil {
		return "the whole key"
	}
	return "bytes " + strings.Join(windows, " and ")
}
