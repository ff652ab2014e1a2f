// Package compress turns a map's values into the bytes that its records hold, and back.
// An empty value is always stored as no bytes.
package compress

import "errors"

// MaxDictionary is the most bytes in a dictionary: S2 reaches back 64 KiB, and a value needs some.
const MaxDictionary = 60_000

// ErrMalformed is the cause of any failure to decode that is not a failure to read.
var ErrMalformed = errors.New("a compressed value does not decode")

// Sampler builds a dictionary from evenly spaced parts of the values. Unlike the trainers in
// the compression libraries, it is deterministic and takes fixed memory.
type Sampler struct {
	dict        []byte
	size, total uint64
	seen        uint64
}

// NewSampler returns a sampler for values of total bytes.
func NewSampler(total uint64) *Sampler {
	// The dictionary is stored too, so a small file gets a small one.
	return &Sampler{size: min(total/32, MaxDictionary), total: total}
}

// Add offers the next value.
func (s *Sampler) Add(value []byte) {
	const longest = 512 // so that a few large values do not fill the dictionary
	for len(value) > 0 && uint64(len(s.dict)) < s.size {
		piece := value[:min(len(value), longest)]
		if s.seen >= uint64(len(s.dict))*(s.total/s.size) {
			s.dict = append(s.dict, piece...)
		}
		s.seen, value = s.seen+uint64(len(piece)), value[len(piece):]
	}
}

const minDictionary = 64

// Dictionary returns the dictionary, which is empty if there were too few values.
func (s *Sampler) Dictionary() []byte {
	if n := min(uint64(len(s.dict)), s.size); n >= minDictionary {
		return s.dict[:n]
	}
	return nil
}

// ValidDictionary reports whether a dictionary may have n bytes.
func ValidDictionary(n uint64) bool { return n == 0 || n >= minDictionary && n <= MaxDictionary }
