package writer_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

func countedKeys(n int) [][]byte {
	keys, all := make([][]byte, n), make([]byte, 8*n)
	for i := range keys {
		keys[i] = binary.LittleEndian.AppendUint64(all[8*i:8*i:8*i+8], uint64(i))
	}
	return keys
}

// keyWithHash returns a key whose hash under seed 0 is h. Its first two words make the last
// multiplication one by 1, and its other two give that the wanted factor.
func keyWithHash(t *testing.T, h uint64) []byte {
	t.Helper()
	var key []byte
	for _, word := range []uint64{1 ^ mix.K0, 1 ^ mix.K4 ^ mix.K1, 1 ^ mix.K2, h ^ 32 ^ mix.K3} {
		key = binary.LittleEndian.AppendUint64(key, word)
	}
	if got := new(keyhash.Hasher).Hash(key); got != h {
		t.Fatalf("the key made for the hash %x has %x", h, got)
	}
	return key
}

// bothEncodings builds with and without Compact. It checks that the compact file is either smaller
// or the very same, and says which.
func bothEncodings(t *testing.T, opts writer.Options, build func(*writer.Options) []byte) (data []byte, compact bool) {
	t.Helper()
	usual := build(&opts)
	opts.Compact = true
	data = build(&opts)
	if compact = infoOf(t, data).Compact; compact && len(data) >= len(usual) || !compact && !bytes.Equal(data, usual) {
		t.Fatalf("%d keys: %d bytes with Compact and %d without; Info.Compact is %v", infoOf(t, data).Keys, len(data), len(usual), compact)
	}
	return data, compact
}

func checkCompactLocator(t *testing.T, keys [][]byte, valueOf func(int) uint64, opts writer.Options) (data []byte, compact bool) {
	t.Helper()
	data, compact = bothEncodings(t, opts, func(o *writer.Options) []byte { return buildLocator(t, keys, valueOf, o) })
	checkLocator(t, data, keys, valueOf, 1)
	return data, compact
}

func checkCompactFilter(t *testing.T, keys [][]byte, opts writer.Options) (data []byte, compact bool) {
	t.Helper()
	data, compact = bothEncodings(t, opts, func(o *writer.Options) []byte { return buildFilter(t, keys, o) })
	checkFilter(t, data, keys)
	return data, compact
}

func TestCompactBuildsEveryCountAndIsNeverLarger(t *testing.T) {
	all := countedKeys(25_000)
	var locators, filters int
	for n := 0; n <= len(all); n += 1 + min(n/1025, 1)*n/6 {
		valueOf := func(i int) uint64 { return uint64(i) * mix.Golden >> (n % 65) }
		if n%3 == 0 {
			valueOf = nil
		}
		if _, compact := checkCompactLocator(t, all[:n], valueOf, writer.Options{FingerprintBits: n % 33}); compact {
			locators++
		}
		if _, compact := checkCompactFilter(t, all[:n], writer.Options{FalsePositiveRate: 0.9 * math.Exp2(-float64(n%30))}); compact {
			filters++
		}
	}
	if locators < 2 || filters < 300 {
		t.Errorf("only %d locators and %d filters were compact", locators, filters)
	}
}

// This many keys make several parts in both encodings, and the smallest that a filter's can be.
func TestCompactSizesAndReproducibility(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds several files of a million keys")
	}
	keys := countedKeys(1 << 20)
	position := func(i int) uint64 { return uint64(i) }
	values, found := make([]uint64, len(keys)), make([]bool, len(keys))
	for _, c := range []struct {
		name    string
		opts    writer.Options
		valueOf func(int) uint64
		most    float64
	}{
		{"slots", writer.Options{}, nil, 2},
		{"values", writer.Options{FingerprintBits: 3}, position, 2 + 3 + 20},
		{"1%", writer.Options{FalsePositiveRate: 0.01}, nil, 8},
		{"0.1%", writer.Options{FalsePositiveRate: 0.001}, nil, 11.5},
	} {
		build := func(memory int64, workers int) []byte {
			if c.opts.Compact, c.opts.MemoryLimit, c.opts.Workers = true, memory, workers; c.opts.FalsePositiveRate > 0 {
				return buildFilter(t, keys, &c.opts)
			}
			return buildLocator(t, keys, c.valueOf, &c.opts)
		}
		data := build(0, 3)
		if bits := 8 * float64(len(data)) / float64(len(keys)); bits > c.most {
			t.Errorf("%s: %.3f bits a key, want at most %v", c.name, bits, c.most)
		}
		if !bytes.Equal(data, build(1, 1)) {
			t.Errorf("%s: the bytes depend on the memory or the workers", c.name)
		}
		if c.opts.FalsePositiveRate > 0 {
			f, err := reader.NewFilter(data, nil)
			must(t, err)
			must(t, errors.Join(f.Verify(t.Context()), f.ContainsBatch(keys, found)))
		} else {
			l, err := reader.NewLocator(data, nil)
			must(t, err)
			must(t, errors.Join(l.Verify(t.Context()), l.GetBatch(keys, values, found)))
			if c.valueOf == nil {
				slices.Sort(values)
			}
			for i, value := range values {
				if value != uint64(i) {
					t.Fatalf("%s: answer %d is %d", c.name, i, value)
				}
			}
		}
		if slices.Contains(found, false) {
			t.Errorf("%s: a key is missing", c.name)
		}
	}
}

