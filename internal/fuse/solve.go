package fuse

import (
	"math/bits"
	"slices"

	"github.com/dovetail/dovetail/internal/mix"
)

const (
	// MaxPart is the most hashes that a part may have. By chance, none comes near it.
	MaxPart = partTarget + partTarget/64
	// partTarget bounds the mean size of a part. A smaller one needs more cells for each hash.
	partTarget = 1 << 20

	// A part gets another segment after every few attempts. By chance, none needs a third of these.
	attempts, attemptsPerSize = 60, 3
)

// Split says how hashes are cut into parts, and cells into segments.
type Split struct{ Parts, Segment uint64 }

// SplitFor returns the split for n hashes. The length of a segment is fitted to trials: longer ones
// waste more at a part's ends, and shorter ones stall the peeling.
func SplitFor(n uint64) Split {
	parts := n/partTarget + 1
	return Split{Parts: parts, Segment: 1 << ((4*bits.Len64(n/parts) + 4) / 7)}
}

// segmentsFor returns how many segments give n hashes about an even chance to be peeled. It too is
// fitted to trials: 1.125 cells a hash at a million, 1.22 at 8,000 and 1.4 at 500.
func segmentsFor(n, segment uint64) uint64 {
	spare := 2 * n / uint64(max(bits.Len64(n+n/2)-5, 3))
	return max((n+spare)/segment, 3)
}

// While a part is peeled, a cell holds how many hashes are left in it, and above that the sum of
// their indexes. When one is left, that is its index.
const (
	countBits = 11
	countMask = 1<<countBits - 1
)

// Solver solves one part at a time, reusing its memory. The zero value is ready.
type Solver struct {
	// Cells has the part's cells. Only the low bits of each, as many as a fingerprint has, matter.
	Cells []uint32

	queue []uint32 // of cells
}

// Solve sets Cells so that some distinct hashes, at most MaxPart, all pass. It returns their part, as
// if its first cell were 0. It fails only when the hashes were chosen to make it.
func (s *Solver) Solve(hashes []uint64, segment uint64) (p Part, ok bool) {
	segments := segmentsFor(uint64(len(hashes)), segment)
	for attempt := range uint64(attempts) {
		p = Part{Starts: (segments - 2 + attempt/attemptsPerSize) * segment, Multiplier: mix.Salt(mix.Golden+attempt*mix.Mixer) | 1}
		if peeled, ok := s.peel(p, segment, hashes); ok {
			s.assign(p, segment, hashes, peeled)
			return p, true
		}
	}
	return Part{}, false
}

// peel takes away, again and again, a hash that is alone in one of its cells. It returns those cells
// in order, and reports whether no hash is left.
func (s *Solver) peel(p Part, segment uint64, hashes []uint64) (peeled []uint32, ok bool) {
	size := int(p.Starts + 2*segment)
	if cap(s.queue) <= size {
		room := size + size/32 + 1 // enough for later attempts, and for other parts
		s.Cells, s.queue = make([]uint32, room), make([]uint32, room)
	}
	s.Cells = s.Cells[:size]
	cells, queue := s.Cells, s.queue
	clear(cells)
	var seen uint32
	for i, h := range hashes {
		a, b, c := p.Cells(h, segment)
		entry := uint32(i)<<countBits | 1
		cells[a] += entry
		cells[b] += entry
		cells[c] += entry
		seen |= cells[a] | cells[b] | cells[c]
	}
	if seen&(1<<(countBits-1)) != 0 {
		return nil, false // a count may have overflowed
	}
	// A cell joins the queue when its count is or falls to 1, which happens once at most.
	var end int
	offer := func(cell uint64) {
		queue[end] = uint32(cell)
		if cells[cell]&countMask == 1 {
			end++
		}
	}
	for cell := range cells {
		offer(uint64(cell))
	}
	peeled = queue[:0]
	for next := 0; next < end; next++ {
		cell := queue[next]
		entry := cells[cell]
		if entry == 0 {
			continue // its hash was taken from another cell
		}
		a, b, c := p.Cells(hashes[entry>>countBits], segment)
		cells[a] -= entry
		cells[b] -= entry
		cells[c] -= entry
		offer(a)
		offer(b)
		offer(c)
		cells[cell], peeled = entry, append(peeled, cell)
	}
	return peeled, len(peeled) == len(hashes)
}

// assign goes back through the peeled cells, and sets each so that its hash passes. The hash's other
// two cells are final by then.
func (s *Solver) assign(p Part, segment uint64, hashes []uint64, peeled []uint32) {
	cells := s.Cells
	for _, cell := range slices.Backward(peeled) {
		h := hashes[cells[cell]>>countBits]
		a, b, c := p.Cells(h, segment)
		cells[cell] ^= uint32(Fingerprint(h)) ^ cells[a] ^ cells[b] ^ cells[c]
	}
}
