package writer

import (
	"cmp"
	"encoding/binary"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/tetris"
)

// The sorted and arrival layouts: the records end to end, and slots that refer to them.

func (m *mapBuild) writeSorted() error {
	pairs, fenceSpool := m.newPairs(), m.newSpool()
	fences := bitpack.NewWriter(fenceSpool)
	size, err := m.writeRecords(func(r *extsort.Record, offset uint64) error {
		if m.params.Records%container.FenceEvery == 0 {
			fences.Put(offset, 64)
		}
		m.countKey(r)
		// A key's later values follow its first, and need no entry.
		if !r.Repeat {
			pairs.Add(m.hasher.Hash(r.Key), offset)
		}
		return pairs.Err()
	})
	if err := cmp.Or(err, fences.Flush()); err != nil {
		return err
	}
	m.releaseInput(nil)
	if err := m.out.Copy(container.Fences, fenceSpool); err != nil {
		return err
	}
	return m.writeSlots(pairs, size)
}

func (m *mapBuild) writeArrival() error {
	byHash := m.newHashLog()
	var buf [8]byte
	size, err := m.writeRecords(func(r *extsort.Record, offset uint64) error {
		entry := *r
		entry.Value = binary.LittleEndian.AppendUint64(buf[:0], offset)
		return byHash.add(m.hasher.Hash(r.Key), entry)
	})
	if err != nil {
		return err
	}
	m.releaseInput(byHash.Log)
	pairs := m.newPairs()
	err = m.recordsOf(byHash.Log, hashLen)("sorting", func(r *extsort.Record) error {
		m.countKey(r)
		pairs.Add(hashOf(r), number(r))
		return pairs.Err()
	})
	if err != nil {
		return err
	}
	m.releaseInput(nil)
	return m.writeSlots(pairs, size)
}

// writeRecords writes the records section, and tells note where each record will go.
func (m *mapBuild) writeRecords(note func(r *extsort.Record, offset uint64) error) (size uint64, err error) {
	m.fixLengths()
	return m.out.Section(container.Records, func() error {
		var offset uint64
		err := m.records("writing", func(r *extsort.Record) error {
			if err := note(r, offset); err != nil {
				return err
			}
			m.countBytes(r.Key, r.Value)
			n, err := m.put(m.out, r.Key, r.Value, r.Deleted)
			offset += n
			return err
		})
		return cmp.Or(err, m.flush(m.out))
	})
}

// writeSlots indexes pairs of a hash and an offset into a records section of the given size.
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
