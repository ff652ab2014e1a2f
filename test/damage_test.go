package test

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// damage is a damaged copy of a file, which is valid until the next.
type damage struct {
	what string
	at   int
	data []byte
}

func (d damage) String() string { return fmt.Sprintf("%s at %d", d.what, d.at) }

// allowed returns the errors that the damage may cause. A later release may move the footer's
// checksum, so a damaged version number cannot be told from a newer one.
func (d damage) allowed() []error {
	if d.what == "a flipped bit" && d.at >= 8 && d.at < 12 {
		return []error{format.ErrCorrupt, format.ErrVersion}
	}
	return []error{format.ErrCorrupt}
}

func flips(data []byte, step int) iter.Seq[damage] {
	return func(yield func(damage) bool) {
		data := slices.Clone(data)
		for bit := 0; bit < 8*len(data); bit += step {
			data[bit/8] ^= 1 << (bit % 8)
			if !yield(damage{"a flipped bit", bit / 8, data}) {
				return
			}
			data[bit/8] ^= 1 << (bit % 8)
		}
	}
}

func cuts(data []byte, step int) iter.Seq[damage] {
	return func(yield func(damage) bool) {
		for n := 0; n < len(data); n += step {
			if !yield(damage{"a cut", n, data[:n:n]}) {
				return
			}
		}
	}
}

// scattered damages each page in each way, at random places and at the page's edges.
func scattered(data []byte, step int) iter.Seq[damage] {
	return func(yield func(damage) bool) {
		random := rand.New(rand.NewPCG(4, uint64(len(data))))
		for start := 0; start < len(data); start += step * harness.PageLen {
			end := min(start+harness.PageLen, len(data))
			other := random.IntN(max(len(data)/harness.PageLen, 1)) * harness.PageLen
			for _, way := range []struct {
				what  string
				apply func(b []byte)
			}{
				{"a flipped bit in the page", func(b []byte) { b[end-1-random.IntN(min(end-start, harness.PageLen-12))] ^= 1 << random.IntN(8) }},
				{"a page's edges inverted", func(b []byte) { b[start], b[end-1] = ^b[start], ^b[end-1] }},
				{"a zeroed page", func(b []byte) { clear(b[start:end]) }},
				{"a page swapped with another", func(b []byte) { copy(b[start:end], data[other:]); copy(b[other:], data[start:end]) }},
			} {
				b := slices.Clone(data)
				if way.apply(b); !slices.Equal(b, data) && !yield(damage{way.what, start, b}) {
					return
				}
			}
		}
	}
}

// tally counts the calls on damaged files, so that a test can tell that it reached them.
type tally struct{ right, refused int }

// try fails unless the damage gives errors and right answers alone, and Verify finds it.
func (sum *tally) try(t *testing.T, b backend, want *harness.Contents, d damage, first int) {
	ix, err := b.open(t, want.Kind, d.data)
	outcome := harness.Outcome{Errors: []error{err}}
	if err == nil {
		outcome = want.Check(ix, first)
		sum.right, sum.refused = sum.right+outcome.Right, sum.refused+len(outcome.Errors)
		if err := ix.Verify(t.Context()); !errors.Is(err, format.ErrCorrupt) {
			t.Fatalf("%s, %v: Verify gives %v", b.name, d, err)
		}
		must(t, closeIndex(ix))
	}
	if err := outcome.ErrBesides(d.allowed()...); err != nil {
		t.Fatalf("%s, %v: %v", b.name, d, err)
	}
}

func TestEveryBitFlippedAndEveryCut(t *testing.T) {
	for _, r := range harness.EveryKind(6) {
		t.Run(r.Name, func(t *testing.T) {
			t.Parallel()
			data, want := build(t, r, 2)
			var sum tally
			for _, b := range backends {
				// Opening a file costs far more than its bytes do. An odd step reaches every place in a byte.
				step := scale(1, 17)
				if b.onDisk {
					step = scale(61, 301)
				}
				for d := range flips(data, step) {
					sum.try(t, b, want, d, d.at)
				}
				for d := range cuts(data, step) {
					sum.try(t, b, want, d, d.at)
				}
				sum.try(t, b, want, damage{"a byte added", len(data), append(slices.Clip(data), 0)}, 0)
			}
			if sum.refused == 0 {
				t.Error("no lookup met the damage")
			}
		})
	}
}

