package record

import (
	"crypto/sha256"

	"github.com/dovetail/dovetail/internal/mix"
)

// Digest is a locator's second hash, for keys that share their first one.
type Digest [16]byte

// DigestOf returns the digest of a key. It is cryptographic because keys that share a first hash
// may have been made to, and there is no third.
func DigestOf(key []byte) Digest {
	sum := sha256.Sum256(key)
	return Digest(sum[:])
}

// Fingerprint returns the bits of a hash, at most 32, that a locator keeps in the key's slot.
func Fingerprint(hash, bits uint64) uint64 {
	return (hash ^ hash>>32) * mix.Golden >> 32 >> ((32 - bits) & 63)
}
