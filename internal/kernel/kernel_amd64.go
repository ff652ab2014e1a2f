//go:build !purego

package kernel

import (
	"golang.org/x/sys/cpu"

	"github.com/dovetail/dovetail/internal/raw"
)

// Available reports whether the kernels can run here. If not, they must be given nil.
func Available() bool {
	return cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 && cpu.X86.HasPOPCNT
}

// FastDeposit reports whether PDEP, which FindInt needs, is done in hardware. AMD's processors
// before Zen 3 take hundreds of cycles for it, and are also the only ones with BMI2 and no ERMS.
func FastDeposit() bool { return cpu.X86.HasERMS }

// A kernel is kept only while it beats its twin by a quarter. Each says its gain: how many times as fast
// it is, with 10,000 keys and with 2 million, in package reader's BenchmarkKernels on an AMD Zen 3.

// Find looks a key of n bytes up in a map. If it finds a value, the answer is its length.
// Gain: 1.7 and 1.3.
//
//go:noescape
func Find(f *File, key raw.Mem, n int) (value raw.Mem, answer int)

// FindHashed is Find for a caller that has the key's hash.
// Gain, of a whole batch: 2.0 and 1.6.
//
//go:noescape
func FindHashed(f *File, key raw.Mem, n int, hash uint64) (value raw.Mem, answer int)

// HashKeys hashes keys, up to the first that it cannot. F must not be nil.
// Gain: 2.3 and 2.2.
//
//go:noescape
func HashKeys(f *File, keys [][]byte, hashes []uint64) (done int)

// Stage prefetches all that Find will read for at most 64 hashes, one level at a time so that
// their misses overlap. F must not be nil.
// Gain: 1.6 and 1.5.
//
//go:noescape
func Stage(f *File, hashes []uint64)

// Sift sets bit i of its result if map i is sure not to have the key with hash i. It overlaps the
// maps' cache misses, and leaves in the cache what FindHashed will read first in the others.
// There may be at most SiftLen files, and any may be nil.
// Gain, of a hit in eight segments: 1.35 and 1.5.
//
//go:noescape
func Sift(files []*File, hashes *[SiftLen]uint64) (absent uint64)

// FindInt looks a key up in an intmap.
// Gain: 1.7 and 1.4.
//
//go:noescape
func FindInt(f *File, key uint64) (value uint64, answer int)

// Locate looks a key of n bytes up in a perfect locator.
// Gain: 1.5 and 1.4.
//
//go:noescape
func Locate(f *File, key raw.Mem, n int) (value uint64, answer int)

// Contains looks a key of n bytes up in a filter.
// Gain: 1.9 and 1.5.
//
//go:noescape
func Contains(f *File, key raw.Mem, n int) (answer int)

// ContainsAll looks hashes up in a filter whose pages have all passed. F must not be nil, and found
// must be at least as long as hashes.
// Gain, of a whole batch: 2.3 and 2.0.
//
//go:noescape
func ContainsAll(f *File, hashes []uint64, found []bool)
