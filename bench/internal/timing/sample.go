package timing

import "slices"

// Sample holds one figure for each round. A nil Sample stands for something that was not measured.
type Sample []float64

// Median returns the middle figure. It panics on an empty sample.
func (s Sample) Median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

// Spread returns half the range, as a share of the median.
func (s Sample) Spread() float64 {
	return (slices.Max(s) - slices.Min(s)) / 2 / s.Median()
}

// Over divides s by other, round by round, so that noise which lasts a round cancels.
// Samples of different lengths give the ratio of their medians, and an empty one gives nil.
func (s Sample) Over(other Sample) Sample {
	if len(s) == 0 || len(other) == 0 {
		return nil
	}
	if len(s) != len(other) {
		return Sample{s.Median() / other.Median()}
	}
	ratios := make(Sample, len(s))
	for i := range s {
		ratios[i] = s[i] / other[i]
	}
	return ratios
}
