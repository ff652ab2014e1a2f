//go:build !(amd64 || arm64) || purego

package raw

// Prefetch does nothing here: a prefetch is a hint, with no effect that a program can see.
func Prefetch(Mem, []uint64, uint64) {}

// PrefetchSlices does nothing here.
func PrefetchSlices([][]byte) {}
