// Package defaults has the defaults of options that more than one package must know.
package defaults

import (
	"cmp"
	"math/bits"
)

// FalsePositiveRate is a filter's, unless another is asked for.
const FalsePositiveRate = 0.01

// CacheSize is that of the cache in front of an io.ReaderAt.
const CacheSize = 32 << 20

// MemoryLimit returns the limit that a build keeps to, given the option.
func MemoryLimit(option int64) int64 {
	const most = 1 << (29 + 7*(bits.UintSize/64)) // keeps all of a build's buffers within the address space
	return min(max(cmp.Or(option, 256<<20), 1<<20), most)
}