// manyPages returns recipes for files of several pages each.
func manyPages() []harness.Recipe {
	recipes := harness.Named(harness.EveryKind(1200), "map-*")
	for _, r := range harness.Named(harness.EveryKind(scale(30_000, 20_000)), "intmap", "locator*", "filter*") {
		if r.Options.FingerprintBits > 0 || r.Name == "intmap" {
			r.Records = r.Records[:8000]
		}
		recipes = append(recipes, r)
	}
	for _, layout := range harness.Layouts {
		opts := writer.Options{Layout: layout, Hasher: harness.Narrow, OnDuplicate: writer.KeepAll}
		recipes = append(recipes, harness.Recipe{Name: "runs-" + layout.String(), Options: opts, Records: harness.Numbered(2000, nil)})
	}
	return append(recipes, harness.CompactValues(), harness.Recipe{Name: "runs-locator", Kind: format.Locator, Options: writer.Options{Hasher: harness.Narrow}, Records: harness.Numbered(2000, nil)})
}

func TestDamagedPages(t *testing.T) {
	for _, r := range manyPages() {
		t.Run(r.Name, func(t *testing.T) {
			t.Parallel()
			data, want := build(t, r, scale(60, 20))
			var sum tally
			var n int
			for d := range scattered(data, scale(1, 3)) {
				// Damage is met first by each way of reading, and through each backend, in turn.
				n++
				sum.try(t, inMemory, want, d, n)
				sum.try(t, backends[1+n%3], want, d, n/3)
			}
			if sum.refused == 0 || len(data) > 3*harness.PageLen && sum.right < n {
				t.Errorf("%d calls were refused and %d answered: damage should stop only those that need its page", sum.refused, sum.right)
			}
		})
	}
}

// A lookup in memory trusts a page once it has passed, and makes its own test of which pages it
// is reading. So this lets every page pass but one, which holds noise, and asks for every key.
func TestNoLookupUsesAPageThatHasNotPassed(t *testing.T) {
	for _, r := range manyPages() {
		if r.Options.Compression != format.Uncompressed {
			continue
		}
		t.Run(r.Name, func(t *testing.T) {
			t.Parallel()
			data, want := build(t, r, scale(2000, 200))
			want.Records = nil
			noise := rand.NewChaCha8([32]byte{})
			for at := 0; at < len(data)-harness.PageLen; at += scale(1, 3) * harness.PageLen {
				d := damage{"noise", at, slices.Clone(data)}
				_, _ = noise.Read(d.data[max(at, harness.HeaderLen) : at+harness.PageLen])
				new(tally).try(t, inMemory, want, d, at/harness.PageLen)
			}
		})
	}
}

func TestVerifyNamesTheDamagedPage(t *testing.T) {
	data, want := build(t, harness.EveryKind(1200)[0], 1)
	const at = 3*harness.PageLen + 100
	data[at]++
	for _, b := range backends {
		ix, err := b.open(t, want.Kind, data)
		must(t, err)
		var corrupt *format.CorruptError
		if err := ix.Verify(t.Context()); !errors.As(err, &corrupt) || corrupt.Section != "records" || corrupt.Offset != 3*harness.PageLen {
			t.Errorf("%s: Verify gives %v for damage to the records at %d", b.name, err, at)
		}
		must(t, closeIndex(ix))
	}
}

func TestMergeRefusesADamagedInput(t *testing.T) {
	for _, r := range harness.Named(harness.EveryKind(1200), "map-*", "intmap") {
		t.Run(r.Name, func(t *testing.T) {
			t.Parallel()
			data, _ := build(t, r, 1)
			sound, damaged, out := writeFile(t, data), writeFile(t, nil), writeFile(t, []byte("old"))
			var n int
			for d := range scattered(data, scale(1, 3)) {
				if n++; n%3 != 0 {
					continue
				}
				must(t, os.WriteFile(damaged, d.data, 0o666))
				// As the older input all of its records are hidden, which is no excuse.
				inputs := []string{damaged, sound}
				if n%2 == 0 {
					slices.Reverse(inputs)
				}
				if err := writer.Merge(t.Context(), out, inputs, nil); !errors.Is(err, format.ErrCorrupt) {
					t.Fatalf("%v: Merge gives %v", d, err)
				}
				holdsOnly(t, out, []byte("old"))
			}
		})
	}
}
