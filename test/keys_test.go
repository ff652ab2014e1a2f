package test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// oneOfEachKind returns a recipe with no records for each kind, and each way to place keys.
func oneOfEachKind() []harness.Recipe {
	return []harness.Recipe{
		{Name: "map"},
		{Name: "map-inline", Options: writer.Options{Layout: format.Inline}},
		{Name: "map-packed", Options: writer.Options{Layout: format.Packed}},
		{Name: "map-keyed", Options: writer.Options{Hasher: harness.Keyed}},
		{Name: "intmap", Kind: format.IntMap},
		{Name: "locator", Kind: format.Locator},
		{Name: "locator-alpha", Kind: format.Locator, Options: writer.Options{Alpha: 0.8}},
		{Name: "locator-compact", Kind: format.Locator, Options: writer.Options{Compact: true}},
		{Name: "filter", Kind: format.Filter},
		{Name: "filter-compact", Kind: format.Filter, Options: writer.Options{Compact: true, FalsePositiveRate: 1e-9}},
	}
}

// checkedSize builds a file of the given keys, checks its answers and returns its length.
func checkedSize(t *testing.T, r harness.Recipe, keys []harness.Bytes) int {
	t.Helper()
	for _, key := range keys {
		record := harness.Record{Key: key}
		if r.Kind == format.IntMap {
			record.Value = harness.Number(0)
		}
		r.Records = append(r.Records, record)
	}
	data, want := build(t, r, 30)
	ix, err := harness.Open(r.Kind, data, nil)
	must(t, err)
	must(t, errors.Join(want.Check(ix, 0).Err(), ix.Verify(t.Context())), r.Name)
	return len(data)
}

// Without this, a test of compact files might meet only the default encoding.
func TestCompactRecipesAreCompact(t *testing.T) {
	for _, r := range harness.Named(slices.Concat(harness.EveryKind(0), fixtureRecipes()), "*-compact*") {
		data, _ := build(t, r, 1)
		ix, err := harness.Open(r.Kind, data, nil)
		if must(t, err); !ix.Info().Compact {
			t.Errorf("%s of %d keys has the default encoding", r.Name, len(r.Records))
		}
	}
}

// The writer's own tests try every count with the options of the first release.
func TestEveryCountWithLaterOptions(t *testing.T) {
	for _, r := range slices.DeleteFunc(oneOfEachKind(), func(r harness.Recipe) bool { return !isNew(r.Options) }) {
		t.Run(r.Name, func(t *testing.T) {
			t.Parallel()
			first, step := 0, scale(1, 41)
			if r.Name == "locator-compact" {
				first, step = harness.FewestCompact, scale(23, 301)
			}
			if *large {
				step = 1
			}
			all := harness.Numbered(first+1025, nil)
			for n := first; n <= len(all); n += step {
				r.Name, r.Records = fmt.Sprint(n, " keys"), all[:n]
				// Contents looks up every key of a locator or a filter, and Verify every key of a map.
				data, want := build(t, r, 3)
				ix, err := harness.Open(r.Kind, data, nil)
				must(t, err, r.Name)
				must(t, errors.Join(want.CheckOneWay(ix, n).Err(), ix.Verify(t.Context())), r.Name)
			}
		})
	}
}

func TestStructuredKeysTakeTheUsualRoom(t *testing.T) {
	type set struct {
		n   uint64
		key func(i uint64) harness.Bytes
	}
	sets := map[string]set{
		"0 to 23":         {24, harness.Number},
		"one byte":        {2040, func(i uint64) harness.Bytes { return harness.Number((i%255 + 1) << (i / 255 * 8)) }},
		"only the length": {400, func(i uint64) harness.Bytes { return make(harness.Bytes, i+4) }},
	}
	for k := 0; k <= 48; k += scale(16, 48) {
		sets[fmt.Sprint("multiples of 2^", k)] = set{harness.FewestCompact, func(i uint64) harness.Bytes { return harness.Number(i << k) }}
	}
	noise := rand.NewChaCha8([32]byte{})
	for name, s := range sets {
		var structured, random []harness.Bytes
		for i := range s.n {
			structured, random = append(structured, s.key(i)), append(random, s.key(i))
			_, _ = noise.Read(random[i])
		}
		for _, r := range oneOfEachKind() {
			if r.Kind == format.IntMap && len(structured[0]) != 8 {
				continue
			}
			if got, usual := checkedSize(t, r, structured), checkedSize(t, r, random); got > usual+usual/20+64 {
				t.Errorf("%s, %s: %d bytes, and random keys take %d", r.Name, name, got, usual)
			}
		}
	}
}

