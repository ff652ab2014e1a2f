package writer_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/dovetail/dovetail/internal/subtable"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

type verifier interface{ Verify(context.Context) error }

type openAt[R verifier] func(io.ReaderAt, int64, *reader.Options) (R, error)

// views opens a file three ways: untouched, with every page passed, and through an io.ReaderAt.
func views[R verifier](t *testing.T, data []byte, inMemory func([]byte, *reader.Options) (R, error), at openAt[R]) []R {
	t.Helper()
	fresh, err := inMemory(data, nil)
	must(t, err)
	verified, err := inMemory(data, nil)
	must(t, err)
	must(t, verified.Verify(t.Context()))
	cached, err := at(bytes.NewReader(data), int64(len(data)), nil)
	must(t, err)
	return []R{fresh, verified, cached}
}

func buildIntMap(t *testing.T, model map[uint64]uint64, opts *writer.Options) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := writer.NewIntMap(&out, opts)
	must(t, err)
	for key, value := range model {
		must(t, w.Add(key, value))
	}
	must(t, w.Finish(t.Context()))
	return out.Bytes()
}

func checkIntMap(t *testing.T, data []byte, model map[uint64]uint64) {
	t.Helper()
	keys := []uint64{0, 1, 1 << 32, math.MaxUint64}
	for key := range model {
		keys = append(keys, key, key+1, key^1<<(key%64))
	}
	values, found := make([]uint64, len(keys)), make([]bool, len(keys))
	for _, m := range views(t, data, reader.NewIntMap, reader.NewIntMapAt) {
		must(t, m.GetBatch(keys, values, found))
		for i, key := range keys {
			want, wantOK := model[key]
			if value, ok, err := m.Get(key); err != nil || ok != wantOK || value != want || found[i] != ok || values[i] != want {
				t.Fatalf("%d keys: Get(%d) = %d, %v, %v; want %d, %v", len(model), key, value, ok, err, want, wantOK)
			}
		}
		all := map[uint64]uint64{}
		for r, err := range m.All() {
			must(t, err)
			all[r.Key] = r.Value
		}
		if !maps.Equal(all, model) || m.Len() != uint64(len(model)) {
			t.Fatalf("All gives %d records and Len %d, want %d", len(all), m.Len(), len(model))
		}
	}
}

func TestIntMapAgreesWithTheModel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for n := 0; n <= 20_000; n += 1 + n/1025*3000 {
		keyBits, valueBits, base := 1+n%64, n%65, r.Uint64()>>r.IntN(65)
		model := map[uint64]uint64{}
		for i := 0; len(model) < n; i++ {
			model[base+r.Uint64()>>(64-keyBits)+uint64(i/4)] = r.Uint64() >> (64 - valueBits)
		}
		checkIntMap(t, buildIntMap(t, model, nil), model)
	}
}

func TestIntMapSizes(t *testing.T) {
	// The same densities as ten million keys among 2^32, and among 2^25.
	const n = 10_000_000 >> 7
	r := rand.New(rand.NewPCG(2, 2))
	random, even, strided := map[uint64]uint64{}, map[uint64]uint64{}, map[uint64]uint64{}
	for i := uint64(0); len(random) < n; i++ {
		random[r.Uint64()>>39], even[2*(i%n)], strided[i%n<<8] = 0, 0, 0
	}
	for most, model := range map[float64]map[uint64]uint64{11.5: random, 4.5: even, 11.4: strided} {
		data := buildIntMap(t, model, nil)
		if got := 8 * float64(len(data)) / n; got > most {
			t.Errorf("%.2f bits a key, want at most %v", got, most)
		}
		if !bytes.Equal(data, buildIntMap(t, model, &writer.Options{MemoryLimit: 1, Workers: 3})) {
			t.Error("the bytes depend on the order, the memory or the workers")
		}
	}
}

func TestIntMapKeysMadeToCrowdASubtable(t *testing.T) {
	shape := subtable.ShapeFor(0, 0, math.MaxUint64, 0)
	for _, n := range []uint64{subtable.MaxSubtable - 10, 3 * subtable.MaxSubtable} {
		model := map[uint64]uint64{0: 1, math.MaxUint64: 2}
		for x := range n {
			model[shape.Unscramble(x)] = x
		}
		checkIntMap(t, buildIntMap(t, model, nil), model)
	}
}

