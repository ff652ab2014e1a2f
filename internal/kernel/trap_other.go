//go:build !(linux && amd64) || purego

package kernel

// Trap reports whether a kernel can be called with no guard against faults.
func Trap() bool { return false }
