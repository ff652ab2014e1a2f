// Package keyhash is entropy-learned hashing: a 64-bit hash that reads only the few byte
// positions that tell a set's keys apart, and the training that finds them.
//
// Feed keys to a [Sampler], give its sample to [Train] with the [Goal] of your structure, and
// hash with the [Hasher] that comes back. Keys of one length that agree on the learned bytes
// share a hash. A table that compares keys stays exact; a filter always passes such a key.
//
// A Hasher's values are the same on every platform and in every release. Those of [New] and [Train]
// are fast and not cryptographic: keys can be chosen that collide under every seed. For keys that an
// adversary may choose, use [NewKeyed].
package keyhash

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/dchest/siphash"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
)

// maxWindows bounds the cost of a hash. Past it, reading the whole key is seldom slower.
const maxWindows = 8

// Window is a part of a key that a learned hash reads.
type Window struct {
	Offset int // of its first byte: from the key's start, or if negative from the key's end
	Width  int // 4 or 8 bytes
}

// reach returns the length of the shortest key that holds the window.
func (w Window) reach() int { return max(w.Offset+w.Width, -w.Offset) }

// Hasher hashes keys. The zero value hashes the whole key, with seed 0. A Hasher is safe for
// concurrent use.
type Hasher struct {
	seed    uint64
	salt    uint64
	minLen  uint64
	windows []Window

	keyed  bool
	secret [2]uint64
}

// New returns the hasher that reads the given windows, at most eight, or the whole key if there
// are none. The seed may be any number.
func New(seed uint64, windows ...Window) (*Hasher, error) {
	if len(windows) > maxWindows {
		return nil, fmt.Errorf("keyhash: %d windows, but a hasher takes at most %d", len(windows), maxWindows)
	}
	for _, w := range windows {
		switch {
		case w.Width != 4 && w.Width != 8:
			return nil, fmt.Errorf("keyhash: a window is 4 or 8 bytes wide, not %d", w.Width)
		case w.Offset < -format.MaxKeyLen, w.Offset > format.MaxKeyLen-w.Width, w.Offset < 0 && w.Offset > -w.Width:
			return nil, fmt.Errorf("keyhash: no key has %d bytes at offset %d", w.Width, w.Offset)
		}
	}
	return newHasher(seed, windows), nil
}

func newHasher(seed uint64, windows []Window) *Hasher {
	h := &Hasher{seed: seed, salt: mix.Salt(seed), windows: slices.Clone(windows)}
	for _, w := range windows {
		h.minLen = max(h.minLen, uint64(w.reach()))
	}
	return h
}

// NewKeyed returns a hasher for keys that an adversary may choose. It is SipHash-2-4 of the whole
// key, so nobody who lacks the secret can find keys that collide, and with them slow a map down, pass
// a filter or a fingerprint, or crowd one shard. Take the secret from crypto/rand.
//
// The secret is stored in every file that is built with the hasher, so whoever can read such a file
// can choose keys after all. Hashing takes several times as long as with [New], and the first release
// cannot read the files.
func NewKeyed(secret [16]byte) *Hasher {
	return &Hasher{keyed: true, secret: [2]uint64{binary.LittleEndian.Uint64(secret[:]), binary.LittleEndian.Uint64(secret[8:])}}
}

// Keyed reports whether h came from [NewKeyed].
func (h *Hasher) Keyed() bool { return h.keyed }

// Windows returns the parts of a key that h reads, or nothing if it reads the whole key.
func (h *Hasher) Windows() []Window { return slices.Clone(h.windows) }

// Learned reports whether h has windows.
func (h *Hasher) Learned() bool { return len(h.windows) > 0 }

// MinLen returns the length of the shortest key that holds every window. Shorter keys are
// hashed whole.
func (h *Hasher) MinLen() int { return int(h.minLen) }

// Seed returns the seed.
func (h *Hasher) Seed() uint64 { return h.seed }

// WithSeed returns a hasher with the same windows or secret, and another seed.
func (h *Hasher) WithSeed(seed uint64) *Hasher {
	other := *h
	other.seed, other.salt = seed, mix.Salt(seed)
	return &other
}

// Equal reports whether the two have the same seed, windows and secret, and so the same hashes.
func (h *Hasher) Equal(other *Hasher) bool {
	return h.seed == other.seed && slices.Equal(h.windows, other.windows) && h.keyed == other.keyed && h.secret == other.secret
}

// Hash returns the hash of key. It allocates nothing.
func (h *Hasher) Hash(key []byte) uint64 {
	m, n := raw.Of(key), uint64(len(key))
	x, y := h.salt^mix.K1, h.salt^mix.K3
	switch {
	case h.keyed:
		return siphash.Hash(h.secret[0]^h.salt, h.secret[1], key)
	case len(h.windows) > 0 && n >= h.minLen:
		for _, w := range h.windows {
			at := uint64(w.Offset) + n&uint64(int64(w.Offset)>>63)
			if w.Width == 8 {
				x = mix.Fold(m.U64(at)^mix.K0, x)
			} else {
				x = mix.Fold(m.U32(at)^mix.K0, x)
			}
		}
	case n-8 <= 32-8:
		// Four words that overlap as needed: mixed lengths then cost no mispredicted branch.
		second := 8 + (n-16)&uint64(int64(n-16)>>63)
		x = mix.Fold(m.U64(0)^mix.K0, m.U64(second)^x)
		y = mix.Fold(m.U64(n-8-second)^mix.K2, m.U64(n-8)^y)
	case n < 8:
		var word uint64
		if n >= 4 {
			word = m.U32(0) | m.U32(n-4)<<32
		} else if n > 0 {
			word = uint64(key[0]) | uint64(key[n/2])<<8 | uint64(key[n-1])<<16
		}
		x = mix.Fold(word^mix.K0, x)
	case n <= 64:
		x = mix.Fold(m.U64(16)^mix.K2, m.U64(24)^mix.Fold(m.U64(0)^mix.K0, m.U64(8)^x))
		y = mix.Fold(m.U64(n-16)^mix.K2, m.U64(n-8)^y)
		if n > 48 {
			y = mix.Fold(m.U64(n-32)^mix.K0, m.U64(n-24)^y)
		}
	default:
		return h.hashLong(key)
	}
	return mix.Fold(x^mix.K4, y^n)
}

// hashLong is apart so that Hash keeps nothing in memory for the call.
//
//go:noinline
func (h *Hasher) hashLong(key []byte) uint64 {
	return mix.Fold(xxhash.Sum64(key)^mix.K4, h.salt^mix.K3)
}

// HashBatch sets hashes[i] to the hash of keys[i]. It panics if hashes is shorter than keys.
func (h *Hasher) HashBatch(keys [][]byte, hashes []uint64) {
	hashes = hashes[:len(keys):len(hashes)]
	if len(h.windows) != 1 || h.windows[0].Width != 8 {
		for i, key := range keys {
			hashes[i] = h.Hash(key)
		}
		return
	}
	// One wide window is what training most often finds, and so little work that a call for
	// each key would double it.
	offset := int64(h.windows[0].Offset)
	for i, key := range keys {
		n := uint64(len(key))
		if n < h.minLen {
			hashes[i] = h.Hash(key)
			continue
		}
		word := raw.Of(key).U64(uint64(offset) + n&uint64(offset>>63))
		hashes[i] = mix.Fold(mix.Fold(word^mix.K0, h.salt^mix.K1)^mix.K4, h.salt^mix.K3^n)
	}
}
