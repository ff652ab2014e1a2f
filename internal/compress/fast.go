package compress

import (
	"encoding/binary"
	"slices"

	"github.com/klauspost/compress/s2"
)

// pieceLen is the most that one S2 block holds. S2 allocates whatever length a block declares;
// with this bound, a value can claim no more than a fixed multiple of its stored size.
const pieceLen = 64 << 10

// Fast compresses each value alone, in pieces. A piece is a varint, twice its stored length
// plus one if it is compressed, and then its bytes.
type Fast struct {
	dict *s2.Dict // nil if there is none
	buf  []byte   // Append's
}

// NewFast returns the codec for a valid dictionary, which it copies.
func NewFast(dictionary []byte) *Fast {
	if len(dictionary) == 0 {
		return new(Fast)
	}
	// S2's form of a dictionary begins with the offset of its first repeat.
	return &Fast{dict: s2.NewDict(append([]byte{0}, dictionary...))}
}

// Append appends the stored form of a value. Only one goroutine may call it.
func (f *Fast) Append(dst, value []byte) ([]byte, error) {
	for piece := range slices.Chunk(value, pieceLen) {
		f.buf = slices.Grow(f.buf[:0], s2.MaxEncodedLen(len(piece)))
		var packed []byte
		if f.dict != nil {
			packed = f.dict.EncodeBetter(f.buf[:cap(f.buf)], piece)
		} else {
			packed = s2.EncodeBetter(f.buf[:cap(f.buf)], piece)
		}
		if len(packed) < len(piece) {
			dst = append(binary.AppendUvarint(dst, uint64(2*len(packed)+1)), packed...)
		} else {
			dst = append(binary.AppendUvarint(dst, uint64(2*len(piece))), piece...)
		}
	}
	return dst, nil
}

// Decode appends a stored value to dst, unless it has more than limit bytes.
func (f *Fast) Decode(dst, stored []byte, limit uint64) ([]byte, error) {
	for len(stored) > 0 {
		head, n := binary.Uvarint(stored)
		if n <= 0 || head/2 > uint64(len(stored)-n) {
			return nil, ErrMalformed
		}
		piece := stored[n:][:head/2]
		stored = stored[n+len(piece):]
		size, err := len(piece), error(nil)
		if head%2 == 1 {
			size, err = s2.DecodedLen(piece)
		}
		if err != nil || size > pieceLen || uint64(size) > limit {
			return nil, ErrMalformed
		}
		limit -= uint64(size)
		dst = slices.Grow(dst, size)
		out := dst[len(dst):][:size:size]
		switch {
		case head%2 == 0:
			copy(out, piece)
		case f.dict != nil:
			_, err = f.dict.Decode(out, piece)
		default:
			_, err = s2.Decode(out, piece)
		}
		if err != nil {
			return nil, ErrMalformed
		}
		dst = dst[:len(dst)+size]
	}
	return dst, nil
}
