// Package record is the encoding of a map's records, and of the references that lead to them.
package record

import (
	"encoding/binary"
	"math/bits"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
)

const (
	// MaxStoredValue leaves room for what compression adds to a value that it cannot shrink.
	MaxStoredValue = format.MaxValueLen + format.MaxValueLen>>10
	// MaxCellLen bounds the memory that a group of cells takes in a build.
	MaxCellLen = 4608
	// TagBits is how many low bits of a key's hash a reference holds. They turn away almost
	// every absent key without a look at a record.
	TagBits = 8
	// RefLen is the size of the reference that a cell holds for a record that does not fit.
	RefLen = 7
)

// Ref returns the reference to the record at an offset in the records section.
func Ref(offset, hash uint64) uint64 { return offset<<TagBits | uint64(uint8(hash)) }

// RefBits returns the width of a slot, given the length of the records section.
func RefBits(recordsLen uint64) uint64 { return TagBits + uint64(bits.Len64(recordsLen)) }

// Codec encodes the header that precedes a record's key and value. All headers of a file have
// one width, so they decode without a branch. Each holds the lengths less the file's least, so
// records of one size need none.
type Codec struct {
	HeaderLen          uint64
	MinKey, MinValue   uint64
	KeyBits, ValueBits uint64
	Flag               uint64 // the bit that marks a tombstone, if there is one
	Links              Links  // of the packed layout

	keyMask, valueMask uint64
}

// NewCodec returns the codec for records within the given bounds, and whether those are valid.
func NewCodec(l container.Lengths) (Codec, bool) {
	if l.MinKey > l.MaxKey || l.MaxKey > format.MaxKeyLen || l.MinValue > l.MaxValue || l.MaxValue > MaxStoredValue || l.Flagged > 1 {
		return Codec{}, false
	}
	keyBits, valueBits := uint64(bits.Len64(l.MaxKey-l.MinKey)), uint64(bits.Len64(l.MaxValue-l.MinValue))
	c := Codec{
		HeaderLen: bitpack.Bytes(keyBits + valueBits + l.Flagged),
		MinKey:    l.MinKey, keyMask: bitpack.Mask(keyBits), KeyBits: keyBits,
		MinValue: l.MinValue, valueMask: bitpack.Mask(valueBits), ValueBits: valueBits, Flag: l.Flagged << (keyBits + valueBits),
	}
	if l.MinKey+l.MinValue == 0 {
		c.HeaderLen = max(c.HeaderLen, 1) // no two records may have one offset
	}
	return c, true
}

func (c *Codec) usedBits() uint64 { return c.KeyBits + c.ValueBits + min(c.Flag, 1) }

func (c *Codec) header(keyLen, valueLen int, deleted bool) uint64 {
	word := (uint64(keyLen) - c.MinKey) | (uint64(valueLen)-c.MinValue)<<(c.KeyBits&63)
	if deleted {
		word |= c.Flag
	}
	return word
}

// AppendHeader appends a record's header.
func (c *Codec) AppendHeader(b []byte, keyLen, valueLen int, deleted bool) []byte {
	return binary.LittleEndian.AppendUint64(b, c.header(keyLen, valueLen, deleted))[:len(b)+int(c.HeaderLen)]
}

// KeyLen decodes the key's length from the eight bytes at a record's start.
func (c *Codec) KeyLen(word uint64) uint64 { return word&c.keyMask + c.MinKey }

// ValueLen decodes the stored value's length.
func (c *Codec) ValueLen(word uint64) uint64 { return word>>(c.KeyBits&63)&c.valueMask + c.MinValue }

// Deleted decodes whether the record is a tombstone.
func (c *Codec) Deleted(word uint64) bool { return word&c.Flag != 0 }
