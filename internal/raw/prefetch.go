//go:build (amd64 || arm64) && !purego

package raw

// Prefetch asks for the cache lines at each offset and at span bytes past it. A prefetch
// never faults, so the offsets need no proof.
//
//go:noescape
func Prefetch(m Mem, offsets []uint64, span uint64)

// PrefetchSlices asks for the first cache line of each slice.
//
//go:noescape
func PrefetchSlices(slices [][]byte)
