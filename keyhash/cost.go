package keyhash

import "math"

// The cost model estimates the time of a lookup that depends on its hasher. It never reads a clock, so
// the same keys always give the same file. Its units are nanoseconds on an AMD Zen 3, where they were
// fitted to BenchmarkCosts. Only their ratios count.
const (
	windowCost     = 1.7
	learnedCost    = 3.0   // besides the windows
	mispredictCost = 6.0   // of a branch on a key's length
	inRunCost      = 135.0 // for a key that is found in the list of runs
	// A model this rough must not be trusted with a tie.
	leastGain = 2.0
)

// fullCost is the cost of hashing n bytes whole, if all branches are foreseen.
func fullCost(n int) float64 {
	if n > 64 {
		return 14 + float64(n)/8
	}
	return windowCost * float64(max((n+15)/16, 2))
}

// branches returns a number that keys share if hashing them whole takes the same branches, and about
// how many are guessed wrong if the last key's took others.
func branches(n int) (way int, wrong float64) {
	if n > 64 {
		return min(n, 64+256+n%32), 2.5 // XXH64 has a loop for each of 32, 8 and 1 bytes
	}
	return min(n/4, 2) + (n+15)/16, 0.5 // comparing the keys would take half of these anyway
}

// costModel weighs hashers for one sample of keys.
type costModel struct {
	lengths []int
	full    float64 // the mean cost of the full hash
	rivals  float64 // the keys that one key can collide with
}

func newCostModel(sample [][]byte, goal Goal) *costModel {
	m := &costModel{rivals: goal.keys}
	for _, key := range sample[:min(len(sample), weighedKeys)] {
		m.lengths = append(m.lengths, len(key))
	}
	m.full = m.mean(math.MaxInt, 0)
	return m
}

// mean returns the mean cost of hashing the keys in turn: at a fixed cost if they have minLen bytes,
// and otherwise whole.
func (m *costModel) mean(minLen int, fixed float64) float64 {
	var sum float64
	lastWay, wasShort := -1, false
	for _, n := range m.lengths {
		short := n < minLen
		if short != wasShort {
			sum += mispredictCost / 2
		}
		if wasShort = short; !short {
			sum += fixed
			continue
		}
		way, wrong := branches(n)
		if sum += fullCost(n); way != lastWay {
			sum += float64(wrong * mispredictCost)
		}
		lastWay = way
	}
	return sum / float64(max(len(m.lengths), 1))
}

// sharing returns the mean cost of shared hashes, when two keys share one with the given probability.
// Of each pair, one has the slot.
func (m *costModel) sharing(collide float64) float64 {
	return float64(inRunCost * min(m.rivals*collide/2, 1))
}

// learned returns the mean cost of a lookup with h.
func (m *costModel) learned(h *Hasher, collide float64) float64 {
	return m.mean(h.MinLen(), learnedCost+float64(windowCost*float64(len(h.windows)))) + m.sharing(collide)
}

func (m *costModel) beatsFull(cost float64) bool { return cost+leastGain < m.full }
