// Package tetris is the minimal perfect hash under maps and locators.
//
// Hashes are split into groups, and each group into buckets. A bucket is a piece: its hashes
// fix a pattern of cells, and one move (a shape and a shift) drops that pattern into the free
// cells of the group's part of the combined array, wrapping at its end so that no hole is left.
package tetris

import (
	"math/bits"

	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
)

const (
	// MaxGroup is the most slots that a group has: a shift must reach them all.
	MaxGroup = raw.BoardBits
	// groupTarget is the mean size of a group. A fuller one has more shifts to choose from,
	// and this one leaves MaxGroup 5.6 standard deviations away.
	groupTarget = 3750
	// perBucket gives 2.7 bits a key. About one group in eight then needs a mulligan; at seven
	// keys a bucket, most groups never pack.
	perBucket = 6

	shiftBits = 12
	shapes    = 1 << (16 - shiftBits)
	mulligans = 256
)

// Plan says how hashes are split. Both splits keep the order of the hashes.
type Plan struct {
	Groups  uint64
	Buckets uint64 // in each group
	// The terms of a quadratic that skews bucket sizes: big pieces go first, and many small
	// ones fill the last gaps.
	Square, Linear uint64
}

// NewPlan returns the plan with the given counts. Buckets must not exceed MaxGroup.
func NewPlan(groups, buckets uint64) Plan {
	return Plan{Groups: groups, Buckets: buckets, Square: 216 * buckets, Linear: 40 * buckets}
}

// PlanFor returns the plan for a perfect hash of n keys.
func PlanFor(n uint64) Plan {
	groups := n/groupTarget + 1
	size := n / groups
	// A small group has fewer shifts to try, and makes up for it with smaller buckets.
	extra := min(size/4, (groupTarget-size)/64)
	return NewPlan(groups, size/perBucket+extra+1)
}

// Locate returns the group of h, and its bucket in that group.
func (p *Plan) Locate(h uint64) (group, bucket uint64) {
	group, x := bits.Mul64(h, p.Groups)
	x >>= 32
	return group, (x*p.Square>>32 + p.Linear) * x >> 40
}

// Group describes a packed group: from the low bits up, its size (13 bits), whether any of its
// hashes are in the list of runs (1), its mulligan (8) and its first slot (42).
type Group uint64

const (
	sizeMask      = 1<<13 - 1
	runsFlag      = 1 << 13
	mulliganShift = 14
	mulliganMask  = (mulligans - 1) << mulliganShift
	firstShift    = 22
	// noSlots stands as the first slot of an empty group. It is past the end of any array,
	// so the bounds check that a lookup needs anyway also notices such a group.
	noSlots = 1<<(64-firstShift) - 1
)

// NewGroup returns the description of a group.
func NewGroup(first, size, mulligan uint64, runs bool) Group {
	if size == 0 {
		first = noSlots
	}
	g := Group(first<<firstShift | mulligan<<mulliganShift | size)
	if runs {
		g |= runsFlag
	}
	return g
}

// Size returns the number of slots in the group.
func (g Group) Size() uint64 { return uint64(g) & sizeMask }

// StartsAt reports whether g is well formed as a group whose first slot, if it has any, is first.
func (g Group) StartsAt(first uint64) bool {
	return g.Size() <= MaxGroup && g>>firstShift == NewGroup(first, g.Size(), 0, false)>>firstShift
}

// Admits reports whether a move keeps every hash within g. An empty group's moves are all 0.
func (g Group) Admits(move uint64) bool { return move == 0 || move%MaxGroup < g.Size() }

// HasRuns reports whether the list of runs has any of the group's hashes.
func (g Group) HasRuns() bool { return g&runsFlag != 0 }

// Slot returns the slot of h, given its bucket's move. It is arbitrary for an unknown hash.
func (g Group) Slot(h, move uint64) uint64 {
	size := uint64(g) & sizeMask
	at := cellOf(h, uint64(g)&mulliganMask|move>>shiftBits, size) + move%MaxGroup
	// A mask, since the compiler makes a branch of min when a load's address depends on it.
	return uint64(g)>>firstShift + at - size&uint64(int64(size-1-at)>>63)
}

func cellOf(h, shape, size uint64) uint64 {
	return (h ^ shape*mix.Golden) * mix.Mixer >> 32 * size >> 32
}
