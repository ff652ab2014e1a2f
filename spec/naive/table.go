package naive

import "slices"

// A table is the Tetris table of a map or a locator.
type table struct {
	g, b, s, r    uint64
	moveLen       uint64
	groups, moves []byte
	runs          [][]byte // the entries
}

// open finds the table's sections, once its four params are filled in.
func (t *table) open(f file, moveLen, runEntryLen uint64) {
	need(t.g >= 1 && t.g <= maxRecords && t.b >= 1 && t.b <= 4096, "G and B within bounds")
	need(t.s <= maxRecords && t.r <= maxRecords, "S and R within bounds")
	t.moveLen = moveLen
	t.groups = f.sized("groups", 8*t.g)
	t.moves = f.sized("moves", moveLen*t.g*t.b)
	t.runs = slices.Collect(slices.Chunk(f.sized("runs", runEntryLen*t.r), int(runEntryLen)))
}

// slot returns the slot of a hash, if it has one.
func (t *table) slot(h uint64) (slot uint64, ok bool) {
	g := hi(h, t.g)
	u := (h * t.g) >> 32
	bucket := ((((u * 216 * t.b) >> 32) + 40*t.b) * u) >> 40
	size := packed(t.groups, 64*g, 13)
	mulligan := packed(t.groups, 64*g+14, 8)
	first := packed(t.groups, 64*g+22, 42)
	if size == 0 {
		return 0, false
	}

	move := little(t.moves, t.moveLen*(g*t.b+bucket), t.moveLen)
	shape := (mulligan << 14) | (move >> 12)
	mixed := (h ^ (shape * golden)) * mixer
	at := (((mixed >> 32) * size) >> 32) + (move & 4095)
	if at >= size {
		at -= size
	}
	need(first+at < t.s, "a slot below S")
	return first + at, true
}

// run returns the numbers of the entries of runs that have a hash. It scans
// where a real reader would bisect.
func (t *table) run(h uint64) (entries []uint64) {
	if hasRuns := packed(t.groups, 64*hi(h, t.g)+13, 1) == 1; !hasRuns {
		return nil
	}
	for i := range t.r {
		if u64(t.runs[i], 0) == h {
			entries = append(entries, i)
		}
	}
	return entries
}
