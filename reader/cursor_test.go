package reader_test

import (
	"errors"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// ordered is what a map in key order and a stack of them can both do.
type ordered interface {
	Cursor() (*reader.Cursor, error)
	Scan(reader.Bounds) iter.Seq2[reader.Record, error]
	Floor(key []byte) (reader.Record, bool, error)
	LongestPrefix(key []byte) (reader.Record, bool, error)
}

var orderedLayouts = []format.Layout{format.Sorted, format.Packed}

// eachSortedMap runs a test on maps of several sizes, in both layouts and every compression.
func eachSortedMap(t *testing.T, test func(r *rand.Rand, m *reader.Map, entries []entry)) {
	for i, n := range []int{0, 1, 2, 70, 100, 200, 1000, 1000, 1000, 0, 1, 100, 1000, 1000} {
		r := rand.New(rand.NewPCG(1, uint64(i)))
		entries := sortedEntries(r, n)
		for _, m := range bothWays(t, build(t, entries, writer.Options{Layout: orderedLayouts[i/9], Compression: format.Compression(i % 3)})) {
			test(r, m, entries)
		}
	}
}

// eachOrdered runs a test on those maps, and on stacks whose segments overlap wholly, in part or not at all.
func eachOrdered(t *testing.T, test func(r *rand.Rand, m ordered, entries []entry)) {
	eachSortedMap(t, func(r *rand.Rand, m *reader.Map, entries []entry) { test(r, m, entries) })
	for i, c := range []struct{ runs, parts int }{{0, 1}, {1, 1}, {1, 9}, {2, 1}, {3, 4}, {5, 2}} {
		r := rand.New(rand.NewPCG(5, uint64(i)))
		var segments []*reader.Map
		var all []entry
		for range c.runs {
			run := sortedEntries(r, 150)
			all = slices.DeleteFunc(all, func(e entry) bool {
				return slices.ContainsFunc(run, func(newer entry) bool { return newer.key == e.key })
			})
			all = append(all, run...)
			for _, part := range cutAtRandom(r, run, c.parts) {
				opts := writer.Options{Layout: orderedLayouts[r.IntN(2)], Compression: format.Compression(r.IntN(6) / 5)}
				segments = append(segments, bothWays(t, build(t, part, opts))[r.IntN(4)/3])
			}
		}
		slices.SortStableFunc(all, func(a, b entry) int { return strings.Compare(a.key, b.key) })
		test(r, reader.NewStack(segments...), all)
	}
}

// cutAtRandom cuts sorted entries between keys into n parts, which may be empty, and shuffles those.
func cutAtRandom(r *rand.Rand, entries []entry, n int) (parts [][]entry) {
	for ; n > 1; n-- {
		end := r.IntN(2*len(entries)/n + 1)
		for end > 0 && end < len(entries) && entries[end].key == entries[end-1].key {
			end++
		}
		parts, entries = append(parts, entries[:end]), entries[end:]
	}
	parts = append(parts, entries)
	r.Shuffle(len(parts), func(i, j int) { parts[i], parts[j] = parts[j], parts[i] })
	return parts
}

func TestCursorAgreesWithTheModel(t *testing.T) {
	eachOrdered(t, func(r *rand.Rand, m ordered, entries []entry) {
		c, err := m.Cursor()
		must(t, err)
		var at int // from -1 to len(entries)
		check := func(move string, ok bool, to int) {
			t.Helper()
			var want entry
			if at = min(max(to, -1), len(entries)); at >= 0 && at < len(entries) {
				want = entries[at]
			}
			if got := entryOf(c.Record()); c.Err() != nil || ok != (at >= 0 && at < len(entries)) || got != want {
				t.Fatalf("%s to %d of %d: %v at %.20q, %v; want %.20q", move, at, len(entries), ok, got.key, c.Err(), want.key)
			}
		}
		seek := func(key []byte) {
			t.Helper()
			to := sort.Search(len(entries), func(i int) bool { return entries[i].key >= string(key) })
			check("Seek", c.Seek(key), to)
		}
		check("a first Prev", c.Prev(), len(entries)-1)
		for range 200 {
			switch steps := r.IntN(3) + r.IntN(3)/2*r.IntN(100); r.IntN(7) {
			case 0:
				check("First", c.First(), 0)
			case 1:
				check("Last", c.Last(), len(entries)-1)
			case 2:
				seek(c.Record().Key)
			case 3:
				seek([]byte(randomKey(r)))
			case 4:
				for range steps {
					check("Next", c.Next(), at+1)
				}
			default:
				for range steps {
					check("Prev", c.Prev(), at-1)
				}
			}
		}
	})
}

func TestFloorAndLongestPrefixAgreeWithTheModel(t *testing.T) {
	eachOrdered(t, func(r *rand.Rand, m ordered, entries []entry) {
		for range 100 {
			key := randomKey(r) + strings.Repeat("a", r.IntN(3))
			var floor, prefix *entry
			for i, e := range entries {
				if e.deleted || e.key > key || i > 0 && entries[i-1].key == e.key {
					continue
				}
				if floor = &entries[i]; strings.HasPrefix(key, e.key) {
					prefix = floor
				}
			}
			check := func(name string, ask func([]byte) (reader.Record, bool, error), want *entry) {
				if got, ok, err := ask([]byte(key)); err != nil || ok != (want != nil) || ok && entryOf(got) != *want {
					t.Fatalf("%s(%q) = %q, %v, %v; want %.20v", name, key, got.Key, ok, err, want)
				}
			}
			check("Floor", m.Floor, floor)
			check("LongestPrefix", m.LongestPrefix, prefix)
		}
	})
}

func TestKeyRangeAndEstimate(t *testing.T) {
	eachSortedMap(t, func(_ *rand.Rand, m *reader.Map, entries []entry) {
		first, last, err := m.KeyRange()
		if must(t, err); len(entries) == 0 && (first != nil || last != nil) ||
			len(entries) > 0 && (first == nil || string(first) != entries[0].key || string(last) != entries[len(entries)-1].key) {
			t.Fatalf("%d records range from %q to %q", len(entries), first, last)
		}
	})
	entries := numbered(10_000)
	for _, layout := range orderedLayouts {
		data := build(t, entries, writer.Options{Layout: layout})
		m, key := bothWays(t, data)[0], func(i int) []byte { return []byte(entries[i].key) }
		for _, c := range []struct {
			from, to []byte
			share    float64
		}{{nil, nil, 1}, {key(1000), key(3500), 0.25}, {key(9000), nil, 0.1}, {nil, key(0), 0}, {key(5), key(2), 0}, {[]byte("z"), nil, 0}} {
			if got, err := m.EstimateBytes(c.from, c.to); err != nil || math.Abs(float64(got)-c.share*float64(len(data))) > 0.01*float64(got) {
				t.Errorf("%v: %d bytes of %d from %q to %q, %v", layout, got, len(data), c.from, c.to, err)
			}
		}
	}
}

func TestScansAgreeWithTheModel(t *testing.T) {
	eachOrdered(t, func(r *rand.Rand, m ordered, entries []entry) {
		for range 30 {
			b := randomBounds(r)
			checkScan(t, m.Scan(b), within(entries, b))
		}
	})
	eachSortedMap(t, func(r *rand.Rand, m *reader.Map, entries []entry) {
		checkScan(t, m.All(), within(entries, reader.Bounds{}))
		for range 30 {
			b := randomBounds(r)
			checkScan(t, m.Range(b.From, b.To), within(entries, reader.Bounds{From: b.From, To: b.To}))
			checkScan(t, m.Prefix(b.Prefix), within(entries, reader.Bounds{Prefix: b.Prefix}))
		}
	})
}

func TestUnorderedLayoutsRefuseRanges(t *testing.T) {
	for _, layout := range []format.Layout{format.Arrival, format.Inline} {
		m := bothWays(t, build(t, []entry{{key: "a"}}, writer.Options{Layout: layout}))[0]
		_, err := m.Cursor()
		errs := []error{err}
		for _, err := range m.Prefix([]byte("a")) {
			errs = append(errs, err)
		}
		for _, err := range reader.NewStack(m).Scan(reader.Bounds{}) {
			errs = append(errs, err)
		}
		for _, err := range errs {
			if len(errs) != 3 || !errors.Is(err, reader.ErrUnordered) {
				t.Fatalf("%v: the errors are %v", layout, errs)
			}
		}
	}
}
