package main

import (
	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
)

func intmapSuite(b *bench) error {
	b.Note("Sets of random 32-bit integers, and of the first even numbers.")
	b.describe(contender.IntSets)
	return b.eachSet([]string{"random32", "evens"}, func(set *keyset.Set) error {
		f, err := b.enter(set, contender.IntSets)
		if err != nil {
			return err
		}
		present, absent, sweep := members(set.Hits()), set.Misses(), members(set.Sweep())
		r := &race{b: b}
		for _, e := range f {
			if err := warm(e.Name, e.Get, sweep); err != nil {
				return err
			}
			r.addAll(e.Name, e.Handle, present, absent)
			if err := r.addPlain(e, sweep, present); err != nil {
				return err
			}
			if !e.IsPeer() {
				if err := b.checkAllocations(set, e, present, absent); err != nil {
					return err
				}
			}
		}
		if err := r.run(); err != nil {
			return err
		}
		r.table(set, "nanoseconds a lookup", "gomap32")
		b.buildTable(set, f, "gomap32")

		bits := f.named("intmap").bitsPerKey(set)
		if set.Name == "evens" {
			b.AtMost("Bits a key", 4.5, "", set.Name, bits)
			return nil
		}
		b.AtMost("Bits a key", 11.5, "", set.Name, bits)
		b.AtLeast("Hits against Go's map", 1.3, "×", set.Name, r.speedup("intmap", hits, "gomap32"))
		b.AtLeast("Hits against Roaring", 2.5, "×", set.Name, r.speedup("intmap", hits, "roaring"))
		return nil
	})
}
