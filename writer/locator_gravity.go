package writer

import (
	"cmp"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/eliasfano"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/gravity"
	"github.com/dovetail/dovetail/internal/scratch"
	"github.com/dovetail/dovetail/internal/tetris"
)

// writeGravity writes a compact locator: the moves that drop most keys into their slots, a Tetris table
// of the keys that were bumped, and the holes that the slots of that table stand for. It returns errUnfit
// unless all this takes less room than a Tetris table of every key.
func (w *LocatorWriter) writeGravity(pairs *extsort.Pairs, keys *extsort.Log) (params []byte, err error) {
	n := pairs.Len()
	if n < gravity.Stretch {
		return nil, errUnfit
	}
	g := w.newGravityTable(n)
	defer g.close()
	err = w.packParts(pairs, keys != nil, parting{parts: g.split.Parts, memory: gravityJobMemory, newJob: g.newJob})
	if err := cmp.Or(err, g.holes.Flush(), g.slots.Flush()); err != nil {
		return nil, err
	}
	if keys != nil {
		if keys, err = w.bumpedKeys(g, keys); err != nil {
			return nil, err
		}
		defer keys.Close()
	}
	t, err := w.packTable(g.bumped, keys, tetris.PlanFor(g.bumped.Len()), perfectMove)
	if err != nil {
		return nil, err
	}
	defer t.close()

	p := container.CompactLocatorParams{LocatorParams: w.params, Drops: g.split.Buckets}
	p.TableParams, p.Alone, p.MoveLen = t.TableParams, n, perfectMove
	params, holes := container.EncodeParams(&p), eliasfano.New(g.bumped.Len(), n)
	room := container.Room(params, p.Drops, holes.Bytes()) + tableRoom(t.plan, t.Runs)
	if room >= container.Room(container.EncodeParams(&w.params))+tableRoom(tetris.PlanFor(n), g.shared) {
		return nil, errUnfit
	}

	if err := w.out.Copy(container.Drops, g.moves); err != nil {
		return nil, err
	}
	if err := w.writeTable(t); err != nil {
		return nil, err
	}
	if _, err := w.out.Section(container.Holes, func() error { return holes.Write(bitpack.NewWriter(w.out), g.holeSpool) }); err != nil {
		return nil, err
	}
	_, err = w.out.Section(container.Slots, func() error { return w.fillHoles(g, t.slots) })
	return params, err
}

// bumpedKeys returns a hashLog of those records of another that were bumped, by their new hashes.
func (w *LocatorWriter) bumpedKeys(g *gravityTable, keys *extsort.Log) (*extsort.Log, error) {
	log, moves := hashLog{Log: w.newLogPart(w.keyOrder(), 8)}, bitpack.NewReader(g.moves)
	var read, move uint64
	err := w.recordsOf(keys, hashLen)("sorting", func(r *extsort.Record) error {
		for ; read <= g.split.Bucket(hashOf(r)); read++ {
			move = moves.Get(8)
		}
		if move != gravity.Bumped {
			return nil
		}
		bumped := *r
		bumped.Key = r.Key[hashLen:]
		return log.add(gravity.Rehash(hashOf(r)), bumped)
	})
	return log.Log, cmp.Or(moves.Err(), err)
}

// tableRoom returns the room that the sections of a locator's perfect table take.
func tableRoom(plan tetris.Plan, runs uint64) uint64 {
	return container.Room(nil, 8*plan.Groups, perfectMove*plan.Groups*plan.Buckets, container.LocatorRunLen*runs)
}

// fillHoles writes all of the slots in order: those that keys were dropped into, and in the holes
// between them those of the bumped keys.
func (w *LocatorWriter) fillHoles(g *gravityTable, bumpedSlots *slotWriter) error {
	if !g.slots.stores() {
		return nil
	}
	out, meter := bitpack.NewWriter(w.out), w.meter("writing", w.params.Keys)
	holes, dropped, bumped := bitpack.NewReader(g.holeSpool), bitpack.NewReader(g.slots.spool), bitpack.NewReader(bumpedSlots.spool)
	var slot uint64
	copyUpTo := func(end uint64, from *bitpack.Reader) (err error) {
		for ; slot < end && err == nil; slot++ {
			out.Put(from.Get(w.params.FingerprintBits), w.params.FingerprintBits)
			out.Put(from.Get(w.params.ValueBits), w.params.ValueBits)
			err = meter.tick(1, 0)
		}
		return cmp.Or(err, from.Err(), holes.Err(), out.Err())
	}
	for range g.bumped.Len() {
		if err := copyUpTo(holes.Get(64), dropped); err != nil {
			return err
		}
		if err := copyUpTo(slot+1, bumped); err != nil {
			return err
		}
	}
	return cmp.Or(copyUpTo(w.params.Keys, dropped), out.Flush())
}

// gravityTable is the parts of a compact locator that have been packed so far.
type gravityTable struct {
	split gravity.Split
	moves *scratch.Spool
	slots *slotWriter // all but the holes

	holes     *bitpack.Writer // in 64 bits each
	holeSpool *scratch.Spool
	bumped    *extsort.Pairs
	shared    uint64 // keys that have the hash of the key before them, and so are runs in any table
}

func (w *LocatorWriter) newGravityTable(n uint64) *gravityTable {
	g := &gravityTable{split: gravity.SplitFor(n), moves: w.newSpool(), slots: w.newSlotWriter(), holeSpool: w.newSpool()}
	g.holes, g.bumped = bitpack.NewWriter(g.holeSpool), extsort.NewPairs(w.space, int(w.opts.MemoryLimit/16))
	return g
}

func (g *gravityTable) close() {
	g.moves.Close()
	g.slots.spool.Close()
	g.holeSpool.Close()
	g.bumped.Close()
}

// gravityJobMemory is a hash, a value and a slot for each key of a part, and the packer's lists of buckets.
const gravityJobMemory = gravity.MaxPart * 24

// gravityJob is the partJob of a compact locator.
type gravityJob struct {
	table          *gravityTable
	hashes, values []uint64
	packer         gravity.Packer
	first          uint64 // of the part's slots
}

func (g *gravityTable) newJob() partJob {
	room := min(g.split.First(g.split.Parts), gravity.MaxPart)
	return &gravityJob{table: g, hashes: make([]uint64, 0, room), values: make([]uint64, 0, room)}
}

func (j *gravityJob) add(p extsort.Pair) bool {
	if len(j.hashes) == gravity.MaxPart {
		return false
	}
	j.hashes, j.values = append(j.hashes, p.Key), append(j.values, p.Value)
	return true
}

func (j *gravityJob) pack(part uint64) {
	j.first = j.table.split.First(part)
	j.packer.Pack(j.table.split, part, j.hashes)
}

func (j *gravityJob) store() error {
	g := j.table
	for slot, i := range j.packer.Owners {
		if i == gravity.Hole {
			g.holes.Put(j.first+uint64(slot), 64)
		} else if g.slots.stores() {
			g.slots.put(extsort.Pair{Key: j.hashes[i], Value: j.values[i]})
		}
	}
	for _, i := range j.packer.Bumped {
		g.bumped.Add(gravity.Rehash(j.hashes[i]), j.values[i])
		if i > 0 && j.hashes[i] == j.hashes[i-1] {
			g.shared++
		}
	}
	j.hashes, j.values = j.hashes[:0], j.values[:0]
	_, err := g.moves.Write(j.packer.Moves)
	return cmp.Or(err, g.holes.Err(), g.slots.Err(), g.bumped.Err())
}