func TestCompactFalsePositives(t *testing.T) {
	keys := countedKeys(20_000)
	for rate, bits := range map[float64]float64{0.9: 1, 0.5: 1, 0.1: 4, 0.01: 7, 0.001: 10} {
		f, err := reader.NewFilter(buildFilter(t, keys, &writer.Options{Compact: true, FalsePositiveRate: rate}), nil)
		must(t, err)
		want := math.Exp2(-bits)
		if got := passRate(t, int(500/want), f.Contains); !f.Info().Compact || got > 1.2*want || got < want/1.2 {
			t.Errorf("asked for %v: measured %v, want %v", rate, got, want)
		}
	}
	l, err := reader.NewLocator(buildLocator(t, keys, nil, &writer.Options{Compact: true, FingerprintBits: 6}), nil)
	must(t, err)
	got := passRate(t, 500<<6, func(key []byte) (ok bool, err error) { _, ok, err = l.Get(key); return ok, err })
	if !l.Info().Compact || got > 1.2/64 || got < 1/1.2/64 {
		t.Errorf("fingerprints of 6 bits pass %v", got)
	}
}

func TestCompactKeepsKeysThatShareAHash(t *testing.T) {
	keys := countedKeys(30_000)
	for i := range 60 {
		keys = append(keys, fmt.Appendf(nil, "%04d%d", i%20, i))
	}
	position := func(i int) uint64 { return uint64(i) }
	opts := writer.Options{Hasher: narrowHasher(t)}
	_, filter := checkCompactFilter(t, keys, opts)
	_, slots := checkCompactLocator(t, keys, nil, opts)
	opts.FingerprintBits = 9
	if _, values := checkCompactLocator(t, keys, position, opts); !filter || !slots || !values {
		t.Errorf("compact: the filter %v, the locators %v and %v", filter, slots, values)
	}
}

func TestCompactDuplicates(t *testing.T) {
	const n, repeated = 20_000, 1234
	keys := append(countedKeys(n), countedKeys(n)[repeated])
	for policy, want := range map[writer.DuplicatePolicy]uint64{writer.KeepFirst: repeated, writer.KeepLast: n} {
		opts := &writer.Options{Compact: true, OnDuplicate: policy}
		l, err := reader.NewLocator(buildLocator(t, keys, func(i int) uint64 { return uint64(i) }, opts), nil)
		must(t, err)
		if got, _, err := l.Get(keys[n]); got != want || err != nil || l.Len() != n || !l.Info().Compact {
			t.Errorf("%v: the value is %d, %v, among %d keys", policy, got, err, l.Len())
		}
		if info := infoOf(t, buildFilter(t, keys, opts)); info.Keys != n || !info.Compact {
			t.Errorf("%v: the filter has %d keys", policy, info.Keys)
		}
	}
	l, err := writer.NewLocator(io.Discard, &writer.Options{Compact: true})
	must(t, err)
	f, err := writer.NewFilter(io.Discard, &writer.Options{Compact: true})
	must(t, err)
	for _, key := range keys {
		must(t, errors.Join(l.Add(key), f.Add(key)))
	}
	for _, err := range []error{l.Finish(t.Context()), f.Finish(t.Context())} {
		var got *writer.DuplicateError
		if !errors.As(err, &got) || !slices.Equal(got.Repeats[0].Origins, []uint64{repeated + 1, n + 1}) {
			t.Errorf("got %v", err)
		}
	}
}

func TestChosenHashesCannotBloatAKeylessFile(t *testing.T) {
	const n = 5000
	for name, hash := range map[string]func(i uint64) uint64{
		"the top 40 bits are equal": func(i uint64) uint64 { return 0xabcdef0123<<24 | i*2731 },
		"the low 40 bits are equal": func(i uint64) uint64 { return i*mix.Golden<<40 | 0xabcdef0123 },
		"in clumps of 50":           func(i uint64) uint64 { return i/50*mix.Golden + i%50 },
		"half are consecutive":      func(i uint64) uint64 { return i + i%2*mix.Fold(i, mix.Mixer) },
	} {
		t.Run(name, func(t *testing.T) {
			keys := make([][]byte, n)
			for i := range keys {
				keys[i] = keyWithHash(t, hash(uint64(i)))
			}
			opts := writer.Options{FalsePositiveRate: 1e-6}
			checkCompactFilter(t, keys, opts)
			data := buildFilter(t, keys, &opts)
			if checkFilter(t, data, keys); len(data) > 2*len(buildFilter(t, countedKeys(n), &opts)) {
				t.Errorf("the filter has %d bytes", len(data))
			}
			// At worst a key is an entry in the list of runs.
			compact, _ := checkCompactLocator(t, keys, nil, writer.Options{})
			if size := max(len(compact), len(buildLocator(t, keys, nil, &writer.Options{Alpha: 0.8}))); size > 25*n {
				t.Errorf("a locator has %d bytes", size)
			}
		})
	}
}

func TestCrowdedFilterKeepsTheGivenHasher(t *testing.T) {
	w, err := writer.NewFilter(io.Discard, &writer.Options{FalsePositiveRate: 1e-6, Hasher: new(keyhash.Hasher)})
	must(t, err)
	for i := range uint64(1000) {
		must(t, w.Add(keyWithHash(t, i<<10)))
	}
	if err := w.Finish(t.Context()); err == nil || !strings.Contains(err.Error(), "NewKeyed") {
		t.Errorf("got %v", err)
	}
}

func TestCompactLocatorWithAnOverfullPart(t *testing.T) {
	keys := make([][]byte, 300_000)
	for i := range keys {
		keys[i] = keyWithHash(t, uint64(i)*mix.Golden>>1)
	}
	if info := infoOf(t, buildLocator(t, keys, nil, &writer.Options{Compact: true})); info.Compact || info.Keys != uint64(len(keys)) {
		t.Errorf("%d keys, and Compact is %v", info.Keys, info.Compact)
	}
}
