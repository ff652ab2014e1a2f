package naive

import "math"

type filter struct {
	hasher
	keys, blocks, rounds, rate uint64
	bloom                      []byte
}

func openFilter(f file) *filter {
	b := &filter{hasher: openHasher(f)}
	f.params(&b.keys, &b.blocks, &b.rounds, &b.rate)
	need(b.blocks >= 1 && b.blocks <= 1<<48/64, "at least one block, and no more than fit in a file")
	need(b.rounds >= 1 && b.rounds <= 4, "from 1 to 4 rounds")
	needRate(b.rate)
	b.bloom = f.sized("bloom", 64*b.blocks)
	return b
}

func needRate(field uint64) {
	rate := math.Float64frombits(field)
	need(rate > 0 && rate < 1, "a rate between 0 and 1")
}

func (b *filter) passes(key []byte) bool {
	x := b.hash(key)
	block := cut(b.bloom, 64*hi(x, b.blocks), 64)
	for range b.rounds {
		x = fold(x, golden)
		for i := range uint64(8) {
			if packed(block, 64*i+((x>>(6*i))&63), 1) == 0 {
				return false
			}
		}
	}
	return true
}
