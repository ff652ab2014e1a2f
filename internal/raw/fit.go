package raw

import "math/bits"

// BoardBits bounds the cells and the shifts that [Fit] takes.
const BoardBits = 4096

// Board is a bitmap with room for any cell plus any shift, and for the widest load past that.
type Board [2*BoardBits/64 + 32]uint64

func fitPlain(board *Board, cells []uint64, limit uint64) uint64 {
	for base := uint64(0); base < limit; base += 64 {
		var blocked uint64
		for _, c := range cells {
			word, bit := (c+base)/64%(2*BoardBits/64), c%64
			blocked |= board[word]>>bit | board[word+1]<<1<<(63-bit)
		}
		if ^blocked != 0 {
			return min(base+uint64(bits.TrailingZeros64(^blocked)), limit)
		}
	}
	return limit
}
