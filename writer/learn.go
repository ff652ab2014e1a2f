package writer

import (
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/keyhash"
)

const (
	// tooShortToGain is a mean length of keys on which windows save little or nothing.
	tooShortToGain = 40
	// trialKeys are enough to tell that most sets of short keys are not worth sampling.
	trialKeys = 256
)

// sample is what a build keeps of its keys, to learn a hash from.
type sample struct {
	keyhash.Sampler
	auto        bool
	keys, bytes uint64
	lapsed      bool // the first keys were short, so the others were only counted
}

func (s *sample) add(key []byte) {
	if s.keys == trialKeys {
		s.lapsed = s.hopeless()
	}
	if s.keys, s.bytes = s.keys+1, s.bytes+uint64(len(key)); !s.lapsed {
		s.Add(key)
	}
}

func (s *sample) hopeless() bool { return s.auto && s.bytes <= tooShortToGain*s.keys }

// chooseHasher returns the hasher that the options ask for, trained to a goal if need be. It seldom
// has to read the records again.
func (b *build) chooseHasher(goal keyhash.Goal, all records) (*keyhash.Hasher, error) {
	s, full := b.sample, new(keyhash.Hasher)
	b.sample = nil
	b.added.Watch(nil)
	switch {
	case b.opts.Hasher != nil:
		return b.opts.Hasher, nil
	case s == nil || s.hopeless():
		return full, nil
	case s.lapsed:
		if err := all("sampling", func(r *extsort.Record) error { s.Add(r.Key); return nil }); err != nil {
			return nil, err
		}
	}
	if result := keyhash.Train(s.Keys(), goal); result.Faster || !s.auto {
		return result.Hasher, nil
	}
	return full, nil
}
