package gravity

import (
	"math"
	"math/bits"
)

// cell is one hash of a piece.
type cell struct {
	start     uint64 // of its stretch, on the board
	scattered uint64
}

func (c cell) at(move uint64) uint64 { return c.start + offset(c.scattered, move) }

// board has a bit for each slot, which is set once the slot is taken. A word holds slots that are a
// stride apart, so two words show all that the shifts of a shape can reach.
type board []uint64

// reset leaves only the slots from first up to end free.
func (b *board) reset(first, end uint64) {
	*b = zeroed(*b, (end/Stretch+4)*stride)
	for slot := range first {
		b.flip(slot)
	}
	for slot := end; slot < end+Stretch; slot++ {
		b.flip(slot)
	}
}

// place returns the word and the bit of a slot.
func place(slot uint64) (word, bit uint64) {
	return slot/Stretch*stride + slot%stride, slot / stride % 64
}

// flip takes or frees a slot, and reports whether it was free.
func (b board) flip(slot uint64) bool {
	word, bit := place(slot)
	b[word] ^= 1 << bit
	return b[word]>>bit&1 != 0
}

// drop makes the move that leaves a piece lowest, and returns it.
func (b board) drop(piece []cell) (move uint64) {
	var usable [shapes]uint64
	for shape := range usable {
		usable[shape] = b.lowShifts(piece, uint64(shape))
	}
	for {
		if move = lowest(piece, &usable); move == Bumped || b.take(piece, move) {
			return move
		}
		usable[move%shapes] &^= 1 << (move / shapes)
	}
}

// lowShifts returns a bit for each shift of a shape that fits, and may be the lowest that does.
// A shift only lifts a piece until one of its cells wraps, so just the first after each wrap counts.
func (b board) lowShifts(piece []cell, shape uint64) uint64 {
	blocked, wraps := uint64(0), uint64(1)
	if shape == Bumped%shapes {
		blocked = 1 << (Bumped / shapes)
	}
	for _, c := range piece {
		at := offset(c.scattered, shape)
		word, bit := place(c.start + at%stride)
		taken := b[word]>>bit | b[word+stride]<<1<<(63-bit)
		blocked |= bits.RotateLeft64(taken, -int(at/stride))
		wraps |= 1 << (-(at / stride) % 64)
	}
	// The carry runs from each wrap through the blocked shifts, to the next that is free.
	return (blocked + wraps&blocked | wraps) &^ blocked
}

// heights is what it costs to take each place in a stretch. It rises fastest at the bottom, where a
// slot that is not taken now will soon be out of reach.
var heights = func() (heights [Stretch]uint32) {
	const halfway = 600 // by trial; anything from 200 to 800 does about as well
	for at := range heights {
		heights[at] = uint32(at << 20 / (at + halfway))
	}
	return heights
}()

// lowest returns the usable move that leaves a piece lowest, or Bumped if there is none.
func lowest(piece []cell, usable *[shapes]uint64) uint64 {
	best := uint64(math.MaxUint32<<8 | Bumped)
	for shape, left := range usable {
		for ; left != 0; left &= left - 1 {
			move := uint64(bits.TrailingZeros64(left)*shapes + shape)
			var height uint32
			for _, c := range piece {
				height += heights[offset(c.scattered, move)]
			}
			best = min(best, uint64(height)<<8|move)
		}
	}
	return best & 0xff
}

// take marks the slots of a piece, unless two of them are the same slot.
func (b board) take(piece []cell, move uint64) bool {
	for i, c := range piece {
		if !b.flip(c.at(move)) {
			for _, c := range piece[:i+1] {
				b.flip(c.at(move))
			}
			return false
		}
	}
	return true
}
