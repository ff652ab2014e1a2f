package shard

import (
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// Filter is an open folder of filters. [reader.Filter] says which absent keys it passes. It is safe
// for concurrent use.
type Filter struct {
	folder
	local []*mmapidx.Filter // nil behind an Opener
}

// filterFile is a shard of a Filter.
type filterFile interface {
	ContainsBatch(keys [][]byte, found []bool) error
}

// OpenFilter is [Open] for filters.
func OpenFilter(dir string, opts *mmapidx.Options) (_ *Filter, err error) {
	f := new(Filter)
	f.local, err = openLocal(&f.folder, dir, format.Filter, opts, mmapidx.OpenFilter)
	return unlessFailed(f, err)
}

// OpenFilterAt is [OpenAt] for filters.
func OpenFilterAt(m Manifest, open Opener, opts *reader.Options) (*Filter, error) {
	f := new(Filter)
	return unlessFailed(f, openLazily(&f.folder, m, open, format.Filter, opts, reader.NewFilterAt))
}

// Contains reports whether key may be in the set. False is certain.
func (f *Filter) Contains(key []byte) (ok bool, err error) {
	shard := f.part.Shard(key)
	var far *reader.Filter
	if f.local != nil {
		ok, err = f.local[shard].Contains(key)
	} else if far, err = fileAs[*reader.Filter](&f.folder, shard); err == nil {
		ok, err = far.Contains(key)
	}
	return ok, f.blame(shard, err)
}

// ContainsBatch is [mmapidx.Filter.ContainsBatch] for the folder.
//
//go:noinline
func (f *Filter) ContainsBatch(keys [][]byte, found []bool) error {
	return batch(f, &byteBatches, keys, answers{found: found}, len(found))
}

func (f *Filter) ask(shard int, keys [][]byte, to answers) error {
	file, err := fileAs[filterFile](&f.folder, shard)
	if err != nil {
		return err
	}
	return file.ContainsBatch(keys, to.found)
}
