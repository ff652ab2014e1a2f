package keyset

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestEverySetAgreesWithItsQueries(t *testing.T) {
	loader := Loader{Data: t.TempDir(), Cache: t.TempDir(), MaxKeys: 300}
	var words []byte
	for i := range 1000 {
		words = fmt.Appendln(words, i%700*7919)
	}
	for name, src := range sources {
		if err := os.WriteFile(filepath.Join(loader.Data, name+".txt"), words, 0o600); err != nil {
			t.Fatal(err)
		}
		s, err := loader.Load(name)
		if err != nil {
			t.Fatal(err)
		}
		ranks := map[string]uint64{}
		for i := range s.Keys.Len() {
			ranks[string(s.Keys.At(i))] = uint64(i)
		}
		sorted := slices.IsSortedFunc(NewQueries(s.Keys, 0, s.Keys.Len()).Keys, bytes.Compare)
		if src.render != nil && len(s.Keys.At(0)) == 8 {
			sorted = slices.IsSorted(s.Keys.Ints())
		}
		if len(ranks) != 300 || !sorted || slices.IsSorted(s.Hits().Want[:300]) {
			t.Errorf("%s: %d distinct keys, sorted: %v, or hits not shuffled", name, len(ranks), sorted)
		}
		for _, pool := range []Pool{s.Hits(), s.Misses(), s.Sweep()} {
			for i, key := range pool.Keys {
				want, ok := ranks[string(key)]
				if !ok {
					want = Absent
				}
				if pool.Want[i] != want {
					t.Fatalf("%s: %q has rank %d, want %d", name, key, pool.Want[i], want)
				}
			}
		}
	}
}
