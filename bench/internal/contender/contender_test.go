package contender

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/bench/internal/keyset"
)

func load(t *testing.T, name string) *keyset.Set {
	t.Helper()
	set, err := keyset.Loader{Cache: t.TempDir(), MaxKeys: 1000}.Load(name)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestAnswers(t *testing.T) {
	ranks := make([]uint64, 1000)
	for i := range ranks {
		ranks[i] = uint64(i)
	}
	areRanks := func(got []uint64) bool { return slices.Equal(got, ranks) }
	areSlots := func(got []uint64) bool { return areRanks(slices.Sorted(slices.Values(got))) }
	areMembers := func(got []uint64) bool { return slices.Max(got) == 0 }

	for _, kind := range []struct {
		contenders []Contender
		set        string
		right      func(stored []uint64) bool
		mayPass    float64 // the share of absent keys
	}{
		{Maps, "uuid1k", areRanks, 0},
		{IntSets, "random32", areMembers, 0},
		{Locators, "uuid1k", areSlots, 1},
		{Filters, "uuid1k", areMembers, 0.02},
	} {
		set := load(t, kind.set)
		misses := set.Misses()
		for _, c := range kind.contenders {
			t.Run(c.Name, func(t *testing.T) {
				path := filepath.Join(t.TempDir(), "file")
				if err := c.Build(path, set.Keys); err != nil {
					t.Fatal(err)
				}
				h, err := c.Open(path, set.Keys)
				if err != nil {
					t.Fatal(err)
				}
				defer func() { _ = h.Close() }()
				checkOrdered(t, h, set)
				waiting := func(q keyset.Queries, answers []uint64) error { q.Waits = true; return h.Get(q, answers) }
				for _, loop := range []Loop{h.Get, h.Batch, h.Append, waiting} {
					if loop == nil {
						continue
					}
					if got, err := Answers(loop, set.Keys); err != nil || !kind.right(got) {
						t.Errorf("wrong answers for the stored keys; error %v", err)
					}
					got, err := Answers(loop, misses.List)
					passed := slices.DeleteFunc(got, func(a uint64) bool { return a == keyset.Absent })
					if err != nil || float64(len(passed)) > kind.mayPass*float64(misses.Len()) {
						t.Errorf("%d absent keys passed; error %v", len(passed), err)
					}
				}
			})
		}
	}
}

func TestHoldsAgreesWithLMDB(t *testing.T) {
	for _, name := range []string{"synth80", "synth1k"} {
		keys := load(t, name).Keys
		if err := LMDB.Build(filepath.Join(t.TempDir(), "file"), keys); LMDB.Holds(keys) != (err == nil) {
			t.Errorf("%s: Holds is %v, and the build gave %v", name, LMDB.Holds(keys), err)
		}
	}
}

func checkOrdered(t *testing.T, h Handle, set *keyset.Set) {
	t.Helper()
	for _, pool := range []keyset.Pool{set.Following(set.Hits(), 10), set.Following(set.Misses(), 10)} {
		if sums := make([]uint64, len(pool.Want)); h.Read != nil && (h.Read(pool.Queries, 10, sums) != nil || !slices.Equal(sums, pool.Want)) {
			t.Error("a cursor reads the wrong records")
		}
	}
}

func TestPebbleDB(t *testing.T) {
	set := load(t, "uuid1k")
	h, err := OpenPebbleDB(filepath.Join(t.TempDir(), "db"), set.Keys, []Share{{0, 1000, 2}, {1, 1000, 2}})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = h.Close() }()
	checkOrdered(t, h, set)
	if got, err := Answers(h.Get, set.Hits().List); err != nil || !slices.Equal(got, set.Hits().Want) {
		t.Errorf("wrong answers; error %v", err)
	}
}
