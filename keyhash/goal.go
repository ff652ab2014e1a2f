package keyhash

import "math"

// Goal is the collision entropy that a structure needs from its hash. With H bits, two keys
// agree on the learned bytes with probability 2^-H.
type Goal struct {
	bits float64
	keys float64 // that one key can collide with; 0 where a collision costs no time
}

// Bits returns the entropy needed.
func (g Goal) Bits() float64 { return g.bits }

func log2(n uint64) float64 { return math.Log2(float64(max(n, 1))) }

// sampleSize returns how many keys can measure six bits more than the goal, and so whether it is met
// with room to spare. More would only take longer.
func (g Goal) sampleSize() int {
	const most = 1 << 30
	if !(g.bits < 50) {
		return most
	}
	return max(1<<((int(max(g.bits, 0))+11)/2), 2*weighedKeys)
}

// ForTable returns the goal of a hash table that compares its keys: at most one key in four shares
// its hash with another.
func ForTable(keys uint64) Goal { return Goal{log2(keys) + 2, float64(keys)} }

// ForLocator returns the goal of a perfect hash that stores no keys: at most one key in 65,536
// shares its hash, and so needs a second one.
func ForLocator(keys uint64) Goal { return Goal{log2(keys) + 16, float64(keys)} }

// ForFilter returns the goal of a filter: among absent keys that are like the stored ones,
// shared hashes add at most a sixteenth to the false-positive rate.
func ForFilter(keys uint64, rate float64) Goal { return Goal{bits: log2(keys) - math.Log2(rate) + 4} }

// ForPartition returns the goal of a partitioning: shared hashes add at most 1% of the mean
// to the standard deviation of a part's size.
func ForPartition(parts int) Goal {
	return Goal{bits: log2(uint64(max(parts, 1))) + 2*math.Log2(100)}
}
