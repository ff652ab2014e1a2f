package shard

import (
	"cmp"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// Place ranks named nodes for a shard by rendezvous hashing. The first should hold the shard, and
// the next ones its replicas. Adding or removing a node never changes the order of the others, so
// only the shards that it gains or loses move.
//
// The result is a new slice with each name once. It does not depend on the order of nodes, and is
// the same on every platform and in every release.
func Place(shard int, nodes []string) []string {
	scores := make(map[string]uint64, len(nodes))
	var digest xxhash.Digest
	for _, node := range nodes {
		digest.ResetWithSeed(uint64(shard))
		_, _ = digest.WriteString(node) // cannot fail
		scores[node] = digest.Sum64()
	}
	ranked := slices.Clone(nodes)
	slices.SortFunc(ranked, func(a, b string) int { return cmp.Or(cmp.Compare(scores[b], scores[a]), cmp.Compare(a, b)) })
	return slices.Compact(ranked)
}
