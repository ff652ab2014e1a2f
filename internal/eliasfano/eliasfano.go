// Package eliasfano stores ascending integers in about 2 + log2(limit/count) bits each, and finds
// any one of them in a few reads.
//
// An integer's low bits are stored as they are. The rest of it, its high part, is stored in unary:
// integer i sets bit i + high. A mark gives that position for every 32nd, so a search starts nearby.
package eliasfano

import (
	"math/bits"

	"github.com/dovetail/dovetail/internal/bitpack"
)

const (
	markEvery = 32
	// step is how many bits of the high parts are searched at once. One load always holds them.
	step = 56
)

// List is the geometry of a list. Its bits are the marks, the low bits and the high parts, in that order.
type List struct {
	count             uint64
	markBits, lowBits uint64
	lowsAt, highsAt   uint64 // in bits
	highsLen          uint64
}

// New returns the geometry for count distinct integers below limit.
func New(count, limit uint64) List {
	if count == 0 {
		return List{}
	}
	l := List{count: count, lowBits: uint64(bits.Len64(limit / count / 2))}
	l.highsLen = count + limit>>l.lowBits
	l.markBits = uint64(bits.Len64(l.highsLen))
	l.lowsAt = (count + markEvery - 1) / markEvery * l.markBits
	l.highsAt = l.lowsAt + count*l.lowBits
	return l
}

// Bytes returns the room that the list takes.
func (l *List) Bytes() uint64 { return bitpack.Bytes(l.highsAt + l.highsLen) }

// Write writes the list and flushes w. The source holds the integers, in 64 bits each.
func (l *List) Write(w *bitpack.Writer, integers bitpack.Source) error {
	var written uint64 // bits of the high parts
	zerosUpTo := func(end uint64) {
		for written < end {
			n := min(end-written, 64)
			w.Put(0, n)
			written += n
		}
	}
	mark := func(i, v uint64) {
		if i%markEvery == 0 {
			w.Put(i+v>>l.lowBits, l.markBits)
		}
	}
	low := func(_, v uint64) { w.Put(v&bitpack.Mask(l.lowBits), l.lowBits) }
	high := func(i, v uint64) {
		zerosUpTo(i + v>>l.lowBits)
		w.Put(1, 1)
		written++
	}
	for _, put := range []func(i, v uint64){mark, low, high} {
		r := bitpack.NewReader(integers)
		for i := range l.count {
			put(i, r.Get(64))
		}
		if err := r.Err(); err != nil {
			return err
		}
	}
	zerosUpTo(l.highsLen)
	return w.Flush()
}

// File is what holds a list.
type File interface {
	// Word returns the eight bytes at an offset, of which seven may lie past the list's end.
	Word(off uint64) (uint64, error)
}

// Missing is what Get returns if the bits are not those of a list. It is above any limit.
const Missing = ^uint64(0)

// Get returns integer i, which must be below the count, of the list that starts at an offset in f.
// A damaged list may give any number.
func (l *List) Get(f File, at, i uint64) (uint64, error) {
	read := func(bit, width uint64) (uint64, error) {
		word, err := f.Word(at + bit/8)
		return word >> (bit % 8) & bitpack.Mask(width), err
	}
	place, err := read(i/markEvery*l.markBits, l.markBits)
	if err != nil {
		return 0, err
	}
	low, err := read(l.lowsAt+i*l.lowBits, l.lowBits)
	for skip := int(i % markEvery); place < l.highsLen && err == nil; place += step {
		var word uint64
		word, err = read(l.highsAt+place, min(step, l.highsLen-place))
		if n := bits.OnesCount64(word); n <= skip {
			skip -= n
			continue
		}
		for range skip {
			word &= word - 1
		}
		return (place+uint64(bits.TrailingZeros64(word))-i)<<l.lowBits | low, err
	}
	return Missing, err
}
