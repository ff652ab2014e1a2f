//go:build !amd64 || purego

package raw

// Fit returns the least shift below limit at which every cell lands on a clear bit, or limit.
func Fit(board *Board, cells []uint64, limit uint64) uint64 { return fitPlain(board, cells, limit) }
