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

// All returns every record but tombstones. See Scan.
func (ix *Index) All() iter.Seq2[reader.Record, error] { return ix.Scan(reader.Bounds{}) }

// Range returns the records with from <= key < to. A nil bound is no bound. See Scan.
func (ix *Index) Range(from, to []byte) iter.Seq2[reader.Record, error] {
	return ix.Scan(reader.Bounds{From: from, To: to})
}

// Prefix returns the records whose keys begin with prefix. See Scan.
func (ix *Index) Prefix(prefix []byte) iter.Seq2[reader.Record, error] {
	return ix.Scan(reader.Bounds{Prefix: prefix})
}

// Scan is [reader.Map.Scan] for the folder. Sorted shards are merged in key order. Those of the
// other layouts come one after another, so the order of arrival holds only within a shard.
func (ix *Index) Scan(bounds reader.Bounds) iter.Seq2[reader.Record, error] {
	if len(ix.shards) == 1 || ix.shards[0].Info().Layout != format.Sorted {
		return inTurn(&ix.folder, 0, len(ix.shards), func(shard int) iter.Seq2[reader.Record, error] { return ix.shards[shard].Scan(bounds) })
	}
	return func(yield func(reader.Record, error) bool) {
		if err := ix.merge(bounds, yield); err != nil {
			yield(reader.Record{}, err)
		}
	}
}

// merge scans the shards as a stack, in which none hides another since no two share a key.
func (ix *Index) merge(bounds reader.Bounds, yield func(reader.Record, error) bool) error {
	stack, err := mmapidx.NewStack(ix.shards...)
	if err != nil {
		return err
	}
	defer stack.Close()
	snapshot, err := stack.Snapshot()
	if err != nil {
		return err
	}
	defer snapshot.Release()
	for r, err := range snapshot.Scan(bounds) {
		if ix.closed.Load() { // the snapshot would carry on
			return mmapidx.ErrClosed
		}
		if err != nil || !yield(r, nil) {
			return err
		}
	}
	return nil
}

// inTurn joins the sequences of the shards in [from, to). An error comes last.
func inTurn[T any](f *folder, from, to int, of func(shard int) iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for shard := from; shard < to; shard++ {
			for item, err := range of(shard) {
				if !yield(item, f.blame(shard, err)) || err != nil {
					return
				}
			}
		}
	}
}
