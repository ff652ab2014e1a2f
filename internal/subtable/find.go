package subtable

import (
	"math/bits"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/raw"
)

const wordMask = 1<<56 - 1

// Find returns the index of a scrambled key in the subtable of count keys at a bit offset.
// Whatever the bytes hold, it reads no more than Reach past the subtable's end.
//
// Its usual path has no branch that depends on those bytes. They arrive late from memory, and
// a wrong guess about them would throw away the work begun on the caller's next lookups.
func (s *Shape) Find(m raw.Mem, start, count, x uint64) (index uint64, ok bool) {
	bin := x >> (s.LowBits & 63) % bins
	// A bin begins after as many zeros as its number. One more zero is imagined before the
	// subtable, so that bin 0 is no special case.
	first := ^(bitpack.Word(m, start) << 1) & wordMask
	second := ^bitpack.Word(m, start+55) & wordMask
	inFirst := uint64(bits.OnesCount64(first))
	later := uint64(int64(inFirst-1-bin) >> 63)
	zeros, skip := first^(first^second)&later, bin-inFirst&later
	at := 56&later + selectBit(zeros, skip)
	index = at - bin
	size := uint64(bits.TrailingZeros64(^bitpack.Word(m, start+at)))
	if at >= 112 || size > s.Lanes || index+size > count {
		return s.findSlowly(m, start, count, x)
	}
	// Compare all of the bin's remainders at once. The lowest lane flagged is an exact match.
	diff := bitpack.Word(m, start+bins+count+index*s.LowBits) ^ x&s.lowMask*s.LaneLows
	equal := (diff - s.LaneLows) &^ diff & s.LaneTops & (1<<(size*s.LowBits&63) - 1)
	return index + uint64(bits.OnesCount64((equal-1)&^equal&s.LaneTops)), equal != 0
}

// findSlowly serves long subtables, crowded bins, and remainders that are wide or empty.
func (s *Shape) findSlowly(m raw.Mem, start, count, x uint64) (index uint64, ok bool) {
	bin := x >> s.LowBits % bins
	var at uint64
	for skip := bin; skip > 0 && at < bins+count; at += 56 {
		zeros := ^bitpack.Word(m, start+at) & wordMask
		n := uint64(bits.OnesCount64(zeros))
		if skip <= n {
			at += selectBit(zeros, skip-1) + 1
			break
		}
		skip -= n
	}
	for index = at - bin; index < count && bitpack.Word(m, start+index+bin)&1 == 1; index++ {
		if bitpack.Get(m, start+bins+count+index*s.LowBits, s.lowMask) == x&s.lowMask {
			return index, true
		}
	}
	return 0, false
}

var selectInByte = func() (table [256][8]uint8) {
	for b := range table {
		for rest, k := uint8(b), 0; rest != 0; rest, k = rest&(rest-1), k+1 {
			table[b][k] = uint8(bits.TrailingZeros8(rest))
		}
	}
	return table
}()

// selectBit returns the position of set bit number k of a 56-bit word, counting from 0, or at
// least 56 if there is none. K must be below 64.
func selectBit(w, k uint64) uint64 {
	const ones, highs = 0x0101010101010101, 0x0080808080808080
	c := w - w>>1&0x5555555555555555
	c = c&0x3333333333333333 + c>>2&0x3333333333333333
	sums := (c + c>>4) & 0x0f0f0f0f0f0f0f0f * ones
	place := ((k*ones | highs - sums) & highs >> 7) * ones >> 56 * 8 & 63
	return place + uint64(selectInByte[uint8(w>>place)][(k-sums<<8>>place)&7])
}
