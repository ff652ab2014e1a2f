package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/writer"
)

func hashingSuite(b *bench) error {
	if b.only.match("sorted") {
		if err := b.eachSet(mapSets, b.autoAgainstFull); err != nil {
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

func (b *bench) autoAgainstFull(set *keyset.Set) error {
	const claim = "`auto` against `full`, in the worst of the lookups: at least 0.97×"
	auto, err := b.open(set, contender.Sorted)
	if err != nil {
		return err
	}
	full, err := b.open(set, contender.NewMap("sorted-full", writer.Options{Hash: writer.HashFull}))
	if err != nil {
		return err
	}
	autoInfo, err := anyindex.Inspect(auto.path)
	if err != nil {
		return err
	}
	fullInfo, err := anyindex.Inspect(full.path)
	if err != nil {
		return err
	}
	learned := describeHash(autoInfo.Hasher)
	if strings.HasPrefix(set.Name, "synth") {
		b.Check("`auto` learns bytes 32 to 39", set.Name, learned, slices.Equal(learnedBytes(autoInfo.Hasher, len(set.Keys.At(0))), []int{32, 33, 34, 35, 36, 37, 38, 39}))
	}
	if autoInfo.ID == fullInfo.ID {
		b.Note("On %s, `auto` hashes %s and writes the same file as `full`.", set.Name, learned)
		b.Check(claim, set.Name, "the same file", true)
		return nil
	}

	present, absent, sweep := set.Hits(), set.Misses(), set.Sweep()
	r := &race{b: b}
	for i, e := range []*entry{auto, full} {
		if err := warm(e.Name, e.Get, sweep); err != nil {
			return err
		}
		r.addAll([]string{"auto", "full"}[i], e.Handle, present, absent)
	}
	if err := r.run(); err != nil {
		return err
	}
	r.table(set, "`sorted`, where `auto` hashes "+learned+"; nanoseconds a lookup", "full")
	var ratios []float64
	for _, m := range []measure{hits, misses, batch, batchMisses} {
		if ratio := r.speedup("auto", m, "full"); ratio != nil {
			ratios = append(ratios, ratio.Median())
		}
	}
	if ratios != nil {
		b.Check(claim, set.Name, report.Number(slices.Min(ratios))+"×", slices.Min(ratios) >= 0.97)
	}
	if set.Name == "synth1k" {
		b.AtLeast("`auto` misses against `full`", 4, "×", set.Name, r.speedup("auto", misses, "full"))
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
