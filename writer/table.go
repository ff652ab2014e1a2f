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

// The table is the perfect hash of a map or a locator. It is built from entries, each a pair of a
// key's hash and a number that means something to the caller, in three steps:
//
//  1. Cut. The entries come sorted by hash, so those of one group are neighbours. They are cut into
//     groups, and a few groups make a job.
//  2. Pack. A goroutine finds a slot for each entry of a job. See tablejob.go.
//  3. Place. Finished jobs are taken in order. The caller is told each entry's slot, so that it can
//     fill the combined array, and the groups and their moves are stored for the file.
//
// An entry gets no slot if an earlier one has the same hash, or if its group cannot be packed.
// The caller puts such entries in the list of runs.

const (
	// inRuns stands for the slot of an entry that has none.
	inRuns = 0xffff
	// maxEntries is the most that a group may have, shared hashes included. A group with more is
	// crowded: it is never held in memory, and all of it goes in the list of runs.
	maxEntries = 1 << 16
	// A job is started once it has jobEntries, which is half a millisecond of work and so worth a
	// goroutine, or jobGroups, which bounds its moves if the groups are nearly empty.
	jobEntries, jobGroups = 1 << 15, 64
	// jobMemory is about what a job in flight takes.
	jobMemory = 1 << 20
)

// The sizes of a move in bytes: in a perfect hash, and in one whose keys may share a slot.
const perfectMove, looseMove = 2, 1

// placer is given the entries of a group in the order of their hashes, the slot of each within the
// group, and the group's number of slots. A crowded group has none, and comes in several calls.
type placer func(entries []extsort.Pair, slots []uint16, size int) error

// table is a perfect hash, as far as it has been built.
type table struct {
	container.TableParams
	alone uint64 // entries with a slot to themselves, or in the list of runs

	plan          tetris.Plan
	moveLen       uint64
	place         placer
	groups, moves *scratch.Spool // the two sections
	buf           []byte

	group   uint64 // the number of the group being cut
	crowded bool   // that group has more than maxEntries
	open    *job   // has that group's entries so far, after some whole groups

	inFlight []*job // oldest first
	idle     []*job // placed already, and kept for their memory
	workers  int    // the most jobs in flight
	jobRoom  int    // the entries that a new job has room for
}

