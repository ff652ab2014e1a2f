// Package defaults has the values of a build's options that package shard must know as well as package writer.
package defaults

import (
	"cmp"
	"math/bits"
)

// FalsePositiveRate is a filter's, unless another is asked for.
const FalsePositiveRate = 0.01

// MemoryLimit returns the limit that a build keeps to, given the option.
func MemoryLimit(option int64) int64 {
	const most = 1 << (29 + 7*(bits.UintSize/64)) // keeps all of a build's buffers within the address space
	return min(max(cmp.Or(option, 256<<20), 1<<20), most)
}
