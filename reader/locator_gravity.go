package reader

import (
	"cmp"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/eliasfano"
	"github.com/dovetail/dovetail/internal/gravity"
	"github.com/dovetail/dovetail/internal/raw"
)

// gravityTable is what a compact locator has in front of its Tetris table, which then holds only the
// keys that were bumped: the moves of all the others, and the holes that they left.
type gravityTable struct {
	plan             gravity.Plan
	dropsAt, holesAt uint64
	holes            eliasfano.List
	keys, bumped     uint64
}

func (f *file) loadGravity() (gravityTable, error) {
	var p container.CompactLocatorParams
	if err := container.DecodeParams(f.f, &p); err != nil {
		return gravityTable{}, err
	}
	if p.MoveLen != 2 || p.Keys < gravity.Stretch || p.Slots > p.Keys || p.Runs > p.Keys-p.Slots {
		return gravityTable{}, f.badParams("a count of the compact encoding is out of range")
	}
	g := gravityTable{plan: gravity.NewPlan(p.Drops, p.Keys), keys: p.Keys, bumped: p.Slots + p.Runs}
	g.holes = eliasfano.New(g.bumped, g.keys)
	var errs [2]error
	g.dropsAt, errs[0] = f.expect(container.Drops, p.Drops)
	g.holesAt, errs[1] = f.expect(container.Holes, g.holes.Bytes())
	return g, cmp.Or(errs[:]...)
}

// moveAt returns where in the file the move of a hash is.
func (g *gravityTable) moveAt(h uint64) uint64 { return g.dropsAt + g.plan.Bucket(h) }

// move returns the move of a hash, in a file whose pages have all passed.
func (g *gravityTable) move(mem raw.Mem, h uint64) uint64 {
	return uint64(mem.Bytes(g.moveAt(h), 1)[0])
}

// slot returns the slot of a hash, unless it was bumped.
func (g *gravityTable) slot(f *container.File, h uint64) (slot uint64, bumped bool, err error) {
	move, err := f.Bytes(g.moveAt(h), 1)
	if err != nil {
		return 0, false, err
	}
	return g.plan.Slot(h, uint64(move[0])), move[0] == gravity.Bumped, nil
}

// findSlots is [Locator.findSlots] for a compact locator, in which it is the bumped keys that are left.
func (g *gravityTable) findSlots(mem raw.Mem, hashes, slots []uint64) (left uint64) {
	slots = slots[:len(hashes)]
	for i, h := range hashes {
		slots[i] = g.move(mem, h)
	}
	plan := g.plan
	for i, h := range hashes {
		if slots[i] == gravity.Bumped {
			left |= 1 << (i % batchLen)
		}
		slots[i] = plan.Slot(h, slots[i])
	}
	return left
}

// hole returns the slot of the bumped key that has slot i in the Tetris table.
func (g *gravityTable) hole(f *container.File, i uint64) (uint64, error) {
	slot, err := g.holes.Get(f, g.holesAt, i)
	if err == nil && slot >= g.keys {
		err = f.Corrupt(container.Holes, 0, "a hole lies outside the slots")
	}
	return slot, err
}

// verify checks that no two bumped keys have the same hole. Any byte makes a valid move.
func (g *gravityTable) verify(f *container.File, step func() error) error {
	var least uint64
	for i := range g.bumped {
		slot, err := g.hole(f, i)
		if err := cmp.Or(err, step()); err != nil {
			return err
		}
		if slot < least {
			return f.Corrupt(container.Holes, 0, "the holes are out of order")
		}
		least = slot + 1
	}
	return nil
}
