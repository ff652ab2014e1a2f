package keyhash

import (
	"cmp"
	"math"
	"slices"
)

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
		at, n := i, len(t.spare[0])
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
