package main

import (
	"fmt"
	"math"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/writer"
)

var keylessSets = []string{"polish", "uuid1m", "uuid10m"}

func locatorSuite(b *bench) error {
	b.describe(contender.Locators)
	return b.eachSet(keylessSets, func(set *keyset.Set) error {
		for _, step := range []func(*keyset.Set) error{b.perfectLocators, b.alphaLocators, b.fingerprints} {
			if err := step(set); err != nil {
				return err
			}
		}
		return nil
	})
}

// locate asks for every key's slot. It returns the share of keys that are alone in theirs, and the
// pool of hits with those slots as its answers.
func locate(set *keyset.Set, e *entry, present keyset.Pool) (alone float64, _ keyset.Pool, err error) {
	slots, err := contender.Answers(e.Get, set.Keys)
	if err != nil {
		return 0, present, err
	}
	load := make([]uint32, len(slots))
	for _, slot := range slots {
		if slot >= uint64(len(slots)) {
			return 0, present, fmt.Errorf("%s gave slot %d of %d", e.Name, slot, len(slots))
		}
		load[slot]++
	}
	for _, keys := range load {
		if keys == 1 {
			alone++
		}
	}
	want := make([]uint64, len(present.Want))
	for i, rank := range present.Want {
		want[i] = slots[rank]
	}
	return alone / float64(len(slots)), keyset.Pool{Queries: present.Queries, Want: want}, nil
}

func (b *bench) perfectLocators(set *keyset.Set) error {
	f, err := b.enter(set, contender.Locators)
	if err != nil {
		return err
	}
	r, present := &race{b: b}, set.Hits()
	for _, e := range f {
		alone, pool, err := locate(set, e, present)
		if err != nil {
			return err
		}
		if alone != 1 {
			return fmt.Errorf("%s gave only %v of the keys a slot of their own", e.Name, alone)
		}
		r.addHits(e.Name, e.Handle, pool)
		if err := r.addPlain(e, pool, pool); err != nil {
			return err
		}
		if !e.IsPeer() {
			if err := b.checkAllocations(set, e, pool); err != nil {
				return err
			}
		}
	}
	if err := r.run(); err != nil {
		return err
	}
	r.table(set, "nanoseconds a lookup", "bdz")
	b.buildTable(set, f, "bdz")
	b.AtMost("Bits a key", 2.8, "", set.Name, f.named("locator").bitsPerKey(set))
	b.AtLeast("Build against BDZ", 4, "×", set.Name, f.named("bdz").seconds.Over(f.named("locator").seconds))
	b.AtLeast("Lookups against BDZ", 2, "×", set.Name, r.speedup("locator", hits, "bdz"))
	b.AtLeast("Lookups against CHD", 2, "×", set.Name, r.speedup("locator", hits, "chd"))
	const compact = "compact-locator"
	b.AtMost("Compact, bits a key", 2, "", set.Name, f.named(compact).bitsPerKey(set))
	b.AtLeast("Compact, lookups against the default", 0.8, "×", set.Name, r.speedup(compact, hits, "locator"))
	b.AtLeast("Compact, build against CHD", 2, "×", set.Name, f.named("chd").seconds.Over(f.named(compact).seconds))
	for _, name := range []string{"locator", compact} {
		b.AtLeast("`"+name+"`, a batch against single lookups", 1, "×", set.Name, r.time(name, hits).Over(r.time(name, batch)))
	}
	return nil
}

// alphaTargets are the most bits a key that each α may cost.
var alphaTargets = []struct{ alpha, bits float64 }{{0.9, 1.5}, {0.8, 0.9}, {0.6, 0.28}, {0.35, 0}}

func (b *bench) alphaLocators(set *keyset.Set) error {
	if !b.only.match("alpha") {
		return nil
	}
	r, present := &race{b: b}, set.Hits()
	var rows [][]string
	for _, t := range alphaTargets {
		e, err := b.open(set, contender.NewLocator(fmt.Sprint("alpha-", t.alpha), writer.Options{Alpha: t.alpha}))
		if err != nil {
			return err
		}
		alone, pool, err := locate(set, e, present)
		if err != nil {
			return err
		}
		if alone < t.alpha {
			return fmt.Errorf("%s gave only %v of the keys a slot of their own", e.Name, alone)
		}
		name := fmt.Sprint("α = ", t.alpha)
		r.add(name, hits, e.Get, pool)
		rows = append(rows, []string{name, report.Number(alone), report.Cell(e.bitsPerKey(set))})
		if t.bits > 0 {
			b.AtMost(name+", bits a key", t.bits, "", set.Name, e.bitsPerKey(set))
		} else {
			b.AtMost(name+" stores nothing for a key, so the whole file fits a page", 4096, " bytes", set.Name, timing.Sample{float64(e.bytes)})
		}
	}
	if err := r.run(); err != nil {
		return err
	}
	for i, row := range rows {
		rows[i] = append(row, report.Cell(r.time(row[0], hits)))
	}
	b.Table(title(set, "α-perfect locators"), []string{"", "Keys alone in a slot", "Bits a key", "Lookup, ns"}, rows)
	return nil
}

func (b *bench) fingerprints(set *keyset.Set) error {
	if !b.only.match("fingerprints") {
		return nil
	}
	// Wider fingerprints let too few of the absent keys pass for a count to show their rate.
	var variants []rated
	for _, bits := range []int{4, 8, 12} {
		c := contender.NewLocator(fmt.Sprintf("%d-bit", bits), writer.Options{FingerprintBits: bits})
		variants = append(variants, rated{c, math.Exp2(-float64(bits))})
	}
	return b.falsePositives(set, "fingerprints", variants)
}
