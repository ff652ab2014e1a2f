package contender

import (
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/shard"
)

// Partition returns loops that answer with each key's shard.
func Partition(hasher *keyhash.Hasher, shards int) (Handle, error) {
	p, err := shard.NewPartitioner(shards, shard.Multiply, hasher)
	get := func(q keyset.Queries, answers []uint64) error {
		for i := range q.Keys {
			key := q.Keys[q.Turn(i, answers)]
			answers[i] = uint64(p.Shard(key))
		}
		return nil
	}
	batch := func(q keyset.Queries, answers []uint64) error {
		var chosen [BatchSize]int
		for from := 0; from < len(answers); from += BatchSize {
			n := min(BatchSize, len(answers)-from)
			p.ShardBatch(q.Keys[from:from+n], chosen[:n])
			for i, s := range chosen[:n] {
				answers[from+i] = uint64(s)
			}
		}
		return nil
	}
	return Handle{Get: get, Batch: batch}, err
}
