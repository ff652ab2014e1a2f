package shard

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/writer"
)

// Options configure a build of shards. The zero value, like a nil pointer, means the defaults.
type Options struct {
	// Options apply to every shard, but MemoryLimit and Progress are for the whole build. Hash or
	// Hasher also chooses the partition's hash. The metadata names "dovetail.shard" and
	// "dovetail.manifest" are reserved. With NoSync, a power cut may cost the old build and the new.
	writer.Options

	// Scheme says how a key's hash picks its shard. With Jump, HashAuto partitions by whole keys,
	// since what is learned can change with the input, and would move every key.
	Scheme Scheme
	// PartitionHasher, if set, is the partition's hash, such as that of an earlier build. It must be
	// keyed if Hasher is. The manifest holds a keyed hasher's secret, and the first release cannot
	// read it.
	PartitionHasher *keyhash.Hasher
	// Only lists the shards to build, from 0. Empty means all. Each has the same bytes as in a whole
	// build, so the whole input must still be added. The writer that finds the folder complete
	// publishes the manifest; for shards that are gathered by copying, see [Publish].
	Only []int
}

// resolve checks what package writer does not, and returns a copy with the defaults filled in.
func resolve(opts Options, shards int, kind format.Kind) (Options, error) {
	o := opts
	o.Only = slices.Compact(slices.Sorted(slices.Values(o.Only)))
	var problem string
	switch _, err := o.Scheme.MarshalText(); {
	case err != nil:
		problem = err.Error()
	case shards < 1 || shards > MaxShards:
		problem = fmt.Sprintf("%d shards: choose from 1 to %d", shards, MaxShards)
	case o.Hasher != nil && o.Hasher.Keyed() && o.PartitionHasher != nil && !o.PartitionHasher.Keyed():
		problem = "the hasher is keyed but the partition's is not, so chosen keys could crowd one shard: give a keyed one, or none"
	case kind == format.IntMap && o.PartitionHasher != nil && o.PartitionHasher.Learned():
		problem = "an intmap's keys are partitioned whole: give a hasher with no windows, or none"
	}
	if problem != "" {
		return o, fmt.Errorf("%w: %s", writer.ErrOption, problem)
	}
	for _, shard := range o.Only {
		if err := checkNumber(shard, shards); err != nil {
			return o, err
		}
	}
	o.Metadata = map[string]string{}
	for name, value := range opts.Metadata {
		if err := o.setMetadata(name, value); err != nil {
			return o, err
		}
	}
	o.MemoryLimit = rules.MemoryLimit(o.MemoryLimit)
	o.Workers = cmp.Or(o.Workers, runtime.GOMAXPROCS(0))
	return o, nil
}

func (o *Options) setMetadata(name, value string) error {
	if name == rules.ShardLabel || name == rules.ManifestLabel {
		return fmt.Errorf("%w: the metadata names %q and %q are reserved: choose others", writer.ErrOption, rules.ShardLabel, rules.ManifestLabel)
	}
	o.Metadata[name] = value
	return nil
}

// ordered reports whether the order of the records can change an answer.
func (o *Options) ordered() bool { return o.OnDuplicate != writer.Reject || o.Layout == format.Arrival }

func checkNumber(shard, shards int) error {
	if shard < 0 || shard >= shards {
		return fmt.Errorf("%w: there is no shard %d among %d: choose from 0 to %d", writer.ErrOption, shard, shards, shards-1)
	}
	return nil
}

// partitionHasher returns the partition's hash, unless that is learned. Nil reads whole keys.
func (o *Options) partitionHasher() *keyhash.Hasher { return cmp.Or(o.PartitionHasher, o.Hasher) }

// learns reports whether the partition's hash depends on the keys.
func (o *Options) learns(kind format.Kind) bool {
	return o.partitionHasher() == nil &&
		(o.Hash == writer.HashLearned || o.Hash == writer.HashAuto && kind == format.Map && o.Scheme == Multiply)
}

// learn returns the hasher for a partition of keys like the sample.
func (o *Options) learn(sample [][]byte, shards int) *keyhash.Hasher {
	if o.Scheme == Jump {
		shards = MaxShards // so that the number of shards has no part in what is learned
	}
	if result := keyhash.Train(sample, keyhash.ForPartition(shards)); result.Faster || o.Hash == writer.HashLearned {
		return result.Hasher
	}
	return nil
}
