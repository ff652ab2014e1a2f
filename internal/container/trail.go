package container

import "sync"

// trail tells reads that follow one another from those that jump about.
type trail struct {
	began uint64 // where the last jump led
	end   uint64 // of the last read
	asked uint64 // how far read-ahead has been requested
}

// minRun is how far reads must follow one another before any read-ahead is requested.
const minRun = 3 * PageLen

// follow notes a read, and returns how many bytes have been gone through since the last jump.
// Read is how far the reads before it may have come without being noted.
func (t *trail) follow(off, end, read uint64) (run uint64) {
	if t.end == 0 || off < t.began || off > max(t.end, read)+PageLen {
		t.began, t.asked = off, 0
	}
	t.end = end
	return off - t.began
}

// due returns the range to ask for, so as to be well ahead of a run but at most limit bytes. It is
// empty until half of the last one has been used.
func (t *trail) due(run, limit uint64) (off, n uint64) {
	ahead := min(4*run, limit)
	if run < minRun || t.asked > t.end+ahead/2 {
		return 0, 0
	}
	off, t.asked = max(t.end, t.asked), t.end+ahead
	return off, t.asked - off
}

// trails has a trail for each section. It finds the scans that use no Stream, as they go through an
// intmap's subtables and values, or a map's compressed blocks.
type trails struct {
	mu sync.Mutex
	in [numIDs]trail
}

// aheadOf notes a read that had to wait, and returns the range that is now worth asking for.
func (f *File) aheadOf(off, n, limit uint64) (uint64, uint64) {
	if !f.trails.mu.TryLock() {
		return 0, 0
	}
	defer f.trails.mu.Unlock()
	for id, s := range &f.known {
		if t := &f.trails.in[id]; s.Offset <= off && off < s.End() {
			if off+PageLen < t.end { // a step back
				*t = trail{}
			}
			off, n = t.due(t.follow(off, off+n, t.asked), limit)
			return off, min(n, s.End()-min(off, s.End()))
		}
	}
	return 0, 0
}
