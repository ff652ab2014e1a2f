package reader

import (
	"math/bits"
	"slices"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/gravity"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/tetris"
)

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
	ready := l.f.Ready()
	if l.moveLen != 0 && (!ready || l.f.Cold()) {
		l.fetch(hashes)
	}
	left := bitpack.Mask(uint64(len(keys))) // a bit for each key
	if l.moveLen != 0 && ready {
		left = l.findSlots(hashes, values)
		l.answerAll(hashes, values, found)
	}
	for ; left != 0 && err == nil; left &= left - 1 {
		i := bits.TrailingZeros64(left)
		values[i], found[i], err = l.getSlowly(keys[i], hashes[i])
	}
	return err
}

// findSlots finds the slots of some hashes, in a file whose pages have all passed. It returns a bit for
// each hash that is left to getSlowly, whose slot is then arbitrary but safe to read.
//
// Here and in answerAll, a loop that reads the file does little else. The processor then has many of
// its misses under way at once, as with prefetching, and nothing is lost when the file is in its cache.
func (l *Locator) findSlots(hashes, slots []uint64) (left uint64) {
	mem := l.f.Mem
	if l.info.Compact {
		return l.gravity.findSlots(mem, hashes, slots)
	}
	var room [batchLen]tetris.Group
	groups, slots := room[:len(hashes)], slots[:len(hashes)]
	for i, h := range hashes {
		groupAt, moveAt := l.offsets(h)
		groups[i], slots[i] = tetris.Group(mem.U64(groupAt)), mem.U16(moveAt)&l.moveMask
	}
	for i, h := range hashes {
		if slots[i] = groups[i].Slot(h, slots[i]); slots[i] >= l.slots || groups[i].HasRuns() {
			left, slots[i] = left|1<<(i%batchLen), 0
		}
	}
	return left
}

var allFound = slices.Repeat([]bool{true}, batchLen)

// answerAll is answer for some hashes. It finds their slots in values.
func (l *Locator) answerAll(hashes, values []uint64, found []bool) {
	if copy(found, allFound); l.bare() {
		return
	}
	var room [batchLen]uint64
	words, values, found := room[:len(hashes)], values[:len(hashes)], found[:len(hashes)]
	array, width := l.f.Mem.From(l.slotsAt), l.slotBits
	for i, slot := range values {
		words[i] = bitpack.Word(array, slot*width)
	}
	if l.info.HasValues {
		for i, slot := range values {
			values[i] = bitpack.Get(array, slot*width+l.fingerprintBits, l.valueMask)
		}
	}
	if width, mask := l.fingerprintBits, l.fingerprintMask; width != 0 {
		for i, h := range hashes {
			value, ok := values[i], words[i]&mask == record.Fingerprint(h, width)
			if !ok {
				value = 0
			}
			values[i], found[i] = value, ok
		}
	}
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
			slot, bumped, err := l.gravity.slot(l.f, h)
			switch {
			case err != nil:
				return
			case bumped:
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
		f.Fetch(slices.Clone(offsets), n) // or the offsets would be on the heap for every batch
	} else {
		raw.Prefetch(f.Mem, offsets, 0)
	}
}
