package analysis

import "math"

// FilterBound returns the bits a key that any filter needs if it is to pass absent keys at no more
// than rate.
func FilterBound(rate float64) float64 { return -math.Log2(rate) }

// AlphaBounds returns the bits a key that Song and Telatar prove to be enough for a hash that leaves
// a share alpha of the keys alone in their slot: by mixing a perfect hash with a random one, and by
// sampling.
func AlphaBounds(alpha float64) (mixing, sampling float64) {
	const free = 1 / math.E // the share that a random hash leaves alone
	lambda := max((alpha-free)/(1-free), 0)
	if lambda == 0 {
		return 0, 0
	}
	half := 1 - lambda/2
	return lambda * math.Log2E, lambda * (math.Log2E - math.Log2(half/(half-(1-free)*(1-lambda))))
}
