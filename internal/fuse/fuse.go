// Package fuse is Graf and Lemire's binary fuse filter, with fingerprints of any width.
//
// A filter is an array of cells, cut into segments. A hash picks one cell in each of three
// neighbouring segments, and passes if the exclusive or of the three is its fingerprint. The hashes
// are split into parts, each with segments of its own, so that a build holds only one part at a time.
package fuse

import (
	"encoding/binary"
	"math"

	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
)

const (
	// MaxBits is the width of the widest fingerprint.
	MaxBits = 32
	// MaxSegment is the most cells in a segment.
	MaxSegment = 1 << 16
	// PartLen is the size of an encoded Part.
	PartLen = 24
)

// BitsFor returns the fewest bits of fingerprint that pass at most the given share of absent keys.
func BitsFor(rate float64) uint64 {
	_, exponent := math.Frexp(rate) // which is exact
	return uint64(1 - exponent)
}

// Fingerprint returns a word whose low bits are the fingerprint of h.
func Fingerprint(h uint64) uint64 { return h ^ h>>32 }

// Part says where the hashes of one part have their cells.
type Part struct {
	First      uint64 // its first cell
	Starts     uint64 // how many of its cells can be a hash's first: all but its last two segments
	Multiplier uint64 // odd, and another for each attempt to solve the part
}

// PartAt decodes the part at an offset.
func PartAt(m raw.Mem, off uint64) Part { return Part{m.U64(off), m.U64(off + 8), m.U64(off + 16)} }

// Append appends the part's encoding to dst.
func (p Part) Append(dst []byte) []byte {
	le := binary.LittleEndian
	return le.AppendUint64(le.AppendUint64(le.AppendUint64(dst, p.First), p.Starts), p.Multiplier)
}

// Cells returns the three cells of h. A segment's length must be a power of two, up to MaxSegment.
// The second and the third lie in the two segments after the first's.
func (p Part) Cells(h, segment uint64) (a, b, c uint64) {
	x := h * p.Multiplier
	a = p.First + mix.Scale(x, p.Starts)
	return a, (a + segment) ^ x>>16&(segment-1), (a + 2*segment) ^ x&(segment-1)
}
