package bitpack

import (
	"encoding/binary"
	"io"
)

// Source is bytes that can be read in any order, as those of a scratch.Spool can.
type Source interface {
	Len() int64
	// View returns the n bytes at off, either in place or in *buf.
	View(off int64, n int, buf *[]byte) ([]byte, error)
}

// Reader unpacks, from front to back, what a [Writer] packed. After its first error it gives zeros.
type Reader struct {
	from      Source
	off       int64
	held, buf []byte
	word      uint64
	left      uint64 // bits of word, below 64
	err       error
}

// NewReader returns a Reader at the start of from.
func NewReader(from Source) *Reader { return &Reader{from: from} }

// Get returns the next integer, which has width bits.
func (r *Reader) Get(width uint64) uint64 {
	v := r.word
	if width <= r.left {
		r.word, r.left = v>>width, r.left-width
		return v & Mask(width)
	}
	next := r.nextWord()
	v |= next << r.left
	r.word, r.left = next>>(width-r.left), r.left+64-width
	return v & Mask(width)
}

// nextWord pads the last word with zeros.
func (r *Reader) nextWord() uint64 {
	if len(r.held) == 0 && r.err == nil {
		if n := min(r.from.Len()-r.off, flushAt); n == 0 {
			r.err = io.ErrUnexpectedEOF
		} else {
			r.held, r.err = r.from.View(r.off, int(n), &r.buf)
			r.off += n
		}
	}
	var word [8]byte
	r.held = r.held[copy(word[:], r.held):]
	return binary.LittleEndian.Uint64(word[:])
}

// Err returns the first error in reading.
func (r *Reader) Err() error { return r.err }