func keysOf(entries []entry) (keys [][]byte) {
	for _, e := range entries {
		keys = append(keys, []byte(e.key))
	}
	return keys
}

// buildLocator stores valueOf(i) for key i, or no values if valueOf is nil.
func buildLocator(t *testing.T, keys [][]byte, valueOf func(int) uint64, opts *writer.Options) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := writer.NewLocator(&out, opts)
	must(t, err)
	for i, key := range keys {
		if valueOf == nil {
			must(t, w.Add(key))
		} else {
			must(t, w.AddValue(key, valueOf(i)))
		}
	}
	must(t, w.Finish(t.Context()))
	return out.Bytes()
}

// checkLocator checks every key's answer, and that the recorded alpha is the true one.
func checkLocator(t *testing.T, data []byte, keys [][]byte, valueOf func(int) uint64, alpha float64) {
	t.Helper()
	values, found := make([]uint64, len(keys)), make([]bool, len(keys))
	for _, l := range views(t, data, reader.NewLocator, reader.NewLocatorAt) {
		must(t, l.GetBatch(keys, values, found))
		inSlot := make([]int, len(keys))
		for i, key := range keys {
			value, ok, err := l.Get(key)
			if err != nil || !ok || !found[i] || values[i] != value || valueOf != nil && value != valueOf(i) {
				t.Fatalf("%d keys: Get(%q) = %d, %v, %v; the batch gave %d", len(keys), key, value, ok, err, values[i])
			}
			if valueOf != nil {
				value = uint64(i)
			}
			inSlot[value]++
		}
		share := 1.0
		if len(keys) > 0 {
			alone := 0
			for _, n := range inSlot {
				if n == 1 {
					alone++
				}
			}
			share = float64(alone) / float64(len(keys))
		} else if _, ok, err := l.Get(nil); ok || err != nil {
			t.Fatalf("an empty locator answers %v, %v", ok, err)
		}
		if share < alpha || share != l.Info().Alpha {
			t.Fatalf("%d keys: %v are alone, %v is recorded, and %v was asked for", len(keys), share, l.Info().Alpha, alpha)
		}
	}
}

func buildFilter(t *testing.T, keys [][]byte, opts *writer.Options) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := writer.NewFilter(&out, opts)
	must(t, err)
	for _, key := range keys {
		must(t, w.Add(key))
	}
	must(t, w.Finish(t.Context()))
	return out.Bytes()
}

func checkFilter(t *testing.T, data []byte, keys [][]byte) {
	t.Helper()
	found := make([]bool, len(keys))
	for _, f := range views(t, data, reader.NewFilter, reader.NewFilterAt) {
		must(t, f.ContainsBatch(keys, found))
		for i, key := range keys {
			if ok, err := f.Contains(key); err != nil || !ok || !found[i] {
				t.Fatalf("%d keys: Contains(%q) = %v, %v; the batch gave %v", len(keys), key, ok, err, found[i])
			}
		}
	}
}

func TestEveryCountBuildsWithoutKeys(t *testing.T) {
	all := keysOf(numbered(1025))
	for n := range len(all) + 1 {
		keys, alpha := all[:n], []float64{0.3, 0.6, 0.9, 0.99}[n%4]
		valueOf := func(i int) uint64 { return uint64(i) * 0x9e3779b97f4a7c15 >> (n % 65) }
		if n%2 == 0 {
			valueOf = nil
		}
		checkLocator(t, buildLocator(t, keys, valueOf, &writer.Options{FingerprintBits: n % 33}), keys, valueOf, 1)
		checkLocator(t, buildLocator(t, keys, nil, &writer.Options{Alpha: alpha}), keys, nil, alpha)
		checkFilter(t, buildFilter(t, keys, nil), keys)
	}
}

