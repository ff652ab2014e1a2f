package contender

import (
	"math/bits"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/keyhash"
)

// Partition returns loops that answer with each key's shard.
func Partition(hasher *keyhash.Hasher, shards int) (Handle, error) {
	return Handle{
		Get: func(q keyset.Queries, answers []uint64) error {
			for i, key := range q.Keys {
				answers[i], _ = bits.Mul64(hasher.Hash(key), uint64(shards))
			}
			return nil
		},
	}, nil
}
