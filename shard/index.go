package shard

import (
	"iter"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// Index is an open folder of maps. It answers as an [mmapidx.Index] does, or as a [reader.Map] if it
// came from [OpenAt], and the slices that it returns last as long as theirs. It is safe for
// concurrent use.
type Index struct {
	folder
	local []*mmapidx.Index // nil behind an Opener

	stacked retried[stack]
}

// mapFile is a shard of an Index.
type mapFile interface {
	anyFile
	GetBatch(keys, values [][]byte) error
	Values(key []byte) iter.Seq2[[]byte, error]
	Scan(bounds reader.Bounds) iter.Seq2[reader.Record, error]
	KeyRange() (first, last []byte, err error)
	EstimateBytes(from, to []byte) (int64, error)
}

// Open opens the folder of maps at dir, and checks that each shard is the one that the manifest
// calls for. The options apply to every shard, but the cache and Progress are for all together.
// A later build into the folder changes nothing for an open index.
func Open(dir string, opts *mmapidx.Options) (_ *Index, err error) {
	ix := new(Index)
	ix.local, err = openLocal(&ix.folder, dir, format.Map, opts, mmapidx.Open)
	return unlessFailed(ix, err)
}

// OpenAt is [Open] for a folder that may be far away, whose manifest [ReadManifestAt] has read. It
// reads nothing. A shard is opened, and checked against the manifest, when a key first needs it; if
// that fails, the next key tries again. A batch opens and asks its shards concurrently. Whatever
// needs the keys in order opens every shard.
//
// A later build removes the shards of this one. Lookups then fail, and are never wrong.
func OpenAt(m Manifest, open Opener, opts *reader.Options) (*Index, error) {
	ix := new(Index)
	return unlessFailed(ix, openLazily(&ix.folder, m, open, format.Map, opts, reader.NewAt))
}

func unlessFailed[T any](made *T, err error) (*T, error) {
	if err != nil {
		return nil, err
	}
	return made, nil
}

// Get is [mmapidx.Index.Get] for the folder.
func (ix *Index) Get(key []byte) (value []byte, ok bool, err error) {
	shard := ix.part.Shard(key)
	var far *reader.Map
	if ix.local != nil {
		value, ok, err = ix.local[shard].Get(key)
	} else if far, err = fileAs[*reader.Map](&ix.folder, shard); err == nil {
		value, ok, err = far.Get(key)
	}
	return value, ok, ix.blame(shard, err)
}

// Lookup is [mmapidx.Index.Lookup] for the folder.
func (ix *Index) Lookup(key []byte) (value []byte, state reader.State, err error) {
	shard := ix.part.Shard(key)
	var far *reader.Map
	if ix.local != nil {
		value, state, err = ix.local[shard].Lookup(key)
	} else if far, err = fileAs[*reader.Map](&ix.folder, shard); err == nil {
		value, state, err = far.Lookup(key)
	}
	return value, state, ix.blame(shard, err)
}

// AppendGet is [mmapidx.Index.AppendGet] for the folder.
func (ix *Index) AppendGet(buf, key []byte) (value []byte, ok bool, err error) {
	shard := ix.part.Shard(key)
	var far *reader.Map
	if ix.local != nil {
		buf, ok, err = ix.local[shard].AppendGet(buf, key)
	} else if far, err = fileAs[*reader.Map](&ix.folder, shard); err == nil {
		buf, ok, err = far.AppendGet(buf, key)
	}
	return buf, ok, ix.blame(shard, err)
}

// GetBatch is [mmapidx.Index.GetBatch] for the folder. In memory, it gains most with dozens of keys
// for each shard.
//
//go:noinline
func (ix *Index) GetBatch(keys, values [][]byte) error {
	return batch(ix, &byteBatches, keys, answers{values: values}, len(values))
}

func (ix *Index) ask(shard int, keys [][]byte, to answers) error {
	file, err := fileAs[mapFile](&ix.folder, shard)
	if err != nil {
		return err
	}
	return file.GetBatch(keys, to.values)
}

// Values is [mmapidx.Index.Values] for the folder.
func (ix *Index) Values(key []byte) iter.Seq2[[]byte, error] {
	shard := ix.part.Shard(key)
	return inTurn(&ix.folder, shard, shard+1, func(file mapFile) iter.Seq2[[]byte, error] { return file.Values(key) })
}
