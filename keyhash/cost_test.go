package keyhash_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// BenchmarkCosts measures what cost.go's constants stand for, as differences between misses or hits in a
// map that is in the processor's cache.
func BenchmarkCosts(b *testing.B) {
	const keys = 2048
	rng := rand.New(rand.NewPCG(1, 2))
	randomKeys := func(shortest, longest int) (list [][]byte) {
		for range keys {
			key := make([]byte, shortest+rng.IntN(longest-shortest+1))
			for i := range key {
				key[i] = byte(rng.Uint32())
			}
			list = append(list, key)
		}
		return list
	}
	run := func(name string, windows int, stored, asked [][]byte) {
		var list []keyhash.Window
		for i := range windows {
			list = append(list, keyhash.Window{Offset: 8 * i, Width: 8})
		}
		m := mapOf(b, list, stored)
		order := make([]uint16, 1<<16) // too long for the processor to learn its branches
		for i := range order {
			order[i] = uint16(rng.IntN(len(asked)))
		}
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				_, _, _ = m.Get(asked[order[uint16(i)]])
			}
		})
	}
	stored := randomKeys(64, 64)
	for _, windows := range []int{1, 4, 8} {
		run(fmt.Sprint("miss/windows=", windows), windows, stored, randomKeys(64, 64))
	}
	for _, n := range [][2]int{{16, 16}, {32, 32}, {64, 64}, {128, 128}, {512, 512}, {8, 32}, {96, 160}} {
		run(fmt.Sprintf("miss/whole=%d-%d", n[0], n[1]), 0, stored, randomKeys(n[0], n[1]))
	}
	run("hit/alone", 1, stored, stored)
	twins := randomKeys(64, 64)
	for i := range keys / 4 {
		copy(twins[i], stored[i][:8])
		twins[i][8], stored[i][8] = 1, 0 // the lesser key gets the slot
	}
	run("hit/in-a-run", 1, append(twins[:keys/4:keys/4], stored...), twins[:keys/4])
}

func mapOf(b *testing.B, windows []keyhash.Window, keys [][]byte) *reader.Map {
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	h, err := keyhash.New(0, windows...)
	check(err)
	var file bytes.Buffer
	w, err := writer.New(&file, &writer.Options{Hasher: h})
	check(err)
	for _, key := range keys {
		check(w.Add(key, nil))
	}
	check(w.Finish(b.Context()))
	m, err := reader.New(file.Bytes(), &reader.Options{SkipChecksums: true})
	check(err)
	return m
}
