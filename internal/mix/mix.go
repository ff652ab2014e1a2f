// Package mix has the constants and the one step of the format's hashing, which Go and assembly share.
package mix

import "math/bits"

// The first 64 bits of the fractions of the square roots of 2 (made odd), 3, 5, 7, 11 and 13.
const (
	K0 = 0x6a09e667f3bcc909
	K1 = 0xbb67ae8584caa73b
	K2 = 0x3c6ef372fe94f82b
	K3 = 0xa54ff53a5f1d36f1
	K4 = 0x510e527fade682d1
	K5 = 0x9b05688c2b3e6c1f
)

// Odd multipliers that scatter a word's bits upwards. Golden is 2^64 over the golden ratio.
const (
	Golden = 0x9e3779b97f4a7c15
	Mixer  = 0xd6e8feb86659fd93
)

// Fold multiplies and keeps both halves of the product, so that every input bit reaches every
// output bit.
func Fold(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}

// Salt scrambles a seed, so that no natural choice of one cancels a constant.
func Salt(seed uint64) uint64 { return Fold(seed, K5) }
