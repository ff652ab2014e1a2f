package writer

import "github.com/dovetail/dovetail/keyhash"

// sample is what a build keeps of its keys, to learn a hash from.
type sample struct {
	keyhash.Sampler
	keys, bytes uint64
}

func (s *sample) add(key []byte) {
	s.Add(key)
	s.keys, s.bytes = s.keys+1, s.bytes+uint64(len(key))
}

// chooseHasher returns the hasher that the options ask for, trained to a goal if need be.
func (b *build) chooseHasher(goal keyhash.Goal) *keyhash.Hasher {
	// Windows gain little or nothing on keys whose mean length is this, so training would be wasted.
	const tooShortToGain = 32
	s := b.sample
	b.sample = nil
	b.added.Watch(nil)
	switch {
	case b.opts.Hasher != nil:
		return b.opts.Hasher
	case s != nil && (b.opts.Hash == HashLearned || s.bytes > tooShortToGain*s.keys):
		if result := keyhash.Train(s.Keys(), goal); result.Faster || b.opts.Hash == HashLearned {
			return result.Hasher
		}
	}
	return new(keyhash.Hasher)
}
