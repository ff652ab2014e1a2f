package main

import (
	"fmt"
	"slices"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/keyhash"
)

const shardCount = 16

func shardsSuite(b *bench) error {
	var rows [][]string
	err := b.eachSet([]string{"polish", "english", "paths", "uuid10m"}, func(set *keyset.Set) error {
		learned := trainForShards(set)
		row := []string{set.Name, describeHash(learned)}
		for i, hasher := range []*keyhash.Hasher{learned, {}} {
			off, err := imbalance(set, hasher)
			if err != nil {
				return err
			}
			row = append(row, report.Number(100*off)+"%")
			b.AtMost(fmt.Sprintf("The furthest of %d shards from the mean, %s hash", shardCount, []string{"learned", "full"}[i]), 5, "%", set.Name, timing.Sample{100 * off})
		}
		rows = append(rows, row)
		return nil
	})
	b.Table(fmt.Sprintf("The furthest of %d shards from their mean size", shardCount), []string{"", "Training chose", "Learned", "Full"}, rows)
	return err
}

func trainForShards(set *keyset.Set) *keyhash.Hasher {
	var sampler keyhash.Sampler
	for i := range set.Keys.Len() {
		sampler.Add(set.Keys.At(i))
	}
	return keyhash.Train(sampler.Keys(), keyhash.ForPartition(shardCount)).Hasher
}

func imbalance(set *keyset.Set, hasher *keyhash.Hasher) (float64, error) {
	h, err := contender.Partition(hasher, shardCount)
	if err != nil {
		return 0, err
	}
	shards, err := contender.Answers(h.Get, set.Keys)
	sizes := make([]float64, shardCount)
	for _, shard := range shards {
		sizes[shard]++
	}
	mean := float64(len(shards)) / shardCount
	return max(slices.Max(sizes)-mean, mean-slices.Min(sizes)) / mean, err
}
