package naive

import (
	"math/bits"

	"github.com/cespare/xxhash/v2"
)

// checkSeals does what a full check does. This reader has the whole file in
// memory, and so has no other use for them.
func (f file) checkSeals() {
	seals := f.sections["seals"]
	if len(seals) == 0 {
		return
	}
	n := (length(seals) - 32) / 8
	sheets := cut(f.sections["checksums"], 0, 4096*n)
	for i, accumulator := range accumulators(sheets) {
		need(u64(seals, 8*uint64(i)) == accumulator, "the accumulators after the sealed sheets")
	}
	for i := range n {
		need(u64(seals, 32+8*i) == xxhash.Sum64(cut(sheets, 4096*i, 4096)), "each sheet's seal")
	}
}

// accumulators returns the state of XXH64, with seed 0, after whole stripes of
// 32 bytes.
func accumulators(stripes []byte) [4]uint64 {
	var prime1, prime2 uint64 = 0x9e3779b185ebca87, 0xc2b2ae3d27d4eb4f
	state := [4]uint64{prime1 + prime2, prime2, 0, -prime1}
	for i := range length(stripes) / 8 {
		state[i%4] = bits.RotateLeft64(state[i%4]+u64(stripes, 8*i)*prime2, 31) * prime1
	}
	return state
}
