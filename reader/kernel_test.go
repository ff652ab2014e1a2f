package reader_test

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// These tests compare each kernel with the plain Go that serves an io.ReaderAt. A kernel that was
// always unsure would give the right answers, slowly, so they also count what it settles.

var unchecked = &reader.Options{SkipChecksums: true}

// eachHasher runs a test with keys of the lengths that a kernel can hash, and as many that are
// a bit away from them.
func eachHasher(t *testing.T, test func(h *keyhash.Hasher, present, all [][]byte)) {
	if !kernel.Available() {
		t.Skip("there are no kernels here")
	}
	for seed, windows := range [][]keyhash.Window{nil, nil, {{Offset: 3, Width: 8}}, {{Offset: -5, Width: 4}, {Offset: 0, Width: 4}, {Offset: -17, Width: 8}}} {
		h, err := keyhash.New(uint64(seed), windows...)
		must(t, err)
		r := rand.New(rand.NewPCG(3, uint64(seed)))
		var present, absent [][]byte
		seen := map[string]bool{}
		for i := range 6000 {
			key := make([]byte, i%150+i%7/6*r.IntN(kernel.MaxWhole-150))
			for i := range key {
				key[i] = byte(r.Uint32())
			}
			if len(present) > 0 && i%3 > 0 && windows == nil { // so that the packed layout has prefixes to share
				last := present[len(present)-1]
				copy(key, last[:r.IntN(len(last)+1)])
			}
			near := append(bytes.Clone(key), 0)[:max(len(key), 1)]
			if near[r.IntN(len(near))] ^= 1 << r.IntN(8); !seen[string(key)] {
				seen[string(key)], present, absent = true, append(present, key), append(absent, near)
			}
		}
		test(h, present, append(absent, present...))
	}
}

func checkSettled(t *testing.T, unsure, of int) {
	t.Helper()
	if unsure > of/100 {
		t.Errorf("the kernel is unsure of %d keys of %d", unsure, of)
	}
}

func TestMapKernel(t *testing.T) {
	eachHasher(t, func(h *keyhash.Hasher, present, all [][]byte) {
		var entries []entry
		for i, key := range present {
			entries = append(entries, entry{string(key), string(bytes.Repeat(key, i%3+i%100/99*5)), i%9 == 0})
		}
		for _, layout := range []format.Layout{format.Sorted, format.Inline, format.Packed} {
			data := build(t, entries, writer.Options{Hasher: h, Layout: layout})
			m, err := reader.New(data, unchecked)
			must(t, err)
			twin, hashes, unsure := (&source{data: data}).open(t, nil), make([]uint64, len(all)), 0
			if done := kernel.HashKeys(reader.KernelOf(m), all, hashes); done != len(all) {
				t.Fatalf("the kernel hashes %d keys of %d", done, len(all))
			}
			for i, key := range all {
				want, state, err := twin.Lookup(key)
				must(t, err)
				wantAnswer := map[reader.State]int{reader.Absent: kernel.Absent, reader.Deleted: kernel.Deleted, reader.Present: len(want)}[state]
				if at, answer := kernel.Find(reader.KernelOf(m), raw.Of(key), len(key)); answer == kernel.Unsure {
					unsure++
				} else if hashes[i] != h.Hash(key) || answer != wantAnswer || answer > 0 && !bytes.Equal(at.Bytes(0, uint64(answer)), want) {
					t.Fatalf("%v, %v: key %x gets the answer %d, want %d", layout, h.Windows(), key, answer, wantAnswer)
				}
			}
			checkSettled(t, unsure, len(all))
		}
	})
}

func TestLocatorKernel(t *testing.T) {
	eachHasher(t, func(h *keyhash.Hasher, present, all [][]byte) {
		for _, bits := range [][2]int{{0, 0}, {9, 0}, {0, 57}, {32, 25}, {1, 1}} {
			var out bytes.Buffer
			w, err := writer.NewLocator(&out, &writer.Options{Hasher: h, FingerprintBits: bits[0]})
			must(t, err)
			for _, key := range present {
				if bits[1] == 0 {
					must(t, w.Add(key))
				} else {
					must(t, w.AddValue(key, ^h.Hash(key)*3>>(64-bits[1])))
				}
			}
			must(t, w.Finish(t.Context()))
			l, err := reader.NewLocator(out.Bytes(), unchecked)
			must(t, err)
			twin, err := reader.NewLocatorAt(bytes.NewReader(out.Bytes()), int64(out.Len()), nil)
			must(t, err)
			for _, key := range all {
				value, answer := kernel.Locate(reader.KernelOf(l), raw.Of(key), len(key))
				if want, ok, err := twin.Get(key); err != nil || answer == kernel.Unsure || ok != (answer >= 0) || value != want {
					t.Fatalf("widths %v: key %x gets %d, %d; want %d, %v, %v", bits, key, value, answer, want, ok, err)
				}
			}
		}
	})
}

