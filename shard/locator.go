package shard

import (
	"slices"
	"sync/atomic"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// Locator is an open folder of locators. [reader.Locator] says which absent keys it passes. It is
// safe for concurrent use.
type Locator struct {
	folder
	local []*mmapidx.Locator       // nil behind an Opener
	bases atomic.Pointer[[]uint64] // each shard's first slot, once known; all zero if there are values
}

// locatorFile is a shard of a Locator.
type locatorFile interface {
	GetBatch(keys [][]byte, values []uint64, found []bool) error
}

// OpenLocator is [Open] for locators.
func OpenLocator(dir string, opts *mmapidx.Options) (_ *Locator, err error) {
	l := new(Locator)
	l.local, err = openLocal(&l.folder, dir, format.Locator, opts, mmapidx.OpenLocator)
	if shard := slices.IndexFunc(l.local, func(s *mmapidx.Locator) bool { return s.Len() > 0 }); shard >= 0 {
		_, err = l.base(shard) // now, so that no lookup allocates
	}
	return unlessFailed(l, err)
}

// OpenLocatorAt is [OpenAt] for locators. If they have no values, the first key that is found opens
// every shard, since a slot depends on how many keys the others have.
func OpenLocatorAt(m Manifest, open Opener, opts *reader.Options) (*Locator, error) {
	l := new(Locator)
	return unlessFailed(l, openLazily(&l.folder, m, open, format.Locator, opts, reader.NewLocatorAt))
}

// Get returns the value of key or, if the locators have no values, its slot in [0, Len()). Each
// shard's slots follow those of the one before.
func (l *Locator) Get(key []byte) (value uint64, ok bool, err error) {
	shard := l.part.Shard(key)
	var far *reader.Locator
	if l.local != nil {
		value, ok, err = l.local[shard].Get(key)
	} else if far, err = fileAs[*reader.Locator](&l.folder, shard); err == nil {
		value, ok, err = far.Get(key)
	}
	if !ok {
		return 0, false, l.blame(shard, err)
	}
	base, err := l.base(shard)
	if err != nil {
		return 0, false, err
	}
	return value + base, true, nil
}

// base returns what is added to a shard's answers. The shard must have a key, since an empty one
// does not say whether there are values.
func (l *Locator) base(shard int) (uint64, error) {
	if bases := l.bases.Load(); bases != nil {
		return (*bases)[shard], nil
	}
	file, err := l.file(shard)
	if err != nil {
		return 0, err
	}
	bases := make([]uint64, l.part.Shards())
	if !file.Info().HasValues {
		if err := l.OpenShards(); err != nil {
			return 0, err
		}
		for i, before := range l.reachable()[:len(bases)-1] {
			bases[i+1] = bases[i] + before.Len()
		}
	}
	l.bases.Store(&bases)
	return bases[shard], nil
}

// GetBatch is [mmapidx.Locator.GetBatch] for the folder.
//
//go:noinline
func (l *Locator) GetBatch(keys [][]byte, values []uint64, found []bool) error {
	return batch(l, &byteBatches, keys, answers{numbers: values, found: found}, min(len(values), len(found)))
}

func (l *Locator) ask(shard int, keys [][]byte, to answers) error {
	file, err := fileAs[locatorFile](&l.folder, shard)
	if err == nil {
		err = file.GetBatch(keys, to.numbers, to.found)
	}
	if err != nil || !slices.Contains(to.found, true) {
		return err
	}
	base, err := l.base(shard)
	for i, found := range to.found {
		if found {
			to.numbers[i] += base
		}
	}
	return err
}
