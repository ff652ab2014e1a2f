// Package bloom is a blocked Bloom filter. A key's bits all lie in one 64-byte block, so a probe
// touches one cache line. Each round sets one bit in each of the block's eight words.
package bloom

import (
	"encoding/binary"
	"math"
	"math/bits"

	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
)

const (
	// BlockLen is the size of a block in bytes.
	BlockLen = 64
	// MaxRounds is the most that pay, at the lowest rate that a writer accepts.
	MaxRounds = 4

	words = BlockLen / 8
)

// BlockOf returns the block of a hash. It keeps the order of the hashes.
func BlockOf(h, blocks uint64) uint64 {
	block, _ := bits.Mul64(h, blocks)
	return block
}

// next derives a round's bits from the hash, or from the round before.
func next(x uint64) uint64 { return mix.Fold(x, mix.Golden) }

// Has reports whether a block has all the bits of a hash.
func Has(block raw.Mem, h, rounds uint64) bool {
	all := uint64(1)
	for ; rounds > 0; rounds-- {
		h = next(h)
		all &= block.U64(0) >> (h & 63) & (block.U64(8) >> (h >> 6 & 63))
		all &= block.U64(16) >> (h >> 12 & 63) & (block.U64(24) >> (h >> 18 & 63))
		all &= block.U64(32) >> (h >> 24 & 63) & (block.U64(40) >> (h >> 30 & 63))
		all &= block.U64(48) >> (h >> 36 & 63) & (block.U64(56) >> (h >> 42 & 63))
	}
	return all != 0
}

// Block is a block being built.
type Block [words]uint64

// Add sets the bits of a hash.
func (b *Block) Add(h, rounds uint64) {
	for range rounds {
		h = next(h)
		for i := range b {
			b[i] |= 1 << (h >> (6 * i) & 63)
		}
	}
}

// Append appends the block's bytes to dst.
func (b *Block) Append(dst []byte) []byte {
	for _, w := range b {
		dst = binary.LittleEndian.AppendUint64(dst, w)
	}
	return dst
}

// Rate returns the probability that the block has all the bits of a random hash.
func (b *Block) Rate(rounds uint64) float64 {
	round := 1.0
	for _, w := range b {
		round *= float64(bits.OnesCount64(w)) / 64
	}
	rate := 1.0
	for range rounds {
		rate *= round
	}
	return rate
}

// Size returns the fewest blocks, and their rounds, that n keys need for an expected rate.
func Size(n uint64, rate float64) (blocks, rounds uint64) {
	// Loads are counted in whole 64ths of a key, so that floating point, whose last bits
	// differ between processors, all but never changes the answer.
	const unit, mostKeys = 64, 1024
	best := uint64(1)
	rounds = 1
	for r := uint64(1); r <= MaxRounds; r++ {
		for lo, hi := best, uint64(unit*mostKeys); hi-lo > 1; {
			if mid := (lo + hi) / 2; expectedRate(float64(mid)/unit, r) <= rate {
				lo, best, rounds = mid, mid, r
			} else {
				hi = mid
			}
		}
	}
	return max((n*unit+best-1)/best, 1), rounds
}

// expectedRate averages the rate of a block over the Poisson distribution of its keys.
func expectedRate(load float64, rounds uint64) (rate float64) {
	logChance := -load
	for keys := 1.0; keys < load+10*math.Sqrt(load)+30; keys++ {
		logChance += math.Log(load / keys)
		fill := 1 - math.Pow(63.0/64, keys*float64(rounds))
		rate += math.Exp(logChance) * math.Pow(fill, float64(words*rounds))
	}
	return rate
}
