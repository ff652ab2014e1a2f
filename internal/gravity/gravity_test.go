package gravity

import (
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"github.com/dovetail/dovetail/internal/mix"
)

// pack checks that the hashes take distinct slots, those that a lookup gives, and returns how many were bumped.
func pack(t *testing.T, s Split, hashes []uint64) (bumped int) {
	t.Helper()
	slices.Sort(hashes)
	var p Packer
	var holes int
	for part := range s.Parts {
		n := sort.Search(len(hashes), func(i int) bool { return mix.Scale(hashes[i], s.Parts) > part })
		p.Pack(s, part, hashes[:n])
		var wantBumped []uint32
		for i, h := range hashes[:n] {
			if move := p.Moves[s.Bucket(h)-part*s.Buckets/s.Parts]; move == Bumped {
				wantBumped = append(wantBumped, uint32(i))
			} else if slot := s.Slot(h, uint64(move)); p.Owners[slot-s.First(part)] != uint32(i) {
				t.Fatalf("hash %d of part %d is led to slot %d, which is not its own", i, part, slot)
			}
		}
		if !slices.Equal(slices.Sorted(slices.Values(p.Bumped)), wantBumped) {
			t.Fatalf("part %d lists %d hashes as bumped, and its moves %d", part, len(p.Bumped), len(wantBumped))
		}
		holes += len(p.Owners) - len(slices.DeleteFunc(p.Owners, func(i uint32) bool { return i == Hole }))
		hashes, bumped = hashes[n:], bumped+len(wantBumped)
	}
	if holes != bumped {
		t.Fatalf("%d holes for %d bumped hashes", holes, bumped)
	}
	return bumped
}

func randomHashes(n int) []uint64 {
	r, hashes := rand.New(rand.NewPCG(1, uint64(n))), make([]uint64, n)
	for i := range hashes {
		hashes[i] = r.Uint64()
	}
	return hashes
}

func TestFewHashesAreBumped(t *testing.T) {
	for _, n := range []int{Stretch, Stretch + 1, 5000, partTarget + 1} {
		if bumped := pack(t, SplitFor(uint64(n)), randomHashes(n)); bumped > Stretch+n/80 {
			t.Errorf("%d of %d hashes were bumped", bumped, n)
		}
	}
}

func TestChosenHashesAreBumped(t *testing.T) {
	const n = 20_000
	for name, change := range map[string]func(h uint64) uint64{
		"all equal":        func(uint64) uint64 { return 7 },
		"often equal":      func(h uint64) uint64 { return h >> 49 << 49 },
		"at the very end":  func(h uint64) uint64 { return ^(h >> 8) },
		"in the first few": func(h uint64) uint64 { return h >> 3 },
	} {
		hashes := randomHashes(n)
		for i, h := range hashes {
			hashes[i] = change(h)
		}
		if bumped := pack(t, Split{NewPlan(4500, n), 3}, hashes); bumped < n/4 {
			t.Errorf("%s: only %d were bumped", name, bumped)
		}
	}
}
