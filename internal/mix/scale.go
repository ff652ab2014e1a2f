package mix

import "math/bits"

// Scale maps a hash to one of n places. It keeps the order of the hashes.
func Scale(h, n uint64) uint64 {
	place, _ := bits.Mul64(h, n)
	return place
}
