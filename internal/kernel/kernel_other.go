//go:build !amd64 || purego

package kernel

import "github.com/dovetail/dovetail/internal/raw"

// Available reports whether the kernels can run here.
func Available() bool { return false }

// FastDeposit reports whether FindInt is worth running.
func FastDeposit() bool { return false }

// Find has no kernel here.
func Find(*File, raw.Mem, int) (value raw.Mem, answer int) { return value, Unsure }

// FindHashed has no kernel here.
func FindHashed(*File, raw.Mem, int, uint64) (value raw.Mem, answer int) { return value, Unsure }

// HashKeys has no kernel here.
func HashKeys(*File, [][]byte, []uint64) (done int) { return 0 }

// Stage has no kernel here.
func Stage(*File, []uint64) {}

// Sift has no kernel here.
func Sift([]*File, *[SiftLen]uint64) (absent uint64) { return 0 }

// FindInt has no kernel here.
func FindInt(*File, uint64) (value uint64, answer int) { return 0, Unsure }

// Locate has no kernel here.
func Locate(*File, raw.Mem, int) (value uint64, answer int) { return 0, Unsure }

// Contains has no kernel here.
func Contains(*File, raw.Mem, int) (answer int) { return Unsure }

// ContainsAll has no kernel here, and so no File to be called with.
func ContainsAll(*File, []uint64, []bool) {}
