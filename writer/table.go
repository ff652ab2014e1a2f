package writer

import (
	"encoding/binary"
	"slices"
	"sort"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/scratch"
	"github.com/dovetail/dovetail/internal/tetris"
)

const (
	// inRuns stands for the slot of an entry that has none, and goes in the list of runs.
	inRuns = 0xffff
	// maxEntries is the most that a group may have, shared hashes included. Beyond it the whole
	// group goes in the list of runs, so that no set of keys can exhaust memory.
	maxEntries = 1 << 16
	// jobEntries is enough work, half a millisecond, to be worth a goroutine.
	jobEntries = 1 << 15
	// jobMemory is about what a job in flight takes.
	jobMemory = 1 << 20
)

// The sizes of a move.
const perfectMove, looseMove = 2, 1

// placer is given, in the order of their hashes, the entries of a group that has size slots, with
// the slot of each. A group with no slots may come in several calls.
type placer func(entries []extsort.Pair, slots []uint16, size int) error

// table builds the perfect hash of a map or a locator. The caller's goroutine cuts the sorted
// hashes into groups, others pack them, and the caller's places the results in order.
type table struct {
	container.TableParams
	alone uint64 // entries with a slot to themselves, or in the list of runs

	plan          tetris.Plan
	moveLen       uint64
	place         placer
	groups, moves *scratch.Spool

	group    uint64 // the one being cut
	crowded  bool   // it has more than maxEntries
	open     *job
	inFlight []*job
	workers  int
	buf      []byte
}

// job is some consecutive groups.
type job struct {
	entries []extsort.Pair
	groups  []packedGroup
	slots   []uint16 // for each entry
	moves   []uint16
	done    chan struct{}

	packer    tetris.Packer
	hashes    []uint64
	hashSlots []uint16
}

type packedGroup struct {
	end                   int // of its entries
	size, mulligan, alone uint64
}

// pack builds the table of some pairs, whose keys are hashes.
func (b *build) pack(pairs *extsort.Pairs, plan tetris.Plan, moveLen uint64, place placer) (*table, error) {
	t := &table{
		TableParams: container.TableParams{Groups: plan.Groups, Buckets: plan.Buckets},
		plan:        plan, moveLen: moveLen, place: place, groups: b.newSpool(), moves: b.newSpool(),
		open: new(job), workers: min(b.opts.Workers, int(b.opts.MemoryLimit/4/jobMemory)+1),
	}
	defer func() {
		for _, j := range t.inFlight {
			<-j.done
		}
	}()
	meter := b.meter("packing", pairs.Len())
	err := pairs.Each(func(sorted []extsort.Pair) error {
		if err := t.add(sorted); err != nil {
			return err
		}
		return meter.tick(len(sorted), 0)
	})
	for err == nil && t.group < plan.Groups {
		err = t.endGroup()
	}
	if err == nil {
		err = t.submit(0)
	}
	if err != nil {
		t.close()
	}
	return t, err
}

func (t *table) close() {
	t.groups.Close()
	t.moves.Close()
}

func (t *table) writeTo(out *container.Writer) error {
	if err := out.Copy(container.Groups, t.groups); err != nil {
		return err
	}
	return out.Copy(container.Moves, t.moves)
}

func (t *table) add(sorted []extsort.Pair) error {
	for {
		n := sort.Search(len(sorted), func(i int) bool {
			group, _ := t.plan.Locate(sorted[i].Key)
			return group > t.group
		})
		if err := t.extendGroup(sorted[:n]); err != nil || n == len(sorted) {
			return err
		}
		if err := t.endGroup(); err != nil {
			return err
		}
		sorted = sorted[n:]
	}
}

func (t *table) extendGroup(entries []extsort.Pair) error {
	if !t.crowded {
		j, start := t.open, 0
		if n := len(j.groups); n > 0 {
			start = j.groups[n-1].end
		}
		if len(j.entries)-start+len(entries) <= maxEntries {
			j.entries = append(j.entries, entries...)
			return nil
		}
		held := slices.Clone(j.entries[start:])
		j.entries, t.crowded = j.entries[:start], true
		if err := t.submit(0); err != nil {
			return err
		}
		if err := t.extendGroup(held); err != nil {
			return err
		}
	}
	t.Runs += uint64(len(entries))
	t.alone += uint64(len(entries))
	return t.place(entries, slices.Repeat([]uint16{inRuns}, len(entries)), 0)
}

