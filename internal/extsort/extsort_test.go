package extsort

import (
	"bytes"
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/internal/scratch"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newSpace(t *testing.T) *scratch.Space {
	space := scratch.NewSpace(t.TempDir())
	t.Cleanup(space.Close)
	return space
}

func byKey(a, b Record) int { return bytes.Compare(a.Key, b.Key) }

// randomRecords have keys that tie, share long prefixes and end in zeros, and a few are huge.
func randomRecords(r *rand.Rand, n int) []Record {
	records := make([]Record, n)
	for i := range records {
		key := make([]byte, r.IntN(3)*11+r.IntN(1500)/1499*20_000)
		for range r.IntN(9) {
			key = append(key, "\x00\x01\xff"[r.IntN(3)])
		}
		value := bytes.Repeat([]byte{byte(i)}, r.IntN(10)+r.IntN(900)/899*r.IntN(400_000))
		records[i] = Record{Key: key, Value: value, Origin: uint64(i) << (i % 2 * 40), Deleted: i%3 == 0}
	}
	return records
}

func TestLogAgreesWithAStableSort(t *testing.T) {
	for seed := range uint64(27) {
		r := rand.New(rand.NewPCG(seed, 1))
		order, memory := Order(seed%3), []int{64 << 10, 1 << 20, 64 << 20}[seed/3%3]
		want := randomRecords(r, []int{int(seed % 4), 6000, 6000}[seed/9])
		if seed/9 == 2 {
			slices.SortStableFunc(want, byKey)
		}
		log := NewLog(newSpace(t), order, memory, 1+r.IntN(4))
		for i := range want {
			must(t, log.Add(&want[i]))
		}
		if order == ByKeyNewestFirst {
			slices.Reverse(want)
		}
		if order != AsAdded {
			slices.SortStableFunc(want, byKey)
		}
		for range 2 {
			c, err := log.Cursor(t.Context())
			must(t, err)
			for i, w := range want {
				repeat := order != AsAdded && i > 0 && byKey(want[i-1], w) == 0
				if got := c.Next(); got == nil || byKey(*got, w) != 0 || !bytes.Equal(got.Value, w.Value) ||
					got.Origin != w.Origin || got.Deleted != w.Deleted || got.Repeat != repeat {
					t.Fatalf("seed %d: record %d is wrong, %v", seed, i, c.Err())
				}
			}
			if c.Next() != nil || c.Err() != nil || log.Len() != uint64(len(want)) {
				t.Fatalf("seed %d: the log does not end where it should, %v", seed, c.Err())
			}
		}
		log.Close()
	}
}

func TestSortedInputNeedsNoMerge(t *testing.T) {
	records := randomRecords(rand.New(rand.NewPCG(2, 2)), 6000)
	slices.SortStableFunc(records, byKey)
	log := NewLog(newSpace(t), ByKey, 64<<10, 2)
	defer log.Close()
	for i := range records {
		must(t, log.Add(&records[i]))
	}
	if must(t, log.Flush()); len(log.stretches) != 1 {
		t.Errorf("sorted records make %d stretches", len(log.stretches))
	}
}

func TestPairsAgreeWithAStableSort(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	for name, key := range map[string]func() uint64{
		"uniform": r.Uint64,
		"equal":   func() uint64 { return 7 },
		"small":   func() uint64 { return r.Uint64N(1000) },
		"skewed":  func() uint64 { return r.Uint64() >> r.IntN(64) },
	} {
		for memory, n := range map[int]int{1: 100, 64 << 10: 40_000, 64 << 20: 150_000} {
			pairs, want := NewPairs(newSpace(t), memory), make([]Pair, n)
			for i := range want {
				want[i] = Pair{key(), uint64(i) << (i * 47 / n)}
				pairs.Add(want[i].Key, want[i].Value)
			}
			slices.SortFunc(want, func(a, b Pair) int { return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Value, b.Value)) })
			for range 2 {
				var got []Pair
				must(t, pairs.Each(func(some []Pair) error { got = append(got, some...); return nil }))
				if !slices.Equal(got, want) {
					t.Fatalf("%d %s keys in %d bytes come back wrong", n, name, memory)
				}
			}
		}
	}
}
