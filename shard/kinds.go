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
	shards []*mmapidx.IntMap
}

// OpenIntMap is [Open] for intmaps.
func OpenIntMap(dir string, opts *mmapidx.Options) (_ *IntMap, err error) {
	m := new(IntMap)
	if m.shards, err = open(&m.folder, dir, format.IntMap, opts, mmapidx.OpenIntMap); err != nil {
		return nil, err
	}
	return m, nil
}

// Get returns the value of key.
func (m *IntMap) Get(key uint64) (value uint64, ok bool, err error) {
	shard := m.part.ShardInt(key)
	if value, ok, err = m.shards[shard].Get(key); err != nil {
		err = m.blame(shard, err)
	}
	return value, ok, err
}

// GetBatch is [mmapidx.IntMap.GetBatch] for the folder.
func (m *IntMap) GetBatch(keys, values []uint64, found []bool) error {
	if err := checkRoom(len(keys), len(values)); err != nil {
		clear(found[:min(len(keys), len(found))])
		return err
	}
	partition := func(keys []uint64, shards []int) {
		for i, key := range keys {
			shards[i] = m.part.ShardInt(key)
		}
	}
	return batch(&m.folder, &intBatches, keys, found, partition, func(shard int, s *sorter[uint64], places []uint16) error {
		err := m.shards[shard].GetBatch(s.keys[:len(places)], s.numbers[:], s.found[:])
		scatter(values[s.start:], s.numbers[:], places)
		scatter(found[s.start:], s.found[:], places)
		return err
	})
}

// All returns every record, in no useful order. An error comes last.
func (m *IntMap) All() iter.Seq2[reader.IntRecord, error] {
	return inTurn(&m.folder, 0, len(m.shards), func(shard int) iter.Seq2[reader.IntRecord, error] { return m.shards[shard].All() })
}

// Locator is an open folder of locators. [reader.Locator] says which absent keys it passes. It is
// safe for concurrent use.
type Locator struct {
	folder
	shards []*mmapidx.Locator
	bases  []uint64 // each shard's first slot; all zero if there are values
}

// OpenLocator is [Open] for locators.
func OpenLocator(dir string, opts *mmapidx.Options) (_ *Locator, err error) {
	l := new(Locator)
	if l.shards, err = open(&l.folder, dir, format.Locator, opts, mmapidx.OpenLocator); err != nil {
		return nil, err
	}
	l.bases = make([]uint64, len(l.shards))
	if !l.Info().HasValues {
		for shard, before := range l.shards[:len(l.shards)-1] {
			l.bases[shard+1] = l.bases[shard] + before.Len()
		}
	}
	return l, nil
}

// Get returns the value of key or, if the locators have no values, its slot in [0, Len()). Each
// shard's slots follow those of the one before.
func (l *Locator) Get(key []byte) (value uint64, ok bool, err error) {
	shard := l.part.Shard(key)
	if value, ok, err = l.shards[shard].Get(key); !ok {
		return 0, false, l.blame(shard, err)
	}
	return value + l.bases[shard], true, nil
}

// GetBatch is [mmapidx.Locator.GetBatch] for the folder.
func (l *Locator) GetBatch(keys [][]byte, values []uint64, found []bool) error {
	if err := checkRoom(len(keys), len(values)); err != nil {
		clear(found[:min(len(keys), len(found))])
		return err
	}
	return batch(&l.folder, &byteBatches, keys, found, l.part.ShardBatch, func(shard int, s *sorter[[]byte], places []uint16) error {
		err := l.shards[shard].GetBatch(s.keys[:len(places)], s.numbers[:], s.found[:])
		for i := range places {
			if s.found[i] {
				s.numbers[i] += l.bases[shard]
			}
		}
		scatter(values[s.start:], s.numbers[:], places)
		scatter(found[s.start:], s.found[:], places)
		return err
	})
}

// Filter is an open folder of filters. [reader.Filter] says which absent keys it passes. It is safe
// for concurrent use.
type Filter struct {
	folder
	shards []*mmapidx.Filter
}

// OpenFilter is [Open] for filters.
func OpenFilter(dir string, opts *mmapidx.Options) (_ *Filter, err error) {
	f := new(Filter)
	if f.shards, err = open(&f.folder, dir, format.Filter, opts, mmapidx.OpenFilter); err != nil {
		return nil, err
	}
	return f, nil
}

// Contains reports whether key may be in the set. False is certain.
func (f *Filter) Contains(key []byte) (ok bool, err error) {
	shard := f.part.Shard(key)
	if ok, err = f.shards[shard].Contains(key); err != nil {
		err = f.blame(shard, err)
	}
	return ok, err
}

// ContainsBatch is [mmapidx.Filter.ContainsBatch] for the folder.
func (f *Filter) ContainsBatch(keys [][]byte, found []bool) error {
	return batch(&f.folder, &byteBatches, keys, found, f.part.ShardBatch, func(shard int, s *sorter[[]byte], places []uint16) error {
		err := f.shards[shard].ContainsBatch(s.keys[:len(places)], s.found[:])
		scatter(found[s.start:], s.found[:], places)
		return err
	})
}