func TestNoKeyIsDroppedWhenHashesCollide(t *testing.T) {
	position := func(i int) uint64 { return uint64(i) }
	for hasher, keys := range map[*keyhash.Hasher][][]byte{
		narrowHasher(t):     keysOf(numbered(14_000)),
		new(keyhash.Hasher): keysOf(append(crowding(5000, 3), numbered(5000)...)),
	} {
		opts := writer.Options{Hasher: hasher}
		checkFilter(t, buildFilter(t, keys, &opts), keys)
		checkLocator(t, buildLocator(t, keys, nil, &opts), keys, nil, 1)
		opts.FingerprintBits = 9
		checkLocator(t, buildLocator(t, keys, position, &opts), keys, position, 1)
		checkLocator(t, buildLocator(t, keys, nil, &writer.Options{Hasher: hasher, Alpha: 0.8}), keys, nil, 0.8)
	}
}

func TestLocatorSizes(t *testing.T) {
	keys := keysOf(numbered(150_000))
	for alpha, most := range map[float64]float64{1: 2.8, 0.9: 1.5, 0.8: 0.9, 0.6: 0.29, 0.35: 0.02} {
		data := buildLocator(t, keys, nil, &writer.Options{Alpha: alpha})
		if got := 8 * float64(len(data)) / float64(len(keys)); got > most || infoOf(t, data).Alpha < alpha {
			t.Errorf("alpha %v: %v in %.3f bits a key, want at most %v", alpha, infoOf(t, data).Alpha, got, most)
		}
		if !bytes.Equal(data, buildLocator(t, keys, nil, &writer.Options{Alpha: alpha, MemoryLimit: 1, Workers: 3})) {
			t.Errorf("alpha %v: the bytes depend on the memory or the workers", alpha)
		}
	}
}

func passRate(t *testing.T, trials int, passes func(key []byte) (bool, error)) float64 {
	t.Helper()
	var passed int
	var key []byte
	for i := range trials {
		key = fmt.Append(key[:0], "absent", i)
		ok, err := passes(key)
		if must(t, err); ok {
			passed++
		}
	}
	return float64(passed) / float64(trials)
}

func TestFalsePositives(t *testing.T) {
	for _, n := range []int{60, 50_000} {
		keys := keysOf(numbered(n))
		for _, rate := range []float64{0.5, 0.1, 0.01, 0.001} {
			data := buildFilter(t, keys, &writer.Options{FalsePositiveRate: rate})
			f, err := reader.NewFilter(data, nil)
			must(t, err)
			if got := passRate(t, int(500/rate), f.Contains); got > 1.2*rate || n > 1000 && got < rate/1.2 {
				t.Errorf("%d keys at %v: measured %v", n, rate, got)
			}
			if bits := 8 * float64(len(data)) / float64(n); rate == 0.01 && n > 1000 && bits > 11 {
				t.Errorf("%.2f bits a key at 1%%", bits)
			}
		}
		for _, bits := range []int{0, 1, 8} {
			l, err := reader.NewLocator(buildLocator(t, keys, nil, &writer.Options{FingerprintBits: bits}), nil)
			must(t, err)
			got := passRate(t, 500<<bits, func(key []byte) (ok bool, err error) { _, ok, err = l.Get(key); return ok, err })
			if rate := math.Exp2(-float64(bits)); got > 1.2*rate || got < rate/1.2 {
				t.Errorf("%d keys with %d bits: measured %v", n, bits, got)
			}
		}
	}
}

func TestKindsWithoutKeysLearnOnlyWhenAsked(t *testing.T) {
	keys := keysOf(synthetic(5000, 80))
	twin := append([]byte("!"), keys[0][1:]...)
	for mode, learns := range map[writer.HashMode]bool{writer.HashAuto: false, writer.HashLearned: true} {
		f, err := reader.NewFilter(buildFilter(t, keys, &writer.Options{Hash: mode, FalsePositiveRate: 1e-6}), nil)
		must(t, err)
		l, err := reader.NewLocator(buildLocator(t, keys, nil, &writer.Options{Hash: mode, FingerprintBits: 20}), nil)
		must(t, err)
		inFilter, _ := f.Contains(twin)
		_, inLocator, _ := l.Get(twin)
		if f.Info().Hasher.Learned() != learns || l.Info().Hasher.Learned() != learns || inFilter != learns || inLocator != learns {
			t.Errorf("%v: a key that differs outside the learned bytes passes: %v and %v", mode, inFilter, inLocator)
		}
	}
}
