package reader

import (
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/gravity"
	"github.com/dovetail/dovetail/internal/raw"
)

// noSlot stands for a slot that only getSlowly can find. It is above any that a locator has.
const noSlot = ^uint64(0)

// GetBatch sets values[i] and found[i] to what Get returns for keys[i], overlapping the cache misses
// or the reads. Both must be at least as long as keys.
func (l *Locator) GetBatch(keys [][]byte, values []uint64, found []bool) error {
	if err := checkBatch(len(keys), len(values), len(found)); err != nil {
		return err
	}
	var hashes [batchLen]uint64
	for len(keys) > 0 {
		n := min(len(keys), batchLen)
		l.hashBatch(keys, hashes[:n])
		if err := l.getAll(keys[:n], hashes[:n], values[:n], found[:n]); err != nil {
			return err
		}
		keys, values, found = keys[n:], values[n:], found[n:]
	}
	return nil
}

func (l *Locator) getAll(keys [][]byte, hashes, values []uint64, found []bool) (err error) {
	staged := l.moveLen != 0 && l.f.Ready()
	if l.moveLen != 0 && (!staged || l.f.Cold()) {
		l.fetch(hashes)
	}
	var slots uint64 // how many there are that need no more than answer
	if staged {
		slots = l.stage(hashes, values)
	}
	bare := l.bare()
	for i, slot := range values {
		switch {
		case slot >= slots:
			if values[i], found[i], err = l.getSlowly(keys[i], hashes[i]); err != nil {
				return err
			}
		case bare:
			found[i] = true
		default:
			values[i], found[i] = l.answer(hashes[i], slot)
		}
	}
	return nil
}

// stage finds and prefetches the slots of some hashes, in a file whose pages have all passed. Only those
// below the limit that it returns are sure.
func (l *Locator) stage(hashes, slots []uint64) (limit uint64) {
	mem := l.f.Mem
	if l.info.Compact {
		l.gravity.stageSlots(mem, hashes, slots)
		limit = l.info.Keys
	} else {
		l.stageSlots(mem, hashes, slots)
		limit = l.slots
		for i := 0; l.runs > 0 && i < len(hashes); i++ {
			if l.nearRuns(mem, hashes[i]) {
				slots[i] = noSlot
			}
		}
	}
	if l.slotBits != 0 {
		var places [batchLen]uint64
		for i, slot := range slots {
			places[i] = l.slotAt(slot)
		}
		raw.Prefetch(mem, places[:len(slots)], 0)
	}
	return limit
}

// slotAt returns where in the file a slot begins.
func (l *Locator) slotAt(slot uint64) uint64 { return l.slotsAt + slot*l.slotBits/8 }

// fetch asks, a level at a time, for what getSlowly will read for some hashes. It leaves out the runs
// and the holes, which few keys need. Errors are left for getSlowly to meet.
func (l *Locator) fetch(hashes []uint64) {
	places, slots := make([]uint64, 0, 2*batchLen), make([]uint64, 0, batchLen)
	inTable := hashes
	if l.info.Compact {
		for _, h := range hashes {
			places = append(places, l.gravity.moveAt(h))
		}
		askFor(l.f, places, 1)
		places, inTable = places[:0], make([]uint64, 0, batchLen)
		for _, h := range hashes {
			slot, err := l.gravity.slot(l.f, h)
			switch {
			case err != nil:
				return
			case slot == noSlot:
				inTable = append(inTable, gravity.Rehash(h))
			default:
				slots = append(slots, l.slotAt(slot))
			}
		}
	}
	for _, h := range inTable {
		groupAt, moveAt := l.offsets(h)
		places = append(places, groupAt, moveAt)
	}
	if askFor(l.f, places, 8); l.slotBits == 0 {
		return
	}
	for i := 0; !l.info.Compact && i < len(hashes); i++ {
		_, slot, err := l.slot(l.f, hashes[i])
		if err != nil {
			return
		}
		slots = append(slots, l.slotAt(slot))
	}
	askFor(l.f, slots, l.slotBits/8+9) // the last field is read as a word
}

// askFor gets ready the n bytes at each offset, so that the waits for them overlap, whether those are for
// memory, a disk or a network.
func askFor(f *container.File, offsets []uint64, n uint64) {
	if f.Cold() {
		f.Fetch(offsets, n)
	} else {
		raw.Prefetch(f.Mem, offsets, 0)
	}
}