func TestFilterKernel(t *testing.T) {
	eachHasher(t, func(h *keyhash.Hasher, present, all [][]byte) {
		for _, rate := range []float64{0.5, 0.01, 1e-5, 1e-9} {
			var out bytes.Buffer
			w, err := writer.NewFilter(&out, &writer.Options{Hasher: h, FalsePositiveRate: rate})
			must(t, err)
			for _, key := range present {
				must(t, w.Add(key))
			}
			must(t, w.Finish(t.Context()))
			f, err := reader.NewFilter(out.Bytes(), unchecked)
			must(t, err)
			twin, err := reader.NewFilterAt(bytes.NewReader(out.Bytes()), int64(out.Len()), nil)
			must(t, err)
			found := make([]bool, len(all))
			must(t, f.ContainsBatch(all, found))
			for i, key := range all {
				answer := kernel.Contains(reader.KernelOf(f), raw.Of(key), len(key))
				if ok, err := twin.Contains(key); err != nil || answer == kernel.Unsure || ok != (answer >= 0) || ok != found[i] {
					t.Fatalf("rate %v: key %x gets %d; want %v, %v", rate, key, answer, ok, err)
				}
			}
		}
	})
}

func TestIntMapKernel(t *testing.T) {
	if !kernel.Available() || !kernel.FastDeposit() {
		t.Skip("there is no kernel here")
	}
	r := rand.New(rand.NewPCG(4, 4))
	for keyBits := 6; keyBits <= 64; keyBits++ {
		var out bytes.Buffer
		w, err := writer.NewIntMap(&out, &writer.Options{OnDuplicate: writer.KeepFirst})
		must(t, err)
		keys, valueShift := make([]uint64, 2*(1000+r.IntN(1000))), keyBits*7%65
		for i := range keys {
			if keys[i] = r.Uint64()>>(64-keyBits) + 100; i%2 == 0 {
				must(t, w.Add(keys[i], r.Uint64()>>valueShift))
			}
		}
		must(t, w.Finish(t.Context()))
		m, err := reader.NewIntMap(out.Bytes(), unchecked)
		must(t, err)
		twin, err := reader.NewIntMapAt(bytes.NewReader(out.Bytes()), int64(out.Len()), nil)
		must(t, err)
		var unsure int
		for _, key := range append(keys, 0, 99, 1<<63) {
			if value, answer := kernel.FindInt(reader.KernelOf(m), key); answer == kernel.Unsure {
				unsure++
			} else if want, ok, err := twin.Get(key); err != nil || ok != (answer >= 0) || value != want {
				t.Fatalf("%d bits: key %d gets %d, %d; want %d, %v, %v", keyBits, key, value, answer, want, ok, err)
			}
		}
		checkSettled(t, unsure, len(keys))
	}
}

// No lookup reads the fences, yet their pages too must pass before the kernel can drop the bitmap.
func TestLookupsAloneSettleAFile(t *testing.T) {
	if !kernel.Available() {
		t.Skip("there are no kernels here")
	}
	var entries []entry
	for i := range 200_000 {
		entries = append(entries, entry{key: string([]byte{byte(i), byte(i >> 8), byte(i >> 16)})})
	}
	m, err := reader.New(build(t, entries, writer.Options{}), nil)
	must(t, err)
	k := reader.KernelOf(m)
	for i := range 2000 {
		if i < 10 && k.Settled.Load() == k.LastWord {
			t.Fatal("the file settles before its pages have passed")
		}
		checkHit(t, m, entries[i*7919%len(entries)])
	}
	if k.Settled.Load() != k.LastWord {
		t.Error("the file has not settled")
	}
}
