package shard

import (
	"iter"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// Index is an open folder of maps. It answers as an [mmapidx.Index] does: lookups allocate nothing,
// and the slices that they return are read-only and valid until Close. It is safe for concurrent use.
type Index struct {
	folder
	shards []*mmapidx.Index
}

// Open opens the folder of maps at dir, and checks that each shard is the one that the manifest
// calls for. The options apply to every shard, but CacheSize and Progress are for all together.
// A later build into the folder changes nothing for an open index.
func Open(dir string, opts *mmapidx.Options) (_ *Index, err error) {
	ix := new(Index)
	if ix.shards, err = open(&ix.folder, dir, format.Map, opts, mmapidx.Open); err != nil {
		return nil, err
	}
	return ix, nil
}

// Get is [mmapidx.Index.Get] for the folder.
func (ix *Index) Get(key []byte) (value []byte, ok bool, err error) {
	shard := ix.part.Shard(key)
	if value, ok, err = ix.shards[shard].Get(key); err != nil {
		err = ix.blame(shard, err)
	}
	return value, ok, err
}

// Lookup is [mmapidx.Index.Lookup] for the folder.
func (ix *Index) Lookup(key []byte) (value []byte, state reader.State, err error) {
	shard := ix.part.Shard(key)
	if value, state, err = ix.shards[shard].Lookup(key); err != nil {
		err = ix.blame(shard, err)
	}
	return value, state, err
}

// AppendGet is [mmapidx.Index.AppendGet] for the folder.
func (ix *Index) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	shard := ix.part.Shard(key)
	if value, ok, err = ix.shards[shard].AppendGet(buf, key); err != nil {
		err = ix.blame(shard, err)
	}
	return value, ok, err
}

// GetBatch is [mmapidx.Index.GetBatch] for the folder. It gains most with dozens of keys for each shard.
func (ix *Index) GetBatch(keys, values [][]byte) error {
	return batch(&ix.folder, &byteBatches, keys, values, ix.part.ShardBatch, func(shard int, s *sorter[[]byte], places []uint16) error {
		got := s.values[:len(places)]
		defer clear(got)
		err := ix.shards[shard].GetBatch(s.keys[:len(places)], got)
		scatter(values[s.start:], got, places)
		return err
	})
}

// Values is [mmapidx.Index.Values] for the folder.
func (ix *Index) Values(key []byte) iter.Seq2[[]byte, error] {
	shard := ix.part.Shard(key)
	return inTurn(&ix.folder, shard, shard+1, func(int) iter.Seq2[[]byte, error] { return ix.shards[shard].Values(key) })
}
