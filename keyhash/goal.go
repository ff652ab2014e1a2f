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

// ForTable returns the goal of a hash table that compares its keys: at most one key in 256
// shares its hash with another.
func ForTable(keys uint64) Goal { return Goal{log2(keys) + 8, float64(keys)} }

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

// faster is the cost model: whether h beats the full hash on keys like the sample, when two keys
// share a hash with the given probability. It counts multiplications and never reads a clock,
// so that the same keys always give the same answer.
func faster(h *Hasher, sample [][]byte, goal Goal, collide float64) bool {
	const (
		mispredict = 8    // a key too short for the windows takes another branch
		inRun      = 200  // a key that shares a hash is found by bisection
		nearRun    = 30   // an absent key in the same group may leave the tuned path
		group      = 4096 // keys
		margin     = 1.1  // a model this rough must not be trusted with a tie
	)
	var full, learned float64
	for _, key := range sample {
		cost := fullCost(len(key))
		full += cost
		if len(key) < h.MinLen() {
			learned += cost + mispredict
		} else {
			learned += 1 + 2*float64(len(h.windows))
		}
	}
	shared := min(goal.keys*collide, 1)
	learned += float64(len(sample)) * (inRun*shared + nearRun*min(group*shared, 1))
	return learned*margin < full
}

func fullCost(n int) float64 {
	if n > 64 {
		return 6 + float64(n)/8
	}
	return float64(max((n+15)/16, 2) + 1)
}
