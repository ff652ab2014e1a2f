package writer

import (
	"slices"

	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/tetris"
)

// job is some consecutive groups of a table, which one goroutine packs.
type job struct {
	entries []extsort.Pair // of all groups, end to end
	groups  []jobGroup

	// The outcome, once done is closed.
	done  chan struct{}
	slots []uint16 // one for each entry
	moves []uint16 // one for each bucket of each group

	// Working memory for one group.
	packer    tetris.Packer
	hashes    []uint64 // each once
	hashSlots []uint16
}

// jobGroup is a group in a job. Packing fills in all but end.
type jobGroup struct {
	end      int    // where its entries end in the job's
	size     uint64 // its number of slots: one for each hash, or none if it could not be packed
	alone    uint64 // how many hashes have a slot to themselves
	mulligan uint64 // which attempt to pack it succeeded
}

// startOf returns where a group's entries begin. The group may be the one that has not ended yet.
func (j *job) startOf(group int) int {
	if group == 0 {
		return 0
	}
	return j.groups[group-1].end
}

// group returns one group's part of the job.
func (j *job) group(i int, plan *tetris.Plan) (entries []extsort.Pair, slots, moves []uint16) {
	start, end, buckets := j.startOf(i), j.groups[i].end, int(plan.Buckets)
	return j.entries[start:end], j.slots[start:end], j.moves[i*buckets:][:buckets]
}

// start packs the job on a new goroutine.
func (j *job) start(plan *tetris.Plan, moveLen uint64) {
	j.done = make(chan struct{})
	go func() {
		defer close(j.done)
		j.slots, j.moves = zeros(j.slots, len(j.entries)), zeros(j.moves, len(j.groups)*int(plan.Buckets))
		for i := range j.groups {
			j.packGroup(i, plan, moveLen)
		}
	}()
}

func (j *job) packGroup(i int, plan *tetris.Plan, moveLen uint64) {
	g := &j.groups[i]
	entries, slots, moves := j.group(i, plan)
	j.hashes = appendDistinct(slices.Grow(j.hashes[:0], len(entries)), entries)
	j.hashSlots = zeros(j.hashSlots, len(j.hashes))
	size := uint64(len(j.hashes))

	packed := size <= tetris.MaxGroup
	if packed && moveLen == looseMove {
		g.size, g.alone = size, j.packer.PackLoose(plan, j.hashes, moves, j.hashSlots)
	} else if packed {
		if g.mulligan, packed = j.packer.Pack(plan, j.hashes, moves, j.hashSlots); packed {
			g.size, g.alone = size, size
		}
	}

	// The first entry of each hash gets the hash's slot.
	next := 0
	for k, e := range entries {
		if slots[k] = inRuns; packed && (k == 0 || e.Key != entries[k-1].Key) {
			slots[k] = j.hashSlots[next]
			next++
		}
	}
}

// zeros returns n zeros, in the memory of s if they fit.
func zeros(s []uint16, n int) []uint16 { return append(s[:0], make([]uint16, n)...) }

// appendDistinct appends the keys of sorted pairs, each once.
func appendDistinct(hashes []uint64, sorted []extsort.Pair) []uint64 {
	for _, p := range sorted {
		if len(hashes) == 0 || p.Key != hashes[len(hashes)-1] {
			hashes = append(hashes, p.Key)
		}
	}
	return hashes
}
