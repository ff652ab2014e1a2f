package writer

import (
	"cmp"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/tetris"
)

// writeSlots writes the slots of a layout whose records lie end to end, in a section of the given
// size. Each pair is a hash and the offset of its record.
func (m *mapBuild) writeSlots(pairs *extsort.Pairs, size uint64) error {
	out, width := bitpack.NewWriter(m.out), record.RefBits(size)
	refs := make([]uint64, tetris.MaxGroup)
	place := func(entries []extsort.Pair, slots []uint16, size int, addRun func(hash, offset uint64)) error {
		for i, e := range entries {
			if slots[i] == inRuns {
				addRun(e.Key, e.Value)
			} else {
				refs[slots[i]] = record.Ref(e.Value, e.Key)
			}
		}
		for _, ref := range refs[:size] {
			out.Put(ref, width)
		}
		return out.Err()
	}
	return m.writeTable(container.Slots, pairs, place, out.Flush)
}

// mapPlacer is a placer that hands the entries with no slot to addRun.
type mapPlacer func(entries []extsort.Pair, slots []uint16, size int, addRun func(hash, offset uint64)) error

// writeTable writes the combined array, which place and flush fill, and the sections that lead to it.
func (m *mapBuild) writeTable(array container.ID, pairs *extsort.Pairs, place mapPlacer, flush func() error) error {
	defer pairs.Close()
	runSpool := m.newSpool()
	runs := bitpack.NewWriter(runSpool)
	addRun := func(hash, offset uint64) {
		runs.Put(hash, 64)
		runs.Put(offset, 64)
	}
	var t *table
	_, err := m.out.Section(array, func() (err error) {
		plan := tetris.PlanFor(m.params.Keys + m.params.Tombstones)
		t, err = m.pack(pairs, plan, perfectMove, func(entries []extsort.Pair, slots []uint16, size int) error {
			return place(entries, slots, size, addRun)
		})
		return cmp.Or(err, flush(), runs.Flush())
	})
	if err != nil {
		return err
	}
	m.params.TableParams = t.TableParams
	if err := t.writeTo(m.out); err != nil {
		return err
	}
	return m.out.Copy(container.Runs, runSpool)
}
