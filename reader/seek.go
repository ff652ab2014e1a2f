package reader

import (
	"bytes"
	"math"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/heads"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/tetris"
)

// seek moves to the first record whose key is not less than key, which must not be in w's own memory.
// It tries the quickest way first: the hash, then the search tree, then a bisection of the fences.
func (w *walker) seek(key []byte) bool {
	// Where reads are costly the tree needs fewer, once it is cached.
	if (w.m.f.InMemory() || !w.m.hasTree) && w.seekStored(key) {
		return true
	}
	for more := w.startSearch(); more; {
		more = w.searchOn(key)
	}
	return w.endSearch(key)
}

// seekStored moves to key if the hash leads straight to it.
func (w *walker) seekStored(key []byte) bool {
	if w.m.recordsLen == 0 {
		return false
	}
	offset, ok := w.m.taggedOffset(w.m.hasher.Hash(key))
	return ok && w.moveTo(offset, keyOnly) && bytes.Equal(w.at.Key, key)
}

// A seek through the tree takes three calls, so that the walkers of a stack can take turns. The first
// two report whether searchOn has more to do.

func (w *walker) startSearch() (more bool) {
	if w.search, w.err = (heads.Search{}), nil; w.m.hasTree {
		w.search, w.err = w.m.tree.Start()
	}
	return w.err == nil && !w.search.Done()
}

func (w *walker) searchOn(key []byte) (more bool) {
	if w.err != nil || w.search.Done() {
		return false
	}
	if w.search, w.err = w.m.tree.Step(w.search, key); w.err == nil && w.search.Done() {
		w.m.prefetchStretch(w.search.Offset)
	}
	return !w.search.Done()
}

func (w *walker) endSearch(key []byte) bool {
	m := w.m
	if w.err != nil || m.recordsLen == 0 {
		return false
	}
	// A stretch is longer than this only if its keys have many values, or share hundreds of bytes.
	if m.hasTree {
		if ok, arrived := w.walkTo(key, w.moveTo(w.search.Offset, keyOnly), container.FenceEvery); arrived {
			return ok
		}
	}
	ok, _ := w.walkTo(key, w.moveToFence(func(offset uint64) (bool, error) {
		var r stored
		err := m.read(&r, offset, keyOnly, nil)
		return err == nil && r.compare(key) < 0, err
	}), math.MaxInt)
	return ok
}

// walkTo takes up to so many steps, while w is at a record whose key is less than key.
func (w *walker) walkTo(key []byte, atRecord bool, steps int) (ok, arrived bool) {
	for ; atRecord && bytes.Compare(w.at.Key, key) < 0; atRecord = w.next() {
		if steps--; steps < 0 {
			return false, false
		}
	}
	return atRecord, true
}

// taggedOffset returns the offset of the record in the slot of a hash, if it has the hash's tag. It is
// only a shortcut, so it gives up at an error.
func (m *Map) taggedOffset(h uint64) (offset uint64, ok bool) {
	var ref uint64
	if m.f.Ready() {
		groupAt, moveAt := m.offsets(h)
		slot := tetris.Group(m.f.Mem.U64(groupAt)).Slot(h, m.f.Mem.U16(moveAt))
		if ok = slot < m.slots; ok {
			ref = bitpack.Word(m.f.Mem, 8*m.arrayAt+slot*m.refBits) & m.refMask
		}
	} else if group, slot, err := m.slot(m.f, h); err == nil && group.Size() > 0 {
		_, ref, err = m.layout.slotContent(slot)
		ok = err == nil
	}
	if offset, ok = ref>>record.TagBits, ok && uint8(ref) == uint8(h); ok {
		m.prefetchStretch(offset)
	}
	return offset, ok
}

// prefetchStretch asks at once for the records that follow an offset, which would otherwise come
// one cache line, or one read, after another.
func (m *Map) prefetchStretch(offset uint64) {
	at := m.recordsAt + offset
	if m.f.InMemory() {
		const two = 2 * cacheLine
		places := []uint64{at, at + two, at + 2*two, at + 3*two, at + 4*two, at + 5*two, at + 6*two, at + 7*two}
		raw.Prefetch(m.f.Mem, places[:max(3, m.span/8)], cacheLine) // about as many bytes as 16 records have
	} else {
		_, _ = m.f.Peek(at, 1, heads.StretchReach) // the walk will meet any error that matters
	}
}
