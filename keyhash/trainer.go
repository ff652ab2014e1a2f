package keyhash

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/dovetail/dovetail/internal/mix"
)

// trainer has the two halves of a sample. It drops each key that the windows so far tell from all
// others of its half, so later steps have little to do.
type trainer struct {
	train, check []classed
	spare        [][]byte // some keys of the first half, for when none of them collide any more
	pairs        float64  // in the whole of the second half
	reach        int      // no window needs a longer key
	oneLength    bool     // so that counting from the end adds nothing
	windows      []Window
	table        table
}

// classed is a key, with a number that it shares with just those keys that the windows so far cannot
// tell from it.
type classed struct {
	key   []byte
	class uint64
}

// with returns the class of k once another window is read.
func (k *classed) with(w Window) uint64 {
	at := w.Offset
	if at < 0 {
		at += len(k.key)
	}
	word := uint64(binary.LittleEndian.Uint32(k.key[at:]))
	if w.Width == 8 {
		word = binary.LittleEndian.Uint64(k.key[at:])
	}
	return mix.Fold(mix.Fold(word^mix.K0, k.class)^mix.K4, mix.K3)
}

func newTrainer(sample [][]byte) *trainer {
	t := &trainer{reach: reachOf(sample), oneLength: true}
	half := (len(sample) + 1) / 2
	n := float64(len(sample) - half)
	t.pairs = max(n*(n-1)/2, 1)
	t.train, t.check = make([]classed, 0, half), make([]classed, 0, half)
	for i, key := range sample {
		k := classed{key, mix.Fold(uint64(len(key))^mix.K2, mix.K1)}
		if t.oneLength = t.oneLength && len(key) == t.reach; i >= half {
			t.check = append(t.check, k)
		} else if len(key) >= t.reach {
			if t.train = append(t.train, k); len(t.spare) < weighedKeys {
				t.spare = append(t.spare, key)
			}
		}
	}
	return t
}

// reachOf returns a length such that shorter keys have at most a tenth of the sample's bytes. Those are
// hashed whole, which is cheap for them, so that even many short keys do not cramp the windows.
func reachOf(sample [][]byte) int {
	var bytesAt []int // in the keys of each length
	var total int
	for _, key := range sample {
		n := min(len(key), maxReach)
		bytesAt = append(bytesAt, make([]int, max(n+1-len(bytesAt), 0))...)
		bytesAt[n], total = bytesAt[n]+n, total+n
	}
	var shorter int
	for n, bytes := range bytesAt {
		if shorter += bytes; shorter > total/10 {
			return n
		}
	}
	return 0
}

// add adds a window. It returns the entropy of all so far, and the amount that they have with about
// 98% confidence.
func (t *trainer) add(w Window) (step Step, assured float64) {
	t.windows = append(t.windows, w)
	t.refine(&t.train, w)
	collisions := float64(t.refine(&t.check, w))
	step = Step{w, math.Log2(t.pairs / max(collisions, 1)), collisions == 0}
	return step, math.Log2(t.pairs / (collisions + 2*math.Sqrt(collisions) + 4))
}

// refine reads another window of some keys, keeps those that still collide, and counts their pairs.
func (t *trainer) refine(keys *[]classed, w Window) (pairs uint64) {
	*keys = slices.DeleteFunc(*keys, func(k classed) bool { return len(k.key) < w.reach() })
	pairs = t.collisions(*keys, w)
	kept := (*keys)[:0]
	for _, k := range *keys {
		if k.class = k.with(w); *t.table.value(k.class) > 1 {
			kept = append(kept, k)
		}
	}
	*keys = kept
	return pairs
}

// collisions returns how many pairs of keys would collide with one more window. It leaves the size of
// each class in the table.
func (t *trainer) collisions(keys []classed, w Window) (pairs uint64) {
	t.table.resetFor(len(keys))
	for i := range keys {
		count := t.table.value(keys[i].with(w))
		pairs += uint64(*count)
		*count++
	}
	return pairs
}

// choose returns the window that leaves the fewest collisions, with the entropy of its new bytes.
func (t *trainer) choose() (w Window, score float64, ok bool) {
	keys := t.train[:min(len(t.train), weighedKeys)]
	pairs := t.colliding(keys)
	measurable := len(pairs) > 0
	if !measurable {
		for i := 1; i < len(t.spare); i++ {
			pairs = append(pairs, [2][]byte{t.spare[i-1], t.spare[i]})
		}
	}
	fewest := uint64(math.MaxUint64)
	for _, c := range t.candidates(pairs) {
		if !measurable {
			return c.window, c.score, true
		}
		if n := t.collisions(keys, c.window); n < fewest {
			w, score, ok, fewest = c.window, c.score, true, n
		}
		if fewest == 0 {
			break
		}
	}
	return w, score, ok
}

// colliding pairs each key with the last one that the windows so far cannot tell from it.
func (t *trainer) colliding(keys []classed) (pairs [][2][]byte) {
	t.table.resetFor(len(keys))
	for i, k := range keys {
		if before := t.table.swap(k.class, uint32(i+1)); before != 0 {
			pairs = append(pairs, [2][]byte{keys[before-1].key, k.key})
		}
	}
	return pairs
}
