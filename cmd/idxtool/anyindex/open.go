// Package anyindex gives idxtool one way to open, and one to build, an index of any kind, whether
// it is a file or a folder of shards. It is outside idxtool's internal folder only so that the
// project's tests and benchmark can use it too, and it may change in any release.
package anyindex

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
)

// Contents is what an index of any kind offers, wherever its bytes are. It is also one of Map,
// IntMap, Locator and Filter, and a folder is Sharded as well.
type Contents interface {
	Len() uint64
	Info() reader.Info
	Metadata() (map[string]string, error)
	Verify(context.Context) error
}

// Index is an open file or folder.
type Index interface {
	Contents
	Close() error
}

// Map is an open map.
type Map interface {
	Get(key []byte) ([]byte, bool, error)
	GetBatch(keys, values [][]byte) error
	Lookup(key []byte) ([]byte, reader.State, error)
	Values(key []byte) iter.Seq2[[]byte, error]
	Scan(reader.Bounds) iter.Seq2[reader.Record, error]
	Floor(key []byte) (reader.Record, bool, error)
	LongestPrefix(key []byte) (reader.Record, bool, error)
}

// IntMap is an open intmap.
type IntMap interface {
	Get(key uint64) (uint64, bool, error)
	GetBatch(keys, values []uint64, found []bool) error
	All() iter.Seq2[reader.IntRecord, error]
}

// Locator is an open locator.
type Locator interface {
	Get(key []byte) (uint64, bool, error)
	GetBatch(keys [][]byte, values []uint64, found []bool) error
}

// Filter is an open filter.
type Filter interface {
	Contains(key []byte) (bool, error)
	ContainsBatch(keys [][]byte, found []bool) error
}

// Sharded is an open folder of shards.
type Sharded interface {
	Index
	OpenShards() error
	Shards() []reader.Info
	Manifest() shard.Manifest
}

var (
	_, _, _, _ Contents = (*reader.Map)(nil), (*reader.IntMap)(nil), (*reader.Locator)(nil), (*reader.Filter)(nil)

	_, _, _ Map     = (*reader.Map)(nil), (*mmapidx.Index)(nil), (*shard.Index)(nil)
	_, _, _ IntMap  = (*reader.IntMap)(nil), (*mmapidx.IntMap)(nil), (*shard.IntMap)(nil)
	_, _, _ Locator = (*reader.Locator)(nil), (*mmapidx.Locator)(nil), (*shard.Locator)(nil)
	_, _, _ Filter  = (*reader.Filter)(nil), (*mmapidx.Filter)(nil), (*shard.Filter)(nil)
	_       Sharded = (*shard.Index)(nil)
)

// Open opens the file or the folder at path.
func Open(path string, opts *mmapidx.Options) (Index, error) {
	stat, err := os.Stat(path)
	switch {
	case err != nil:
		return nil, err
	case stat.IsDir():
		return openFolder(path, opts)
	case !stat.Mode().IsRegular():
		return nil, &fs.PathError{Op: "open", Path: path, Err: errors.New("an index must be a regular file, not a pipe or a device")}
	}
	info, err := Inspect(path)
	if err != nil {
		return nil, err
	}
	return OpenFile(info.Kind, path, opts)
}

// OpenFile opens the file at path as the given kind.
func OpenFile(kind format.Kind, path string, opts *mmapidx.Options) (Index, error) {
	c, err := constructorsOf(kind)
	if err != nil {
		return nil, err
	}
	return c.openFile(path, opts)
}

func openFolder(dir string, opts *mmapidx.Options) (Index, error) {
	manifest, err := shard.ReadManifest(dir)
	if err != nil {
		return nil, err
	}
	c, err := constructorsOf(manifest.Kind)
	if err != nil {
		return nil, err
	}
	return c.openFolder(dir, opts)
}

// Inspect describes the file at path.
func Inspect(path string) (reader.Info, error) {
	file, err := os.Open(path)
	if err != nil {
		return reader.Info{}, err
	}
	defer file.Close()
	stat, err := file.Stat()
	if err != nil {
		return reader.Info{}, err
	}
	info, err := reader.Inspect(file, stat.Size())
	if err != nil {
		return info, fmt.Errorf("%s: %w", path, err)
	}
	return info, nil
}

// Files returns the index files that make up ix, which was opened at path.
func Files(ix Index, path string) (files []string) {
	folder, ok := ix.(Sharded)
	if !ok {
		return []string{path}
	}
	manifest := folder.Manifest()
	for i := range manifest.Partitioner.Shards() {
		files = append(files, filepath.Join(path, manifest.FileName(i)))
	}
	return files
}
