//go:build !purego

package raw

import "golang.org/x/sys/cpu"

// Fit returns the least shift below limit at which every cell lands on a clear bit, or limit.
// There must be at least one cell.
func Fit(board *Board, cells []uint64, limit uint64) uint64 {
	if cpu.X86.HasAVX2 {
		return min(fitAVX2(board, cells, limit), limit)
	}
	return fitPlain(board, cells, limit)
}

// fitAVX2 makes the packing of a group 2.2 times as fast as fitPlain does, on an AMD Zen 3.
//
//go:noescape
func fitAVX2(board *Board, cells []uint64, limit uint64) uint64