// sameXXH64 returns n keys of 96 bytes with one XXH64: each key's second stripe undoes what its
// first did to the state.
func sameXXH64(n uint64) (keys []harness.Bytes) {
	var prime1, prime2, inverse2 uint64 = 0x9e3779b185ebca87, 0xc2b2ae3d27d4eb4f, 0x0ba79078168d4baf
	for i := range n {
		key := make(harness.Bytes, 96)
		state := bits.RotateLeft64(prime1+prime2+i*prime2, 31) * prime1
		le.PutUint64(key, i)
		le.PutUint64(key[32:], -state*inverse2)
		keys = append(keys, key)
	}
	return keys
}

// No seed parts these keys, so a writer that tried one seed after another would never end.
func TestKeysWithOneFullHash(t *testing.T) {
	keys := sameXXH64(200)
	var others []harness.Bytes // enough of them to make a locator compact
	for i := range uint64(3 * harness.FewestCompact) {
		others = append(others, harness.Number(i))
	}
	for _, h := range []*keyhash.Hasher{new(keyhash.Hasher), harness.Hasher(99)} {
		if slices.ContainsFunc(keys, func(key harness.Bytes) bool { return h.Hash(key) != h.Hash(keys[0]) }) {
			t.Fatal("the keys do not collide")
		}
		for _, r := range oneOfEachKind() {
			if r.Options.Hasher = h; r.Kind != format.IntMap {
				checkedSize(t, r, keys)
			}
			if r.Options.Compact {
				checkedSize(t, r, slices.Concat(keys, others))
			}
		}
	}
}

func TestOneDuplicateAmongAMillion(t *testing.T) {
	n := uint64(scale(1_000_000, 20_000))
	for _, j := range buildJobs(0) {
		if j.Compression != format.Uncompressed || j.Layout == format.Arrival {
			continue
		}
		j.Path, j.Keys, j.ValueLen, j.Memory = writeFile(t, []byte("old")), n, 8, 256<<20
		if !*large && (j.Layout != format.Sorted || j.Kind >= format.Locator) {
			j.Keys = n / 10
		}
		again := j.record(1234, j.valueBuffer())
		err := j.recipe().Publish(t.Context(), j.Path, func(yield func(harness.Record) bool) {
			for r := range j.records() {
				if !yield(r) {
					return
				}
			}
			yield(again)
		})
		shown := []byte(again.Key)
		if j.Kind == format.IntMap {
			shown = strconv.AppendUint(nil, bits.ReverseBytes64(le.Uint64(again.Key)), 10)
		}
		var got *writer.DuplicateError
		if !errors.As(err, &got) || got.Keys != 1 || !bytes.Equal(got.Repeats[0].Key, shown) ||
			!slices.Equal(got.Repeats[0].Origins, []uint64{1235, j.Keys + 1}) {
			t.Errorf("%s: got %v", j.Name, err)
		}
		holdsOnly(t, j.Path, []byte("old"))
	}
}

func TestWorkersAndSpillsChangeNoByte(t *testing.T) {
	eachJob(t, 1500<<10, func(t *testing.T, j job, old []byte) {
		j.Memory, j.Workers = 256<<20, 1
		must(t, j.run(t.Context()))
		want := result(t, j, old)
		j.Memory, j.Workers = 1, 5
		must(t, j.run(t.Context()))
		holdsOnly(t, j.Path, want)
	})
}

var digests = flag.String("digests", "", "a file of digests of built files: written if it is missing, and otherwise compared")

// scripts/test-platforms runs this natively first, and then on each other platform.
func TestEveryPlatformWritesTheSameBytes(t *testing.T) {
	if *digests == "" {
		t.Skip("needs -digests")
	}
	var lines []string
	for _, r := range slices.Concat(fixtureRecipes(), harness.EveryKind(9000)) {
		// S2's encoder has assembly of its own for some machines, with other output.
		if r.Options.Compression != format.Fast {
			data, _ := build(t, r, 1)
			lines = append(lines, fmt.Sprintf("%s of %d records: %x\n", r.Name, len(r.Records), sha256.Sum256(data)))
		}
	}
	if _, err := os.Stat(*digests); errors.Is(err, os.ErrNotExist) {
		must(t, os.WriteFile(*digests, []byte(strings.Join(lines, "")), 0o666))
	}
	first := string(readFile(t, *digests))
	for _, line := range lines {
		if !strings.Contains(first, line) {
			t.Error("the bytes differ:", line)
		}
	}
}
