package keyhash

import (
	"bytes"
	"cmp"
	"math"
	"slices"
)

const (
	// maxReach bounds how far from either end of a key training looks, and so its time.
	maxReach = 16 << 10
	// shortlist is how many windows are weighed exactly at each step, after a rough score.
	shortlist = 10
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
// they reach the goal. The sample should be uniform, as a [Sampler]'s is. Repeated keys count once.
//
// A sample of n keys cannot measure more than about 2·log2(n) − 3 bits. When the goal is higher,
// Train adds windows until their bytes' own entropy makes up the difference, or until they cover
// every byte that varies in the sample.
func Train(sample [][]byte, goal Goal) Result {
	sample = shuffled(sample)
	t := newTrainer(sample)
	result := Result{Hasher: new(Hasher)}
	var credit float64 // the entropy that is beyond measuring
	for len(t.windows) < maxWindows {
		w, score, ok := t.choose()
		if !ok {
			break
		}
		if n := len(result.Steps); n > 0 && result.Steps[n-1].AtLeast {
			credit += score
		}
		t.windows = append(t.windows, w)
		h := newHasher(0, t.windows)
		step, assured := t.measure(h)
		result.Steps = append(result.Steps, step)
		if !step.AtLeast {
			credit = 0
		}
		collide := math.Exp2(-step.Entropy - credit)
		if step.AtLeast && h.coversAll(sample) {
			collide = 0
		} else if assured+credit < goal.bits {
			continue
		}
		result.Hasher, result.Faster = h, faster(h, sample, goal, collide)
		break
	}
	return result
}

// shuffled returns the distinct keys in an order that owes nothing to the caller's.
func shuffled(keys [][]byte) [][]byte {
	type hashed struct {
		hash uint64
		key  []byte
	}
	all := make([]hashed, len(keys))
	for i, key := range keys {
		all[i] = hashed{samplingHash.Hash(key), key}
	}
	slices.SortFunc(all, func(a, b hashed) int { return cmp.Compare(a.hash, b.hash) })
	out := make([][]byte, len(all))
	for i, k := range all {
		out[i] = k.key
	}
	return slices.CompactFunc(out, bytes.Equal)
}

type trainer struct {
	train, check [][]byte
	reach        int  // nine keys in ten are at least this long
	oneLength    bool // so that counting from the end adds nothing
	windows      []Window
	table        table
}

func newTrainer(sample [][]byte) *trainer {
	if len(sample) == 0 {
		return &trainer{}
	}
	lengths := make([]int, len(sample))
	for i, key := range sample {
		lengths[i] = len(key)
	}
	slices.Sort(lengths)
	half := (len(sample) + 1) / 2
	t := &trainer{check: sample[half:], reach: min(lengths[len(lengths)/10], maxReach)}
	t.oneLength = lengths[0] == lengths[len(lengths)-1] && lengths[0] == t.reach
	t.train = slices.DeleteFunc(slices.Clone(sample[:half]), func(key []byte) bool { return len(key) < t.reach })
	return t
}

// measure returns the entropy of h, and the amount that it has with about 98% confidence.
func (t *trainer) measure(h *Hasher) (step Step, assured float64) {
	n := float64(len(t.check))
	pairs, collisions := max(n*(n-1)/2, 1), float64(t.table.collisions(h, t.check))
	step = Step{h.windows[len(h.windows)-1], math.Log2(pairs / max(collisions, 1)), collisions == 0}
	return step, math.Log2(pairs / (collisions + 2*math.Sqrt(collisions) + 4))
}

// choose returns the window that leaves the fewest collisions, with the entropy of its new bytes.
func (t *trainer) choose() (w Window, score float64, ok bool) {
	pairs := t.colliding()
	measurable := len(pairs) > 0
	if !measurable {
		for i := 1; i < len(t.train); i++ {
			pairs = append(pairs, [2][]byte{t.train[i-1], t.train[i]})
		}
	}
	fewest := uint64(math.MaxUint64)
	for _, c := range t.candidates(pairs) {
		if !measurable {
			return c.window, c.score, true
		}
		h := newHasher(0, append(slices.Clip(t.windows), c.window))
		if n := t.table.collisions(h, t.train); n < fewest {
			w, score, ok, fewest = c.window, c.score, true, n
		}
		if fewest == 0 {
			break
		}
	}
	return w, score, ok
}

// colliding pairs each key with the last one that the windows so far cannot tell from it.
func (t *trainer) colliding() (pairs [][2][]byte) {
	h := newHasher(0, t.windows)
	t.table.reset()
	for i, key := range t.train {
		class := uint64(len(key))
		if h.Learned() {
			class = h.Hash(key)
		}
		if before := t.table.swap(class, uint32(i+1)); before != 0 {
			pairs = append(pairs, [2][]byte{t.train[before-1], key})
		}
	}
	return pairs
}

type candidate struct {
	window Window
	score  float64
}

// candidates returns the windows whose new bytes differ most within the pairs, best first.
func (t *trainer) candidates(pairs [][2][]byte) (best []candidate) {
	width := 8
	if t.reach < width {
		width = 4
	}
	for _, fromEnd := range []bool{false, true} {
		if fromEnd && t.oneLength {
			break
		}
		entropy := t.byteEntropy(pairs, fromEnd)
		for at := 0; at+width <= t.reach; at++ {
			c := candidate{window: Window{at, width}}
			if fromEnd {
				c.window.Offset -= t.reach
			}
			for _, e := range entropy[at : at+width] {
				c.score += e
			}
			if c.score > 0 {
				best = append(best, c)
			}
		}
	}
	slices.SortStableFunc(best, func(a, b candidate) int { return cmp.Compare(b.score, a.score) })
	return best[:min(len(best), shortlist)]
}

// byteEntropy estimates, for each of the first or last reach bytes, the entropy that the
// windows so far do not have.
func (t *trainer) byteEntropy(pairs [][2][]byte, fromEnd bool) []float64 {
	same := make([]int, t.reach)
	for _, pair := range pairs {
		a, b := pair[0], pair[1]
		if fromEnd {
			a, b = a[len(a)-t.reach:], b[len(b)-t.reach:]
		}
		for i := range same {
			same[i] += int((uint32(a[i]^b[i]) - 1) >> 31)
		}
	}
	h := newHasher(0, t.windows)
	entropy := make([]float64, t.reach)
	for i := range entropy {
		if same[i] == len(pairs) {
			continue
		}
		// One key's length stands for all in relating windows from the two ends.
		at, n := i, len(t.train[0])
		if fromEnd {
			at += n - t.reach
		}
		if !h.covers(at, n) {
			// Rounded, so that sums are exact and the last bit of a logarithm, which differs
			// between processors, decides nothing.
			e := min(math.Log2(float64(len(pairs)+1)/float64(same[i]+1)), 8)
			entropy[i] = max(math.Round(e*1024), 1) / 1024
		}
	}
	return entropy
}

// covers reports whether h reads the byte at an offset in a key of length n.
func (h *Hasher) covers(at, n int) bool {
	return slices.ContainsFunc(h.windows, func(w Window) bool {
		start := w.Offset
		if start < 0 {
			start += n
		}
		return start <= at && at < start+w.Width
	})
}

// coversAll reports whether keys of one length differ only where h reads them. Distinct keys
// like these never share a hash, however many there are.
func (h *Hasher) coversAll(sample [][]byte) bool {
	first := map[int][]byte{}
	compared := 0
	for _, key := range sample {
		other, ok := first[len(key)]
		if !ok || len(key) < h.MinLen() {
			first[len(key)] = key
			continue
		}
		compared++
		for at := range key {
			if key[at] != other[at] && !h.covers(at, len(key)) {
				return false
			}
		}
	}
	return 2*compared >= len(sample)
}
