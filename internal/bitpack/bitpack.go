// Package bitpack stores integers of 0 to 64 bits end to end, least significant bit first.
package bitpack

import (
	"encoding/binary"
	"io"

	"github.com/dovetail/dovetail/internal/raw"
)

// Bytes returns the room that n bits take.
func Bytes(n uint64) uint64 { return (n + 7) / 8 }

// Mask returns a word whose low width bits are set.
func Mask(width uint64) uint64 { return 1<<width - 1 }

// Word returns at least the 57 bits that start at a bit offset. It reads eight bytes.
func Word(m raw.Mem, bit uint64) uint64 { return m.U64(bit/8) >> (bit % 8) }

// Get returns the bits under mask at a bit offset. It reads up to sixteen bytes.
func Get(m raw.Mem, bit, mask uint64) uint64 {
	v := m.U64(bit/8) >> (bit % 8)
	if mask >= 1<<57 {
		v |= m.U64(bit/8+8) << 1 << (63 - bit%8)
	}
	return v & mask
}

const flushAt = 32 << 10

// Writer packs integers into an [io.Writer]. Its first error sticks.
type Writer struct {
	out  io.Writer
	buf  []byte
	word uint64
	used uint64 // bits of word, below 64
	err  error
}

// NewWriter returns a Writer that writes to out.
func NewWriter(out io.Writer) *Writer { return &Writer{out: out} }

// Put appends v, which must fit in width bits.
func (w *Writer) Put(v, width uint64) {
	w.word |= v << (w.used & 63)
	if w.used += width; w.used >= 64 {
		w.spill(v, width)
	}
}

func (w *Writer) spill(v, width uint64) {
	w.buf = binary.LittleEndian.AppendUint64(w.buf, w.word)
	w.used -= 64
	w.word = v >> (width - w.used)
	if len(w.buf) >= flushAt {
		w.drain()
	}
}

func (w *Writer) drain() {
	if w.err == nil {
		_, w.err = w.out.Write(w.buf)
	}
	w.buf = w.buf[:0]
}

// Err returns the first error of the underlying writer.
func (w *Writer) Err() error { return w.err }

// Flush pads the last byte with zeros and writes all that is buffered.
func (w *Writer) Flush() error {
	n := len(w.buf) + int(Bytes(w.used))
	w.buf = binary.LittleEndian.AppendUint64(w.buf, w.word)[:n]
	w.word, w.used = 0, 0
	w.drain()
	return w.err
}
