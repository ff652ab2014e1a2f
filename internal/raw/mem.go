//go:build !purego

// Package raw is memory as the machine has it: loads with no bounds checks, prefetches, and advice
// to the operating system. Its unsafe code and assembly have plain Go twins, which the build tag
// purego selects.
package raw

import (
	"encoding/binary"
	"unsafe"
)

// Mem reads little-endian integers from a byte slice with no bounds checks. The caller
// proves every offset; under purego a wrong one panics, which is how tests check the proofs.
//
// An offset must lie inside the slice even if nothing is read there. A pointer just past the end
// would point at another object, or at none, and can crash the garbage collector.
type Mem struct{ p unsafe.Pointer }

// Of returns the memory of b.
func Of(b []byte) Mem { return Mem{unsafe.Pointer(unsafe.SliceData(b))} }

// U16 returns the two bytes at off.
func (m Mem) U16(off uint64) uint64 {
	return uint64(binary.LittleEndian.Uint16((*[2]byte)(unsafe.Add(m.p, off))[:]))
}

// U32 returns the four bytes at off.
func (m Mem) U32(off uint64) uint64 {
	return uint64(binary.LittleEndian.Uint32((*[4]byte)(unsafe.Add(m.p, off))[:]))
}

// U64 returns the eight bytes at off.
func (m Mem) U64(off uint64) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(m.p, off))[:])
}

// From returns the memory that starts at off.
func (m Mem) From(off uint64) Mem { return Mem{unsafe.Add(m.p, off)} }

// Bytes returns the n bytes at off, with no spare capacity. The result is never nil.
func (m Mem) Bytes(off, n uint64) []byte {
	// unsafe.Slice would check for overflow and nil, at a cost that shows in a lookup.
	header := struct {
		p        unsafe.Pointer
		len, cap int
	}{unsafe.Add(m.p, off), int(n), int(n)}
	return *(*[]byte)(unsafe.Pointer(&header))
}
