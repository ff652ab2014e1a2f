// Package subtable stores a set of integers in fewer bits than they have.
//
// A bijection scrambles each key within the keys' range. The top bits of the result choose a
// subtable and the next six one of its 64 bins; neither is stored. A subtable keeps the sizes of
// its bins in unary, and then the remaining low bits of its keys, packed. A directory gives the
// rank of each subtable's first key, from which the subtable's position follows.
package subtable

import (
	"math/bits"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
)

const (
	binBits = 6
	bins    = 1 << binBits
	// MaxSubtable is the most keys in a subtable, whose mean is at most 72. It bounds a
	// lookup's work; keys chosen to exceed it are scrambled again with another seed.
	MaxSubtable = 1024
	// Reach is how many bytes past the end of a subtable a lookup may read.
	Reach = 24

	mulA, mulB = mix.Golden, mix.Mixer
)

// Shape is the geometry of a set.
type Shape struct {
	Base    uint64 // the least key
	KeyBits uint64 // of a key less Base: from 6 to 64
	LowBits uint64 // stored for each key: at most KeyBits-6
	Seed    uint64

	Half uint64 // of KeyBits, rounded up
	// The lowest and highest bit of each whole remainder in a word, and how many there are.
	LaneLows, LaneTops, Lanes uint64

	keyMask, lowMask uint64
}

// NewShape returns the shape with the given fields, and whether they are in range.
func NewShape(base, keyBits, lowBits, seed uint64) (Shape, bool) {
	if keyBits < binBits || keyBits > 64 || lowBits > keyBits-binBits {
		return Shape{}, false
	}
	s := Shape{Base: base, KeyBits: keyBits, LowBits: lowBits, Seed: seed}
	s.keyMask, s.lowMask, s.Half = bitpack.Mask(keyBits), bitpack.Mask(lowBits), (keyBits+1)/2
	for ; lowBits > 0 && (s.Lanes+1)*lowBits <= 56; s.Lanes++ {
		s.LaneLows |= 1 << (s.Lanes * lowBits)
	}
	s.LaneTops = s.LaneLows << lowBits >> 1
	return s, true
}

// ShapeFor returns the shape for n keys from least to most. It puts between 0.56 and 1.12 keys in
// a bin: fewer waste unary bits, and more make a lookup read a third word of them.
func ShapeFor(n, least, most, seed uint64) Shape {
	keyBits := uint64(max(bits.Len64(most-least), binBits))
	allBinBits := uint64(max(bits.Len64(n-n/9), binBits))
	s, _ := NewShape(least, keyBits, keyBits-min(allBinBits, keyBits), seed)
	return s
}

// Subtables returns how many subtables there are.
func (s *Shape) Subtables() uint64 { return 1 << (s.KeyBits - s.LowBits - binBits) }

// Scramble returns the scrambled form of key, and whether key is in the set's range.
func (s *Shape) Scramble(key uint64) (x uint64, ok bool) {
	key -= s.Base
	x = (key ^ s.Seed) * mulA & s.keyMask
	return (x ^ x>>(s.Half&63)) * mulB & s.keyMask, key <= s.keyMask
}

var inverseA, inverseB = inverse(mulA), inverse(mulB)

// inverse finds the reciprocal of an odd number modulo 2^64 by Newton's method.
func inverse(a uint64) uint64 {
	x := a
	for range 5 {
		x *= 2 - a*x
	}
	return x
}

// Unscramble undoes Scramble.
func (s *Shape) Unscramble(x uint64) uint64 {
	x = x * inverseB & s.keyMask
	return ((x^x>>s.Half)*inverseA^s.Seed)&s.keyMask + s.Base
}

// Subtable returns the subtable of a scrambled key.
func (s *Shape) Subtable(x uint64) uint64 { return x >> (s.LowBits & 63) >> binBits }

// Start returns the bit offset of subtable t, given the rank of its first key.
func (s *Shape) Start(t, rank uint64) uint64 { return t*bins + rank*(s.LowBits+1) }

// Write appends a subtable, given its scrambled keys in ascending order.
func (s *Shape) Write(w *bitpack.Writer, keys []uint64) {
	var bin uint64
	for _, x := range keys {
		empty := x>>s.LowBits%bins - bin
		w.Put(1<<empty, empty+1)
		bin += empty
	}
	w.Put(0, bins-bin)
	for _, x := range keys {
		w.Put(x&s.lowMask, s.LowBits)
	}
}

// Read appends to keys the scrambled keys of subtable t, which has count of them and starts at
// a bit offset. It reports whether the subtable is well formed.
func (s *Shape) Read(keys []uint64, m raw.Mem, start, t, count uint64) ([]uint64, bool) {
	var bin, i uint64
	for at := start; at < start+bins+count; at++ {
		if bitpack.Word(m, at)&1 == 0 {
			bin++
			continue
		}
		if i == count || bin >= bins {
			return keys, false
		}
		x := (t<<binBits|bin)<<s.LowBits | bitpack.Get(m, start+bins+count+i*s.LowBits, s.lowMask)
		if i > 0 && x <= keys[len(keys)-1] {
			return keys, false
		}
		keys = append(keys, x)
		i++
	}
	return keys, i == count
}
