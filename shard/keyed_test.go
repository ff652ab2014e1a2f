package shard_test

import (
	"bytes"
	"encoding/binary"
	"path/filepath"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

var keyed = keyhash.NewKeyed([16]byte([]byte("a sixteen secret")))

func TestKeyedFoldersHaveTheNewerManifest(t *testing.T) {
	for _, kind := range kinds {
		for _, scheme := range []shard.Scheme{shard.Multiply, shard.Jump} {
			r := recipe{kind, 3, span(0, 500), shard.Options{Scheme: scheme, Options: writer.Options{Hasher: keyed}}}
			if kind == format.IntMap {
				r.opts.Hasher, r.opts.PartitionHasher = nil, keyed
			}
			dir := r.build(t)
			r.check(t, dir)
			text := read(t, filepath.Join(dir, manifestName))
			if !bytes.HasPrefix(text, []byte("dovetail shards 2\n")) || !manifestOf(t, dir).Partitioner.Hasher().Equal(keyed) {
				t.Errorf("%v: %s", kind, text)
			}
		}
	}
}

func TestChosenKeysCrowdOnlyAnUnkeyedPartition(t *testing.T) {
	const shards, keys = 4, 400
	fullest := func(h *keyhash.Hasher) (most uint64) {
		dir := t.TempDir()
		w, err := shard.Create(dir, shards, &shard.Options{Options: writer.Options{Hasher: h}})
		must(t, err)
		for i := range uint64(keys) {
			// The first two words cancel the seed.
			key, _ := binary.Append(nil, binary.LittleEndian, []uint64{mix.K0, mix.K2, i})
			must(t, w.Add(key, nil))
		}
		must(t, w.Finish(t.Context()))
		for _, info := range open(t, dir).(*shard.Index).Shards() {
			most = max(most, info.Keys)
		}
		return most
	}
	if seeded, secret := fullest(new(keyhash.Hasher).WithSeed(99)), fullest(keyed); seeded != keys || secret > 2*keys/shards {
		t.Errorf("of %d keys, one shard has %d with a seed, and %d with a secret", keys, seeded, secret)
	}
}
