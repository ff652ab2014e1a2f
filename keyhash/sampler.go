package keyhash

import (
	"cmp"
	"math/bits"
	"slices"
)

// A sample of 2^16 keys has about 2^29 pairs in each half, and so measures up to 29 bits.
const (
	maxSampleKeys  = 1 << 16
	maxSampleBytes = 8 << 20
)

// samplingHash is seeded apart from the hashes in use, so that the sample leans to no part of them.
var samplingHash = newHasher(0x73616d706c65, nil)

// Sampler keeps a uniform sample of the distinct keys that it is given: at most 65,536 of them
// and 8 MiB. The sample depends neither on their order nor on repeats. The zero value is ready.
type Sampler struct {
	level int // a key is kept if its hash begins with this many zero bits
	kept  []sampled
	bytes []byte
	seen  table
}

type sampled struct {
	hash   uint64
	at, to uint32
}

// Add offers a key. The caller may reuse the slice. Keys of over 8 MiB are passed over.
func (s *Sampler) Add(key []byte) {
	hash := samplingHash.Hash(key)
	if bits.LeadingZeros64(hash) < s.level || len(key) > maxSampleBytes || s.seen.swap(hash, 1) != 0 {
		return
	}
	s.keep(hash, key)
	for len(s.kept) > maxSampleKeys || len(s.bytes) > maxSampleBytes {
		s.halve()
	}
}

func (s *Sampler) keep(hash uint64, key []byte) {
	s.kept, s.bytes = grown(s.kept, 1, maxSampleKeys), grown(s.bytes, len(key), maxSampleBytes)
	s.kept = append(s.kept, sampled{hash, uint32(len(s.bytes)), uint32(len(s.bytes) + len(key))})
	s.bytes = append(s.bytes, key...)
}

// grown makes room for n more items in a few large steps. Append's small ones would leave four
// times the sample as garbage, and collecting that takes longer than the sampling.
func grown[T any](s []T, n, limit int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return append(make([]T, 0, min(8*(len(s)+n), limit+2*n)), s...)
}

func (s *Sampler) halve() {
	s.level++
	kept, bytes := s.kept, s.bytes
	s.kept, s.bytes = kept[:0], bytes[:0]
	s.seen.reset()
	for _, k := range kept {
		if bits.LeadingZeros64(k.hash) >= s.level {
			s.seen.swap(k.hash, 1)
			s.keep(k.hash, bytes[k.at:k.to])
		}
	}
}

// Keys returns the sample, in a random but repeatable order. It is valid until the next Add.
func (s *Sampler) Keys() [][]byte {
	kept := sortedByHash(s.kept)
	keys := make([][]byte, len(kept))
	for i, k := range kept {
		keys[i] = s.bytes[k.at:k.to:k.to]
	}
	return keys
}

// sortedByHash returns a sorted copy. Hashes are spread evenly, so dealing them into bins leaves
// only a few to be sorted in each.
func sortedByHash(keys []sampled) []sampled {
	var used uint64
	for _, k := range keys {
		used |= k.hash
	}
	binBits := bits.Len(uint(len(keys)))
	shift := max(bits.Len64(used)-binBits, 0)
	starts := make([]uint32, 1<<binBits+1)
	for _, k := range keys {
		starts[k.hash>>shift]++
	}
	for i := 1; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	sorted := make([]sampled, len(keys))
	for _, k := range keys {
		starts[k.hash>>shift]--
		sorted[starts[k.hash>>shift]] = k
	}
	for i := range len(starts) - 1 {
		if bin := sorted[starts[i]:starts[i+1]]; len(bin) > 1 {
			slices.SortFunc(bin, func(a, b sampled) int { return cmp.Compare(a.hash, b.hash) })
		}
	}
	return sorted
}
