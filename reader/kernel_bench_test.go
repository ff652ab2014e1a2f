package reader_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// built returns the bytes of a file of any kind, to which add has given the numbers below n.
func built[W interface{ Finish(context.Context) error }](b *testing.B, start func(io.Writer, *writer.Options) (W, error), n int, add func(W, int) error) []byte {
	var file bytes.Buffer
	w, err := start(&file, nil)
	must(b, err)
	for i := range n {
		must(b, add(w, i))
	}
	must(b, w.Finish(b.Context()))
	return file.Bytes()
}

// race reports how many times as fast work is with the kernels on. The two take turns, so that a
// noisy machine slows both.
func race(b *testing.B, name string, kernels func(on bool), work func()) {
	timed := func(on bool) float64 {
		kernels(on)
		start := time.Now()
		work()
		return float64(time.Since(start))
	}
	b.Run(name, func(b *testing.B) {
		var gains []float64
		for b.Loop() {
			gains = append(gains, timed(false)/timed(true))
		}
		slices.Sort(gains)
		b.ReportMetric(gains[len(gains)/2], "gain")
	})
}

// BenchmarkKernels measures each kernel against its twin, in a small file and in a large one.
func BenchmarkKernels(b *testing.B) {
	if !kernel.Available() {
		b.Skip("there are no kernels here")
	}
	const spread, segments, batch = 0x9e3779b97f4a7c15, 8, 1 << 13
	keyOf := func(i int) []byte { return fmt.Appendf(nil, "%0*x", 8+i%9, uint32(uint64(i)*spread)) }
	for _, n := range []int{10_000, 2_000_000} {
		keys, numbers := make([][]byte, 32*batch), make([]uint64, 32*batch)
		for i := range keys {
			k := rand.IntN(n)
			keys[i], numbers[i] = keyOf(k), uint64(k)*spread
		}
		var at int
		next := func() [][]byte { at = (at + batch) % len(keys); return keys[at:][:batch] }
		each := func(lookup func(key []byte)) func() {
			return func() {
				for _, key := range next() {
					lookup(key)
				}
			}
		}
		mapOf := func(first, step int) *reader.Map {
			m, err := reader.New(built(b, writer.New, n/step, func(w *writer.Writer, i int) error { return w.Add(keyOf(first+i*step), []byte("a value.")) }), unchecked)
			must(b, err)
			return m
		}
		m, maps := mapOf(0, 1), make([]*reader.Map, segments)
		for i := range maps {
			maps[i] = mapOf(i, segments)
		}
		stack := reader.NewStack(maps...)
		ints, err := reader.NewIntMap(built(b, writer.NewIntMap, n, func(w *writer.IntMapWriter, i int) error { return w.Add(uint64(i)*spread, 1) }), unchecked)
		must(b, err)
		locator, err := reader.NewLocator(built(b, writer.NewLocator, n, func(w *writer.LocatorWriter, i int) error { return w.Add(keyOf(i)) }), unchecked)
		must(b, err)
		filter, err := reader.NewFilter(built(b, writer.NewFilter, n, func(w *writer.FilterWriter, i int) error { return w.Add(keyOf(i)) }), unchecked)
		must(b, err)

		all := []reader.AnyKind{m, ints, locator, filter}
		for _, m := range maps {
			all = append(all, m)
		}
		kernels := reader.KernelSwitch(all...)
		values, found := make([][]byte, batch), make([]bool, batch)
		race(b, fmt.Sprint(n, "/Get"), kernels, each(func(key []byte) { _, _, _ = m.Get(key) }))
		race(b, fmt.Sprint(n, "/GetBatch"), kernels, func() { _ = m.GetBatch(next(), values) })
		hashes := make([]uint64, len(keys))
		m.HashBatches(keys, hashes)
		race(b, fmt.Sprint(n, "/HashKeys"), kernels, func() { keys := next(); m.HashBatches(keys, hashes[at:]) })
		race(b, fmt.Sprint(n, "/Stage"), kernels, func() { next(); m.StageBatches(hashes[at:][:batch]) })
		race(b, fmt.Sprint(n, "/stack"), kernels, each(func(key []byte) { _, _, _ = stack.Get(key) }))
		race(b, fmt.Sprint(n, "/locator"), kernels, each(func(key []byte) { _, _, _ = locator.Get(key) }))
		race(b, fmt.Sprint(n, "/Contains"), kernels, each(func(key []byte) { _, _ = filter.Contains(key) }))
		race(b, fmt.Sprint(n, "/ContainsBatch"), kernels, func() { _ = filter.ContainsBatch(next(), found) })
		race(b, fmt.Sprint(n, "/intmap"), kernels, func() {
			next()
			for _, key := range numbers[at:][:batch] {
				_, _, _ = ints.Get(key)
			}
		})
	}
}
