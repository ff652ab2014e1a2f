package tetris

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func randomGroup(n int, seed uint64) []uint64 {
	r := rand.New(rand.NewPCG(seed, uint64(n)))
	hashes := make([]uint64, n)
	for i := range hashes {
		hashes[i] = r.Uint64()
	}
	slices.Sort(hashes)
	return hashes
}

// occupancy looks every hash up as a reader would, and counts the hashes in each slot.
func occupancy(t *testing.T, plan *Plan, hashes []uint64, mulligan uint64, moves, slots []uint16) []int {
	t.Helper()
	const first = 1 << 39
	group := NewGroup(first, uint64(len(hashes)), mulligan, true)
	counts := make([]int, len(hashes))
	for i, h := range hashes {
		_, b := plan.Locate(h)
		slot := group.Slot(h, uint64(moves[b])) - first
		if slot != uint64(slots[i]) {
			t.Fatalf("%d hashes: a lookup gives slot %d, the packer %d", len(hashes), slot, slots[i])
		}
		counts[slot]++
	}
	return counts
}

func TestEveryHashGetsItsOwnSlot(t *testing.T) {
	var p Packer
	for n := 0; n < groupTarget; n += 1 + n/1025*63 {
		hashes, plan := randomGroup(n, 1), PlanFor(uint64(n))
		moves, slots := make([]uint16, plan.Buckets), make([]uint16, n)
		mulligan, ok := p.Pack(&plan, hashes, moves, slots)
		if !ok {
			t.Fatalf("%d hashes did not pack", n)
		}
		if slices.Contains(occupancy(t, &plan, hashes, mulligan, moves, slots), 0) {
			t.Fatalf("%d hashes left a hole", n)
		}
	}
}

func TestCrowdedBucketFails(t *testing.T) {
	hashes, plan := randomGroup(500, 1), NewPlan(1, 100)
	for i := range hashes {
		hashes[i] >>= 20
	}
	if _, ok := new(Packer).Pack(&plan, hashes, make([]uint16, 100), make([]uint16, 500)); ok {
		t.Fatal("500 hashes in one bucket were reported as packed")
	}
}

func TestLooseCountsKeysAlone(t *testing.T) {
	var p Packer
	for _, n := range []int{0, 1, 2, 7, 255, 256, 257, 1000, MaxGroup} {
		for _, perBucket := range []int{3, 16, 400} {
			hashes, plan := randomGroup(n, 2), NewPlan(1, uint64(n/perBucket+1))
			moves, slots := make([]uint16, plan.Buckets), make([]uint16, n)
			got := p.PackLoose(&plan, hashes, moves, slots)
			var want uint64
			for _, count := range occupancy(t, &plan, hashes, 0, moves, slots) {
				if count == 1 {
					want++
				}
			}
			if got != want || slices.Max(moves) > 255 {
				t.Errorf("%d hashes: %d alone, want %d; largest move %d", n, got, want, slices.Max(moves))
			}
		}
	}
}

func BenchmarkPack(b *testing.B) {
	var groups [200][]uint64
	for i := range groups {
		groups[i] = randomGroup(groupTarget-100+i, 3)
	}
	for _, tenths := range []uint64{50, 60, 90, 300} {
		plan := NewPlan(1, groupTarget*10/tenths)
		moves, slots := make([]uint16, plan.Buckets), make([]uint16, MaxGroup)
		run := func(name, unit string, pack func(*Packer, []uint64) float64) {
			b.Run(fmt.Sprint(name, "/", tenths), func(b *testing.B) {
				var p Packer
				var sum float64
				for i := 0; b.Loop(); i++ {
					sum += pack(&p, groups[i%len(groups)])
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N)/groupTarget, "ns/key")
				b.ReportMetric(sum/float64(b.N), unit)
			})
		}
		run("loose", "alpha", func(p *Packer, hashes []uint64) float64 {
			return float64(p.PackLoose(&plan, hashes, moves, slots)) / float64(len(hashes))
		})
		if tenths <= 60 {
			run("perfect", "mulligans", func(p *Packer, hashes []uint64) float64 {
				mulligan, _ := p.Pack(&plan, hashes, moves, slots)
				return float64(mulligan)
			})
		}
	}
}