func (t *table) endGroup() error {
	t.group++
	if t.crowded {
		t.crowded = false
		return t.store([]tetris.Group{tetris.NewGroup(0, 0, 0, true)}, make([]uint16, t.plan.Buckets))
	}
	j := t.open
	j.groups = append(j.groups, packedGroup{end: len(j.entries)})
	if len(j.entries) < jobEntries && len(j.groups) < 64 {
		return nil
	}
	return t.submit(t.workers)
}

// submit starts the open job, and places finished ones until at most keep are in flight.
func (t *table) submit(keep int) error {
	j := t.open
	j.done = make(chan struct{})
	go func(done chan struct{}) {
		defer close(done)
		j.pack(&t.plan, t.moveLen)
	}(j.done)
	t.inFlight, t.open = append(t.inFlight, j), nil
	for len(t.inFlight) > keep {
		t.open = t.inFlight[0]
		t.inFlight = slices.Delete(t.inFlight, 0, 1)
		<-t.open.done
		if err := t.emit(t.open); err != nil {
			return err
		}
	}
	if t.open == nil {
		t.open = new(job)
	}
	return nil
}

func (t *table) emit(j *job) error {
	groups := make([]tetris.Group, len(j.groups))
	start := 0
	for i, g := range j.groups {
		if err := t.place(j.entries[start:g.end], j.slots[start:g.end], int(g.size)); err != nil {
			return err
		}
		runs := uint64(g.end-start) - g.size
		groups[i] = tetris.NewGroup(t.Slots, g.size, g.mulligan, runs > 0)
		t.Slots, t.Runs, t.alone, start = t.Slots+g.size, t.Runs+runs, t.alone+g.alone+runs, g.end
	}
	j.entries, j.groups = j.entries[:0], j.groups[:0]
	return t.store(groups, j.moves)
}

func (t *table) store(groups []tetris.Group, moves []uint16) error {
	t.buf = t.buf[:0]
	for _, g := range groups {
		t.buf = binary.LittleEndian.AppendUint64(t.buf, uint64(g))
	}
	if _, err := t.groups.Write(t.buf); err != nil {
		return err
	}
	t.buf = t.buf[:0]
	for _, move := range moves {
		t.buf = binary.LittleEndian.AppendUint16(t.buf, move)[:len(t.buf)+int(t.moveLen)]
	}
	_, err := t.moves.Write(t.buf)
	return err
}

func (j *job) pack(plan *tetris.Plan, moveLen uint64) {
	buckets := int(plan.Buckets)
	j.moves = append(j.moves[:0], make([]uint16, len(j.groups)*buckets)...)
	j.slots = slices.Grow(j.slots[:0], len(j.entries))
	start := 0
	for i := range j.groups {
		g := &j.groups[i]
		entries, moves := j.entries[start:g.end], j.moves[i*buckets:][:buckets]
		start = g.end
		j.hashes = appendDistinct(j.hashes[:0], entries)
		j.hashSlots = slices.Grow(j.hashSlots[:0], len(j.hashes))[:len(j.hashes)]
		ok := len(j.hashes) <= tetris.MaxGroup
		switch {
		case ok && moveLen == looseMove:
			g.size, g.alone = uint64(len(j.hashes)), j.packer.PackLoose(plan, j.hashes, moves, j.hashSlots)
		case ok:
			if g.mulligan, ok = j.packer.Pack(plan, j.hashes, moves, j.hashSlots); ok {
				g.size, g.alone = uint64(len(j.hashes)), uint64(len(j.hashes))
			}
		}
		if g.size == uint64(len(entries)) {
			j.slots = append(j.slots, j.hashSlots...)
			continue
		}
		// Only the first entry of each hash gets the slot.
		for k, next := 0, 0; k < len(entries); k++ {
			slot := uint16(inRuns)
			if ok && (k == 0 || entries[k].Key != entries[k-1].Key) {
				slot, next = j.hashSlots[next], next+1
			}
			j.slots = append(j.slots, slot)
		}
	}
}

// appendDistinct appends the keys of sorted pairs, each once.
func appendDistinct(hashes []uint64, sorted []extsort.Pair) []uint64 {
	for _, p := range sorted {
		if len(hashes) == 0 || p.Key != hashes[len(hashes)-1] {
			hashes = append(hashes, p.Key)
		}
	}
	return hashes
}
