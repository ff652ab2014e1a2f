package reader_test

import (
	"errors"
	"math/rand/v2"
	"sort"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// eachSortedMap runs a test on maps of several sizes and every compression.
func eachSortedMap(t *testing.T, test func(r *rand.Rand, m *reader.Map, entries []entry)) {
	for i, n := range []int{0, 1, 2, 70, 100, 200, 1000, 1000, 1000} {
		r := rand.New(rand.NewPCG(1, uint64(i)))
		entries := sortedEntries(r, n)
		for _, m := range bothWays(t, build(t, entries, writer.Options{Compression: format.Compression(i % 3)})) {
			test(r, m, entries)
		}
	}
}

func TestCursorAgreesWithTheModel(t *testing.T) {
	eachSortedMap(t, func(r *rand.Rand, m *reader.Map, entries []entry) {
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
			switch steps := r.IntN(12) * r.IntN(16); r.IntN(7) {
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

func TestScansAgreeWithTheModel(t *testing.T) {
	eachSortedMap(t, func(r *rand.Rand, m *reader.Map, entries []entry) {
		checkScan(t, m.All(), within(entries, reader.Bounds{}))
		for range 30 {
			b := randomBounds(r)
			checkScan(t, m.Scan(b), within(entries, b))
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
