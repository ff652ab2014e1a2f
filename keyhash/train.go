package keyhash

import (
	"bytes"
	"math"
)

const (
	// maxReach bounds how far from either end of a key training looks, and so its time.
	maxReach = 16 << 10
	// shortlist is how many windows are weighed exactly at each step, after a rough score.
	shortlist = 10
	// weighedKeys are enough to tell the better of two windows.
	weighedKeys = 2048
)

// Result is what training found.
type Result struct {
	// Hasher reads the windows of Steps if they reach the goal, and the whole key otherwise.
	Hasher *Hasher
	// Steps are the windows in the order chosen, whether or not they reach the goal.
	Steps []Step
	// Faster reports whether a cost model expects Hasher to beat the full hash, counting the
	// time that shared hashes cost. It is false for short keys.
	Faster bool
}

// Step is one window and what it brought.
type Step struct {
	Window Window
	// Entropy is the collision entropy, in bits, of the key's length with this window and all
	// before it. It is measured on keys that took no part in choosing them.
	Entropy float64
	// AtLeast is set when none of those keys collided: Entropy is then all that they can show.
	AtLeast bool
}

// Train chooses windows greedily on half of a sample, and measures them on the other half, until
// they reach the goal. For a table it then adds windows for as long as each saves more time, in shared
// hashes, than it takes. The sample should be uniform, as a [Sampler]'s is. Repeated keys count once.
//
// A sample of n keys cannot measure more than about 2·log2(n) − 3 bits. When the goal is higher,
// Train adds windows until their bytes' own entropy makes up the difference, or until they cover
// every byte that varies in the sample.
func Train(sample [][]byte, goal Goal) Result {
	sample = shuffled(sample, goal.sampleSize())
	t, model := newTrainer(sample), newCostModel(sample, goal)
	result := Result{Hasher: new(Hasher)}
	var credit float64 // the entropy that is beyond measuring
	var steps []Step
	leastCost := math.Inf(1)
	for len(t.windows) < maxWindows {
		w, score, ok := t.choose()
		if !ok {
			break
		}
		if n := len(steps); n > 0 && steps[n-1].AtLeast {
			credit += score
		}
		step, assured := t.add(w)
		steps = append(steps, step)
		h, collide := newHasher(0, t.windows), math.Exp2(-step.Entropy-credit)
		if step.AtLeast && h.coversAll(sample) {
			collide = 0
		} else if assured+credit < goal.bits {
			result.Steps = steps
			continue
		}
		cost := model.learned(h, collide)
		if cost >= leastCost {
			break
		}
		result, leastCost = Result{Hasher: h, Steps: steps, Faster: model.beatsFull(cost)}, cost
		if step.AtLeast || model.sharing(collide) <= windowCost {
			break
		}
	}
	return result
}

// shuffled returns up to n of the distinct keys, in a choice and an order that owe nothing to the caller's.
func shuffled(keys [][]byte, n int) [][]byte {
	all := make([]sampled, len(keys))
	for i, key := range keys {
		all[i] = sampled{hash: samplingHash.Hash(key), at: uint32(i)}
	}
	out := make([][]byte, 0, min(n, len(keys)))
	for _, k := range sortedByHash(all) {
		if len(out) == n {
			break
		}
		if len(out) == 0 || !bytes.Equal(out[len(out)-1], keys[k.at]) {
			out = append(out, keys[k.at])
		}
	}
	return out
}
