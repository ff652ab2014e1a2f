package fuse

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/dovetail/dovetail/internal/mix"
)

func TestBitsFor(t *testing.T) {
	for rate, want := range map[float64]uint64{
		0.999: 1, 0.5: 1, math.Nextafter(0.5, 0): 2, 0.01: 7, 1.0 / 256: 8, 0.001: 10, 1e-9: 30,
	} {
		if got := BitsFor(rate); got != want {
			t.Errorf("BitsFor(%v) = %d, want %d", rate, got, want)
		}
	}
}

func TestEverySizeIsSolvedWithAttemptsToSpare(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var s Solver
	var hashes []uint64
	for n := uint64(0); n < 100_000; n += 1 + n/8 {
		for hashes = hashes[:0]; uint64(len(hashes)) < n; {
			hashes = append(hashes, r.Uint64())
		}
		segment := SplitFor(n).Segment
		p, ok := s.Solve(hashes, segment)
		if grown := p.Starts/segment + 2 - segmentsFor(n, segment); !ok || grown > attempts/attemptsPerSize/2 {
			t.Fatalf("%d hashes: solved is %v, after %d more segments", n, ok, grown)
		}
		for _, h := range hashes {
			if a, b, c := p.Cells(h, segment); s.Cells[a]^s.Cells[b]^s.Cells[c] != uint32(Fingerprint(h)) {
				t.Fatalf("%d hashes: %x does not pass", n, h)
			}
		}
	}
}

func TestHashesThatCannotBeSolved(t *testing.T) {
	// Equal hashes can never be peeled, and this many of them make a cell's count wrap around to 1.
	for _, n := range []int{2, countMask + 2} {
		hashes := make([]uint64, n)
		for i := range hashes {
			hashes[i] = mix.Golden
		}
		if _, ok := new(Solver).Solve(hashes, 64); ok {
			t.Errorf("%d equal hashes were solved", n)
		}
	}
}
