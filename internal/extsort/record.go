package extsort

import "encoding/binary"

// Record is what a [Log] holds.
type Record struct {
	Key, Value []byte
	Origin     uint64 // the caller's number for the record
	Deleted    bool
	Repeat     bool // set by a sorted cursor: the record before has the same key
}

// A record is stored as a header, its key and its value. The usual header is one word: from the
// low bits up, a clear bit, the tombstone flag, the key's length, the value's length and the origin.
// If they do not fit, the first bit is set, the lengths take 31 bits each, and the origin a second word.
const (
	shortHeader, longHeader     = 8, 16
	keyBits, valueBits          = 12, 14
	originShift, longLengthBits = 2 + keyBits + valueBits, 31
)

func appendHeader(b []byte, r *Record) []byte {
	var word uint64
	if r.Deleted {
		word = 2
	}
	keyLen, valueLen := uint64(len(r.Key)), uint64(len(r.Value))
	if keyLen>>keyBits|valueLen>>valueBits|r.Origin>>(64-originShift) == 0 {
		return binary.LittleEndian.AppendUint64(b, word|keyLen<<2|valueLen<<(2+keyBits)|r.Origin<<originShift)
	}
	b = binary.LittleEndian.AppendUint64(b, word|1|keyLen<<2|valueLen<<(2+longLengthBits))
	return binary.LittleEndian.AppendUint64(b, r.Origin)
}

// bounds returns where the key and the value of the record at the start of b begin, and where it ends.
func bounds(b []byte) (key, value, end int) {
	word := binary.LittleEndian.Uint64(b)
	if word&1 == 0 {
		value = shortHeader + int(word>>2&(1<<keyBits-1))
		return shortHeader, value, value + int(word>>(2+keyBits)&(1<<valueBits-1))
	}
	value = longHeader + int(word>>2&(1<<longLengthBits-1))
	return longHeader, value, value + int(word>>(2+longLengthBits))
}

// parseFlags sets the fields of r that are in the header at the start of b.
func (r *Record) parseFlags(b []byte) {
	word := binary.LittleEndian.Uint64(b)
	r.Deleted, r.Origin = word&2 != 0, word>>originShift
	if word&1 != 0 {
		r.Origin = binary.LittleEndian.Uint64(b[shortHeader:])
	}
}

func keyAt(chunk []byte, offset uint64) []byte {
	b := chunk[offset:]
	key, value, _ := bounds(b)
	return b[key:value]
}
