package reader

import (
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/heads"
	"github.com/dovetail/dovetail/internal/raw"
)

// walker moves through the records section of one map. Each move reports whether it is now at a
// record, whose key it has read. After one that is not, it must be placed anew.
type walker struct {
	m      *Map
	stream container.Stream
	at     stored
	err    error
	key    []byte // at.Key, in the packed layout
	search heads.Search

	// What the stream holds of the records section, for step: ahead bytes from the end of the current
	// record on, and behind bytes before that. They are in held, which begins behind bytes back.
	held          raw.Mem
	behind, ahead uint64

	// Records have no link backwards. So the walker remembers the record that it last stepped from,
	// and to go further back it walks up from a fence and keeps the offsets on the way.
	cameFrom, cameTo uint64
	trail            []uint64 // of consecutive records; the last is the current one, if the trail is of use
}

// walkerBefore returns a walker whose next move is to the record at an offset.
func (m *Map) walkerBefore(offset uint64) walker {
	return walker{m: m, stream: m.f.Stream(), at: stored{offset: offset}}
}

// enter makes w a walker of another map. It keeps its buffers.
func (w *walker) enter(m *Map) {
	if w.m != m {
		*w = walker{m: m, stream: m.f.Stream(), key: w.key, trail: w.trail[:0]}
	}
}

func (w *walker) moveTo(offset uint64, want extent) bool {
	m := w.m
	w.ahead = 0
	if w.err = m.read(&w.at, offset, want, &w.stream); w.err != nil {
		return false
	}
	if m.linked {
		w.join()
	}
	window, start := w.stream.Window()
	if end := m.recordsAt + w.at.end(); end-start < uint64(len(window)) {
		w.held, w.behind = raw.Of(window), end-start
		// The window's last byte is left out, or an empty value could point just past it: see raw.Mem.
		w.ahead = min(uint64(len(window))-w.behind-1, m.recordsLen-w.at.end())
	}
	return true
}

// complete reads the value of the current record, unless it has been read.
func (w *walker) complete() bool { return w.at.held == whole || w.moveTo(w.at.offset, whole) }

func (w *walker) first() bool { return w.m.recordsLen > 0 && w.moveTo(0, keyOnly) }

func (w *walker) last() bool { return w.moveBefore(w.m.recordsLen) }

func (w *walker) next() bool { return w.step() || w.stepSlowly() }

func (w *walker) stepSlowly() bool {
	offset := w.at.end()
	if offset >= w.m.recordsLen {
		return false
	}
	w.cameFrom, w.cameTo = w.at.offset, offset
	return w.moveTo(offset, keyOnly)
}

// step is a fast copy of next, for when the stream has the whole of the next record, as it nearly
// always does. Otherwise it stays where it is.
func (w *walker) step() bool {
	if w.ahead < overCopy {
		return false
	}
	m, r, at, offset := w.m, &w.at, w.behind, w.at.end()
	header, keyAt := w.held.U64(at), m.codec.HeaderLen
	keyLen, valueLen := m.codec.KeyLen(header), m.codec.ValueLen(header)
	size := keyAt + keyLen + valueLen
	if keyLen > m.lengths.MaxKey || valueLen > m.lengths.MaxValue {
		return false
	}
	if m.linked {
		if size = w.stepLinked(header); size == 0 {
			return false
		}
	} else if size <= w.ahead {
		r.Key = w.held.Bytes(at+keyAt, keyLen)
	} else {
		return false
	}
	w.cameFrom, w.cameTo, w.behind, w.ahead = r.offset, offset, at+size, w.ahead-size
	r.offset, r.valueAt, r.size, r.held = offset, size-valueLen, size, whole
	r.Value = w.held.Bytes(at+size-valueLen, valueLen)
	if r.Deleted = m.codec.Deleted(header); r.Deleted {
		r.Value = nil
	}
	return true
}

func (w *walker) prev() bool {
	switch n := len(w.trail); {
	case n > 1 && w.trail[n-1] == w.at.offset:
		w.trail = w.trail[:n-1]
		return w.moveTo(w.trail[n-2], keyOnly)
	case w.cameTo == w.at.offset && w.cameFrom < w.cameTo:
		return w.moveTo(w.cameFrom, keyOnly)
	}
	return w.moveBefore(w.at.offset)
}

// moveBefore moves to the record that ends at an offset.
func (w *walker) moveBefore(end uint64) bool {
	if end == 0 || !w.moveToFence(func(offset uint64) (bool, error) { return offset < end, nil }) {
		return false
	}
	w.trail = append(w.trail[:0], w.at.offset)
	for w.at.end() < end && len(w.trail) < container.FenceEvery && w.next() {
		w.trail = append(w.trail, w.at.offset)
	}
	if w.err == nil && w.at.end() != end {
		w.err = w.m.f.Corrupt(container.Fences, 0, "a fence is not at its record")
	}
	return w.err == nil
}

// moveToFence moves to the last fence whose offset passes a test, or else to the first.
func (w *walker) moveToFence(isBefore func(offset uint64) (bool, error)) bool {
	var last uint64
	_, w.err = bisect(w.m.fences, func(i uint64) (before bool, err error) {
		offset, err := w.m.fence(i)
		if err == nil {
			before, err = isBefore(offset)
		}
		if before {
			last = offset
		}
		return before, err
	})
	return w.err == nil && w.moveTo(last, keyOnly)
}