// pack builds the table of some pairs, whose keys are hashes.
func (b *build) pack(pairs *extsort.Pairs, plan tetris.Plan, moveLen uint64, place placer) (*table, error) {
	t := &table{
		TableParams: container.TableParams{Groups: plan.Groups, Buckets: plan.Buckets},
		plan:        plan, moveLen: moveLen, place: place, groups: b.newSpool(), moves: b.newSpool(),
		workers: min(b.opts.Workers, int(b.opts.MemoryLimit/4/jobMemory)+1),
		jobRoom: int(min(pairs.Len(), jobEntries+tetris.MaxGroup)),
	}
	t.open = t.emptyJob()
	defer func() { // no goroutine outlives an error or a panic
		for _, j := range t.inFlight {
			<-j.done
		}
	}()
	meter := b.meter("packing", pairs.Len())
	err := pairs.Each(func(sorted []extsort.Pair) error {
		if err := t.cut(sorted); err != nil {
			return err
		}
		return meter.tick(len(sorted), 0)
	})
	for err == nil && t.group < plan.Groups { // the last group with entries, and any empty ones after it
		err = t.endGroup()
	}
	if err == nil {
		err = t.flush()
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

// writeTo adds the table's two sections to a file.
func (t *table) writeTo(out *container.Writer) error {
	if err := out.Copy(container.Groups, t.groups); err != nil {
		return err
	}
	return out.Copy(container.Moves, t.moves)
}

// cut takes the next entries. The last group that they reach stays open, since more may follow.
func (t *table) cut(sorted []extsort.Pair) error {
	for {
		inGroup := sort.Search(len(sorted), func(i int) bool {
			group, _ := t.plan.Locate(sorted[i].Key)
			return group > t.group
		})
		if err := t.extendGroup(sorted[:inGroup]); err != nil || inGroup == len(sorted) {
			return err
		}
		if err := t.endGroup(); err != nil {
			return err
		}
		sorted = sorted[inGroup:]
	}
}

// extendGroup adds entries to the group being cut.
func (t *table) extendGroup(entries []extsort.Pair) error {
	if t.crowded {
		return t.placeInRuns(entries)
	}
	j := t.open
	start := j.startOf(len(j.groups))
	if len(j.entries)-start+len(entries) <= maxEntries {
		j.entries = append(j.entries, entries...)
		return nil
	}
	// The group turns out to be crowded, so it leaves the job and is placed as it comes. Entries are
	// placed in order, so the groups before it must be placed first.
	soFar := slices.Clone(j.entries[start:])
	j.entries, t.crowded = j.entries[:start], true
	if err := t.flush(); err != nil {
		return err
	}
	if err := t.placeInRuns(soFar); err != nil {
		return err
	}
	return t.placeInRuns(entries)
}

func (t *table) placeInRuns(entries []extsort.Pair) error {
	t.Runs += uint64(len(entries))
	t.alone += uint64(len(entries))
	return t.place(entries, slices.Repeat([]uint16{inRuns}, len(entries)), 0)
}

// endGroup ends the group being cut, and starts the open job if that now has enough work.
func (t *table) endGroup() error {
	t.group++
	if t.crowded {
		t.crowded = false
		return t.store(tetris.NewGroup(0, 0, 0, true), make([]uint16, t.plan.Buckets))
	}
	j := t.open
	j.groups = append(j.groups, jobGroup{end: len(j.entries)})
	if len(j.entries) < jobEntries && len(j.groups) < jobGroups {
		return nil
	}
	return t.startJob(t.workers)
}

// flush packs and places every whole group.
func (t *table) flush() error { return t.startJob(0) }

// startJob hands the open job to a goroutine, places the oldest jobs until no more than
// mayRemain are in flight, and opens another.
func (t *table) startJob(mayRemain int) error {
	t.open.start(&t.plan, t.moveLen)
	t.inFlight = append(t.inFlight, t.open)
	for len(t.inFlight) > mayRemain {
		oldest := t.inFlight[0]
		t.inFlight = slices.Delete(t.inFlight, 0, 1)
		<-oldest.done
		if err := t.placeJob(oldest); err != nil {
			return err
		}
		t.idle = append(t.idle, oldest)
	}
	t.open = t.emptyJob()
	return nil
}

func (t *table) emptyJob() *job {
	if len(t.idle) == 0 {
		return &job{entries: make([]extsort.Pair, 0, t.jobRoom)}
	}
	j := t.idle[len(t.idle)-1]
	t.idle = t.idle[:len(t.idle)-1]
	j.entries, j.groups = j.entries[:0], j.groups[:0]
	return j
}

// placeJob gives the groups of a finished job their places in the combined array.
func (t *table) placeJob(j *job) error {
	for i, g := range j.groups {
		entries, slots, moves := j.group(i, &t.plan)
		if err := t.place(entries, slots, int(g.size)); err != nil {
			return err
		}
		runs := uint64(len(entries)) - g.size
		if err := t.store(tetris.NewGroup(t.Slots, g.size, g.mulligan, runs > 0), moves); err != nil {
			return err
		}
		t.Slots += g.size
		t.Runs += runs
		t.alone += g.alone + runs
	}
	return nil
}

// store appends a group and its moves to their sections.
func (t *table) store(g tetris.Group, moves []uint16) error {
	t.buf = binary.LittleEndian.AppendUint64(t.buf[:0], uint64(g))
	if _, err := t.groups.Write(t.buf); err != nil {
		return err
	}
	t.buf = t.buf[:0]
	for _, move := range moves {
		if t.buf = append(t.buf, byte(move)); t.moveLen == perfectMove {
			t.buf = append(t.buf, byte(move>>8))
		}
	}
	_, err := t.moves.Write(t.buf)
	return err
}
