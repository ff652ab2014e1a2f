//go:build purego

// Package raw is memory as the machine has it. This is the plain Go twin.
package raw

import "encoding/binary"

// Mem reads little-endian integers from a byte slice.
type Mem struct{ b []byte }

// Of returns the memory of b.
func Of(b []byte) Mem { return Mem{b[:len(b):len(b)]} }

// U16 returns the two bytes at off.
func (m Mem) U16(off uint64) uint64 { return uint64(binary.LittleEndian.Uint16(m.b[off:])) }

// U32 returns the four bytes at off.
func (m Mem) U32(off uint64) uint64 { return uint64(binary.LittleEndian.Uint32(m.b[off:])) }

// U64 returns the eight bytes at off.
func (m Mem) U64(off uint64) uint64 { return binary.LittleEndian.Uint64(m.b[off:]) }

// From returns the memory that starts at off.
func (m Mem) From(off uint64) Mem {
	_ = m.b[off] // slicing alone would allow the offset just past the end
	return Mem{m.b[off:]}
}

// Bytes returns the n bytes at off, with no spare capacity.
func (m Mem) Bytes(off, n uint64) []byte { return m.From(off).b[:n:n] }
