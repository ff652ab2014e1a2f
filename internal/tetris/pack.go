package tetris

import (
	"slices"

	"github.com/dovetail/dovetail/internal/raw"
)

// Packer packs one group at a time, reusing its memory. The zero value is ready.
type Packer struct {
	starts []uint16 // where each bucket begins among the hashes
	order  []uint16 // the buckets, largest first
	ranks  []uint16
	cells  []uint64
	// board holds the taken cells twice in a row, so that a shifted piece wraps for free.
	board raw.Board
}

// Pack gives each of a group's hashes a slot of its own. They must be distinct and ascending,
// and at most MaxGroup. It fills moves, one for each bucket, and slots, one for each hash.
// It fails only when hashes were chosen to crowd a bucket.
func (p *Packer) Pack(plan *Plan, hashes []uint64, moves, slots []uint16) (mulligan uint64, ok bool) {
	p.split(plan, hashes)
	clear(moves)
retry:
	for mulligan = range uint64(mulligans) {
		p.board = raw.Board{}
		for _, b := range p.order {
			lo, hi := p.starts[b], p.starts[b+1]
			if moves[b], ok = p.drop(hashes[lo:hi], slots[lo:hi], mulligan, uint64(len(hashes))); !ok {
				continue retry
			}
		}
		return mulligan, true
	}
	clear(moves)
	return 0, false
}

// split finds the buckets and orders those that are not empty by a counting sort.
func (p *Packer) split(plan *Plan, hashes []uint64) {
	p.starts = zeroed(p.starts, int(plan.Buckets)+1)
	for _, h := range hashes {
		_, b := plan.Locate(h)
		p.starts[b+1]++
	}
	sizes := p.starts[1:]
	largest := slices.Max(sizes)
	p.ranks = zeroed(p.ranks, int(largest)+2)
	for _, n := range sizes {
		p.ranks[largest-n+1]++
	}
	accumulate(p.ranks)
	occupied := p.ranks[largest]
	p.order = zeroed(p.order, len(sizes))
	for b, n := range sizes {
		p.order[p.ranks[largest-n]] = uint16(b)
		p.ranks[largest-n]++
	}
	p.order = p.order[:occupied]
	accumulate(p.starts)
	p.cells = slices.Grow(p.cells[:0], int(largest))
}

func zeroed(s []uint16, n int) []uint16 { return append(s[:0], make([]uint16, n)...) }

func accumulate(s []uint16) {
	var sum uint16
	for i, n := range s {
		sum += n
		s[i] = sum
	}
}

// drop finds the first move that fits a piece, and makes it.
func (p *Packer) drop(piece []uint64, slots []uint16, mulligan, size uint64) (move uint16, ok bool) {
	cells := p.cells[:len(piece)]
	for shape := range uint64(shapes) {
		for i, h := range piece {
			cells[i] = cellOf(h, mulligan<<mulliganShift|shape, size)
		}
		if shift := raw.Fit(&p.board, cells, size); shift < size && p.take(cells, slots, shift, size) {
			return uint16(shape<<shiftBits | shift), true
		}
	}
	return 0, false
}

// take marks the shifted cells, unless two of them are the same cell.
func (p *Packer) take(cells []uint64, slots []uint16, shift, size uint64) bool {
	for i, c := range cells {
		at := c + shift
		at -= size & uint64(int64(size-1-at)>>63)
		if p.board[at/64]>>(at%64)&1 != 0 {
			for _, taken := range slots[:i] {
				p.flip(uint64(taken), size)
			}
			return false
		}
		p.flip(at, size)
		slots[i] = uint16(at)
	}
	return true
}

func (p *Packer) flip(at, size uint64) {
	p.board[at/64] ^= 1 << (at % 64)
	p.board[(at+size)/64] ^= 1 << ((at + size) % 64)
}
