package analysis

import (
	"context"
	"math"
	"slices"

	"github.com/dovetail/dovetail/keyhash"
)

// maxPositions bounds how far from either end of a key its bytes are measured.
const maxPositions = 4096

// Report is what an analysis found.
type Report struct {
	Totals
	Repeats     bool // some key comes more than once
	AllCompared bool // Repeats rests on every key, not on a sample

	SampleKeys int
	Typical    []byte // a key of the median length
	// FromStart and FromEnd hold the collision entropy, in bits, of each byte of the keys that are
	// long enough to have it. FromEnd ends with the last byte, and is empty if all keys are as long.
	FromStart, FromEnd []float64
	Goal               float64 // the bits of entropy that a map of these keys needs
	Training           keyhash.Result

	Estimates   []Estimate
	Recommended Estimate
}

// Report analyses the records added so far, of which there must be at least one.
func (c *Collector) Report(ctx context.Context) (*Report, error) {
	r := &Report{Totals: c.totals, Repeats: c.findRepeat(), AllCompared: c.hashThinning == 0}
	keys := slices.Clone(c.keys.Keys())
	goal := keyhash.ForTable(r.Records)
	r.SampleKeys, r.Goal, r.Training = len(keys), goal.Bits(), keyhash.Train(keys, goal)

	slices.SortStableFunc(keys, func(a, b []byte) int { return len(a) - len(b) })
	r.Typical = keys[len(keys)/2]
	// The few longest keys would stretch the plot, and say little.
	positions := min(len(keys[len(keys)*99/100]), maxPositions)
	r.FromStart = entropies(keys, positions, func(key []byte, i int) byte { return key[i] })
	if r.MinKey != r.MaxKey {
		r.FromEnd = entropies(keys, positions, func(key []byte, i int) byte { return key[len(key)-1-i] })
		slices.Reverse(r.FromEnd)
	}
	return r, r.estimate(ctx, c.sample)
}

func entropies(keys [][]byte, positions int, byteAt func(key []byte, i int) byte) []float64 {
	counts := make([][256]uint32, positions)
	for _, key := range keys {
		for i := range min(len(key), positions) {
			counts[i][byteAt(key, i)]++
		}
	}
	bits := make([]float64, positions)
	for i := range counts {
		var total, squares float64
		for _, n := range &counts[i] {
			total, squares = total+float64(n), squares+float64(n)*float64(n)
		}
		bits[i] = math.Log2(total * total / squares)
	}
	return bits
}
