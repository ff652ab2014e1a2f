// Package shard spreads an index over a folder of files, and opens that folder as one index.
//
// A shard is an ordinary Dovetail file that holds the keys which a [Partitioner] sends to it.
// A build is the shards made from one input with one set of options. A folder's manifest names its
// current build, and is published last, so a reader finds the old build or the new one, whole.
//
// [Create] and its siblings work as package writer's do, and [Open] and its siblings as
// those of package mmapidx. [OpenAt] reads a folder that is elsewhere, and a [Plan] spreads a build
// over the workers of an engine. [Partitioner] and [Place] are also useful alone.
// spec/SHARDS.md gives the bytes and the arithmetic.
package shard

import (
	"fmt"
	"math"
	"math/bits"

	"github.com/dovetail/dovetail/internal/enum"
	"github.com/dovetail/dovetail/keyhash"
)

// Scheme says how a hash picks a shard.
type Scheme uint8

// The schemes.
const (
	// Multiply costs one multiplication. A change in the number of shards moves many keys.
	Multiply Scheme = iota
	// Jump is a jump consistent hash, which costs about ln(shards) divisions. Adding shards moves
	// only the keys that the new shards take, as long as the hasher stays the same.
	Jump
)

var schemes = enum.New[Scheme]("scheme", "multiply", "jump")

// String returns "multiply" or "jump".
func (s Scheme) String() string { return schemes.Name(s) }

// MarshalText returns the same word as String.
func (s Scheme) MarshalText() ([]byte, error) { return schemes.Marshal(s) }

// UnmarshalText accepts the words that String returns.
func (s *Scheme) UnmarshalText(text []byte) error { return schemes.Unmarshal(s, text) }

// seedApart is "shards" in ASCII. The keys of one shard have alike hashes, which would crowd a
// table in that shard if it used the same seed.
const seedApart = 0x736861726473

// Partitioner sends each key to one of a number of shards. Its answers are the same on every
// platform and in every release. It allocates nothing, and is safe for concurrent use.
type Partitioner struct {
	hasher keyhash.Hasher // seeded apart
	shards uint64
	scheme Scheme
}

// NewPartitioner returns a partitioner into 1 to 2^31-1 shards. A nil hasher reads whole keys; for
// a learned one, train to [keyhash.ForPartition]. The partitioner derives a seed of its own from
// h's, so h may also serve the tables inside the shards.
func NewPartitioner(shards int, scheme Scheme, h *keyhash.Hasher) (*Partitioner, error) {
	if shards < 1 || shards > math.MaxInt32 {
		return nil, fmt.Errorf("%d shards: choose from 1 to %d", shards, math.MaxInt32)
	}
	if _, err := scheme.MarshalText(); err != nil {
		return nil, err
	}
	if h == nil {
		h = new(keyhash.Hasher)
	}
	return &Partitioner{*h.WithSeed(h.Seed() ^ seedApart), uint64(shards), scheme}, nil
}

// Shards returns the number of shards.
func (p *Partitioner) Shards() int { return int(p.shards) }

// Scheme returns the scheme.
func (p *Partitioner) Scheme() Scheme { return p.scheme }

// Hasher returns a hasher equal to the one that p was made from.
func (p *Partitioner) Hasher() *keyhash.Hasher { return p.hasher.WithSeed(p.hasher.Seed() ^ seedApart) }

// Shard returns the shard of key, from 0.
func (p *Partitioner) Shard(key []byte) int { return p.pick(p.hasher.Hash(key)) }

// ShardInt returns the shard of an intmap's key: that of its eight bytes, little-endian.
func (p *Partitioner) ShardInt(key uint64) int {
	b := intKeyBytes(key)
	return p.Shard(b[:])
}

// ShardBatch sets shards[i] to the shard of keys[i], faster than Shard would. It panics if shards
// is shorter than keys.
func (p *Partitioner) ShardBatch(keys [][]byte, shards []int) {
	shards = shards[:len(keys):len(shards)]
	var buf [64]uint64
	for len(keys) > 0 {
		n := min(len(keys), len(buf))
		hashes, out, count := buf[:n], shards[:n], p.shards
		p.hasher.HashBatch(keys[:n], hashes)
		if p.scheme == Jump {
			for i, hash := range hashes {
				out[i] = jump(hash, count)
			}
		} else {
			for i, hash := range hashes {
				out[i] = multiply(hash, count)
			}
		}
		keys, shards = keys[n:], shards[n:]
	}
}

func (p *Partitioner) pick(hash uint64) int {
	if p.scheme == Jump {
		return jump(hash, p.shards)
	}
	return multiply(hash, p.shards)
}

func multiply(hash, shards uint64) int {
	shard, _ := bits.Mul64(hash, shards)
	return int(shard)
}

// jump follows a key from shard to shard as their number grows, which is Lamping and Veach's idea:
// from shard s it next moves to (s+1)/r, for a random r in (0, 1]. Here r is a whole number of
// 2^-32ths, so that no processor's rounding has a say.
func jump(hash, shards uint64) int {
	const multiplier = 6364136223846793005 // Knuth's, for a congruential generator modulo 2^64
	var shard uint64
	for {
		hash = hash*multiplier + 1
		r, scaled := hash>>32+1, (shard+1)<<32
		if scaled >= shards*r { // spares the last division
			return int(shard)
		}
		shard = scaled / r
	}
}
