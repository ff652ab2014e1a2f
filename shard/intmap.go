package shard

import (
	"iter"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// IntMap is an open folder of intmaps. It is safe for concurrent use.
type IntMap struct {
	folder
	local []*mmapidx.IntMap // nil behind an Opener
}

// intMapFile is a shard of an IntMap.
type intMapFile interface {
	GetBatch(keys, values []uint64, found []bool) error
	All() iter.Seq2[reader.IntRecord, error]
}

// OpenIntMap is [Open] for intmaps.
func OpenIntMap(dir string, opts *mmapidx.Options) (_ *IntMap, err error) {
	m := new(IntMap)
	m.local, err = openLocal(&m.folder, dir, format.IntMap, opts, mmapidx.OpenIntMap)
	return unlessFailed(m, err)
}

// OpenIntMapAt is [OpenAt] for intmaps.
func OpenIntMapAt(manifest Manifest, open Opener, opts *reader.Options) (*IntMap, error) {
	m := new(IntMap)
	return unlessFailed(m, openLazily(&m.folder, manifest, open, format.IntMap, opts, reader.NewIntMapAt))
}

// Get returns the value of key.
func (m *IntMap) Get(key uint64) (value uint64, ok bool, err error) {
	shard := m.part.ShardInt(key)
	var far *reader.IntMap
	if m.local != nil {
		value, ok, err = m.local[shard].Get(key)
	} else if far, err = fileAs[*reader.IntMap](&m.folder, shard); err == nil {
		value, ok, err = far.Get(key)
	}
	return value, ok, m.blame(shard, err)
}

// GetBatch is [mmapidx.IntMap.GetBatch] for the folder.
//
//go:noinline
func (m *IntMap) GetBatch(keys, values []uint64, found []bool) error {
	return batch(m, &intBatches, keys, answers{numbers: values, found: found}, min(len(values), len(found)))
}

func (m *IntMap) route(keys []uint64, shards []int) {
	for i, key := range keys {
		shards[i] = m.part.ShardInt(key)
	}
}

func (m *IntMap) ask(shard int, keys []uint64, to answers) error {
	file, err := fileAs[intMapFile](&m.folder, shard)
	if err != nil {
		return err
	}
	return file.GetBatch(keys, to.numbers, to.found)
}

// All returns every record, in no useful order. An error comes last.
func (m *IntMap) All() iter.Seq2[reader.IntRecord, error] {
	return inTurn(&m.folder, 0, m.part.Shards(), intMapFile.All)
}
