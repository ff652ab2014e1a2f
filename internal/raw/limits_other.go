//go:build !linux

package raw

import "math"

// MemoryForFiles knows of no limit here.
func MemoryForFiles() uint64 { return math.MaxUint64 }

// AddressLimit knows of no limit here.
func AddressLimit() uint64 { return math.MaxUint64 }

// Mappings returns zeros here.
func Mappings() (count, limit int) { return 0, 0 }
