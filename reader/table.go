package reader

import (
	"cmp"
	"encoding/binary"
	"math/bits"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/tetris"
)

// table is the perfect hash of a map or a locator, and its list of runs.
type table struct {
	plan              tetris.Plan
	groupsAt, movesAt uint64
	moveLen, moveMask uint64
	slots             uint64
	runs              uint64
	runsAt, runLen    uint64
}

func (f *file) loadTable(p container.TableParams, moveLen, runLen uint64) (table, error) {
	if p.Groups == 0 || p.Buckets == 0 || p.Buckets > tetris.MaxGroup || max(p.Groups, p.Slots, p.Runs) > format.MaxKeys {
		return table{}, f.badParams("the counts of the hash table are out of range")
	}
	t := table{
		plan: tetris.NewPlan(p.Groups, p.Buckets), moveLen: moveLen, moveMask: bitpack.Mask(8 * moveLen),
		slots: p.Slots, runs: p.Runs, runLen: runLen,
	}
	var errs [3]error
	t.groupsAt, errs[0] = f.expect(container.Groups, 8*p.Groups)
	t.movesAt, errs[1] = f.expect(container.Moves, moveLen*p.Groups*p.Buckets)
	t.runsAt, errs[2] = f.expect(container.Runs, runLen*p.Runs)
	return t, cmp.Or(errs[:]...)
}

func (t *table) describeTable(k *kernel.File) {
	k.Groups, k.GroupMoves, k.Square, k.Linear = t.plan.Groups, t.plan.Buckets*t.moveLen, t.plan.Square, t.plan.Linear
	k.GroupsAt, k.MovesAt, k.Slots = k.Start.From(t.groupsAt), k.Start.From(t.movesAt), t.slots
}

// offsets returns where in the file the group and the move of a hash are.
func (t *table) offsets(h uint64) (group, move uint64) {
	g, b := t.plan.Locate(h)
	return t.groupsAt + 8*g, t.movesAt + t.moveLen*(g*t.plan.Buckets+b)
}

// nearRuns reports whether the group of a hash, whose page has passed, has any runs.
func (t *table) nearRuns(mem raw.Mem, h uint64) bool {
	if t.runs == 0 {
		return false
	}
	g, _ := t.plan.Locate(h)
	return tetris.Group(mem.U64(t.groupsAt + 8*g)).HasRuns()
}

// stageSlots finds the slots of some hashes. A slot may be out of range.
func (t *table) stageSlots(mem raw.Mem, hashes, slots []uint64) {
	slots = slots[:len(hashes)]
	var groups [batchLen]tetris.Group
	for i, h := range hashes {
		groupAt, moveAt := t.offsets(h)
		groups[i%batchLen], slots[i] = tetris.Group(mem.U64(groupAt)), moveAt
	}
	raw.Prefetch(mem, slots, 0)
	for i, h := range hashes {
		slots[i] = groups[i%batchLen].Slot(h, mem.U16(slots[i])&t.moveMask)
	}
}

// slot returns the group of a hash and, unless the group is empty, its slot.
func (t *table) slot(f *container.File, h uint64) (group tetris.Group, slot uint64, err error) {
	groupAt, moveAt := t.offsets(h)
	word, err := f.Word(groupAt)
	if group = tetris.Group(word); err != nil || group.Size() == 0 {
		return group, 0, err
	}
	move, err := f.Word(moveAt)
	if slot = group.Slot(h, move&t.moveMask); err == nil && slot >= t.slots {
		err = f.Corrupt(container.Groups, groupAt-t.groupsAt, "a group lies outside the combined array")
	}
	return group, slot, err
}

// run returns an entry of the list of runs: its hash, and the bytes after that.
func (t *table) run(f *container.File, i uint64) (h uint64, rest []byte, err error) {
	entry, err := f.Bytes(t.runsAt+i*t.runLen, t.runLen)
	if err != nil {
		return 0, nil, err
	}
	return binary.LittleEndian.Uint64(entry), entry[8:], nil
}

// searchRuns returns the first entry that is not before the one sought. Among entries with the
// same hash, before decides.
//
// Hashes are spread evenly, so the difference between two says about how many entries lie between
// them, and a few such guesses reach the place. If they do not, the rest is a bisection.
func (t *table) searchRuns(f *container.File, h uint64, before func(rest []byte) (bool, error)) (uint64, error) {
	const guesses = 8
	entriesIn := func(difference uint64) uint64 { n, _ := bits.Mul64(difference, t.runs); return n }
	low, high, at := uint64(0), t.runs, entriesIn(h)
	for step := 0; low < high; step++ {
		if at = min(max(at, low), high-1); step >= guesses {
			at = low + (high-low)/2
		}
		hash, rest, err := t.run(f, at)
		isBefore := hash < h
		if err == nil && hash == h {
			isBefore, err = before(rest)
		}
		switch {
		case err != nil:
			return 0, err
		case isBefore:
			low, at = at+1, at+1+entriesIn(h-hash)
		default:
			high, at = at, at-min(at, 1+entriesIn(hash-h))
		}
	}
	return low, nil
}

// bisect returns the first index below n for which before is false, or n.
func bisect(n uint64, before func(i uint64) (bool, error)) (uint64, error) {
	var lo uint64
	for lo < n {
		mid := lo + (n-lo)/2
		isBefore, err := before(mid)
		if err != nil {
			return 0, err
		}
		if isBefore {
			lo = mid + 1
		} else {
			n = mid
		}
	}
	return lo, nil
}

// verifyTable checks that the groups tile the combined array, and that the runs are in order and
// belong to groups that say so.
func (t *table) verifyTable(f *container.File, step func() error) error {
	var slots uint64
	for g := range t.plan.Groups {
		word, err := f.Word(t.groupsAt + 8*g)
		if err := cmp.Or(err, step()); err != nil {
			return err
		}
		group := tetris.Group(word)
		if !group.StartsAt(slots) {
			return f.Corrupt(container.Groups, 8*g, "a group does not start where the one before it ends")
		}
		if err := t.verifyMoves(f, g, group); err != nil {
			return err
		}
		slots += group.Size()
	}
	if slots != t.slots {
		return f.Corrupt(container.Groups, 0, "the groups do not fill the combined array")
	}
	var last uint64
	for i := range t.runs {
		h, _, err := t.run(f, i)
		if err != nil {
			return err
		}
		group, _, err := t.slot(f, h)
		if err := cmp.Or(err, step()); err != nil {
			return err
		}
		if h < last || !group.HasRuns() {
			return f.Corrupt(container.Runs, i*t.runLen, "an entry is out of order, or cannot be reached")
		}
		last = h
	}
	return nil
}

// verifyMoves checks that no move of group number g leads out of it.
func (t *table) verifyMoves(f *container.File, g uint64, group tetris.Group) error {
	start := g * t.plan.Buckets * t.moveLen
	moves, err := f.Bytes(t.movesAt+start, t.plan.Buckets*t.moveLen)
	for at := uint64(0); at < uint64(len(moves)); at += t.moveLen {
		if !group.Admits(firstWord(moves[at:]) & t.moveMask) {
			return f.Corrupt(container.Moves, start+at, "a move leads out of its group")
		}
	}
	return err
}

// field returns the bits under mask at a bit offset from a position in the file.
func field(f *container.File, at, bit, mask uint64) (uint64, error) {
	if mask == 0 {
		return 0, nil
	}
	low, err := f.Word(at + bit/8)
	var high uint64
	if err == nil && mask >= 1<<57 {
		high, err = f.Word(at + bit/8 + 8)
	}
	return (low>>(bit%8) | high<<1<<(63-bit%8)) & mask, err
}
