package contender

import (
	"bytes"
	"context"
	"errors"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/objstorage/objstorageprovider"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

const pebbleFilter = bloom.FilterPolicy(10)

var pebbleTable = NewPebble("pebble", sstable.NoCompression, Padding{})

func writePebbleTable(path string, options sstable.WriterOptions, keys keyset.List, f filler) error {
	file, err := vfs.Default.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	// Rows answer point lookups a little faster than the newer columnar blocks do.
	options.TableFormat, options.FilterPolicy, options.IndexBlockSize = sstable.TableFormatPebblev4, pebbleFilter, 1<<30
	w := sstable.NewWriter(objstorageprovider.NewFileWritable(file), options)
	return errors.Join(f.addAll(keys, w.Set), w.Close(), pages.Sync(path))
}

// NewPebble returns one of Pebble's tables, read with no database around it.
func NewPebble(name string, compression *sstable.CompressionProfile, padding Padding) Contender {
	return Contender{
		Name: name, Slow: true,
		Settings: "one table read with no database around it, uncompressed row blocks under one index block, a 10-bit Bloom filter, a cache that holds it all, one iterator",
		Build: func(path string, keys keyset.List) error {
			return writePebbleTable(path, sstable.WriterOptions{Compression: compression}, keys, padding)
		},
		Open: func(path string, _ keyset.List) (Handle, error) {
			f, err := vfs.Default.Open(path)
			if err != nil {
				return Handle{}, err
			}
			readable, err := sstable.NewSimpleReadable(f)
			if err != nil {
				return Handle{}, errors.Join(err, f.Close())
			}
			cache := pebble.NewCache(8 << 30) // a limit, which it fills only as it reads
			defer cache.Unref()
			options := sstable.ReaderOptions{Filters: map[string]sstable.FilterPolicy{pebbleFilter.Name(): pebbleFilter}}
			options.CacheOpts.CacheHandle, options.CacheOpts.FileNum = cache.NewHandle(), 1
			release := options.CacheOpts.CacheHandle.Close
			table, err := sstable.NewReader(context.Background(), readable, options)
			if err != nil {
				release()
				return Handle{}, errors.Join(err, readable.Close())
			}
			return Handle{
				Get:   func(q keyset.Queries, answers []uint64) error { return pebbleGet(table, q, answers) },
				Close: func() error { defer release(); return table.Close() },
			}, nil
		},
	}
}

func pebbleGet(table *sstable.Reader, q keyset.Queries, answers []uint64) error {
	iter, err := table.NewIter(sstable.NoTransforms, nil, nil, sstable.AssertNoBlobHandles)
	if err != nil {
		return err
	}
	for i := range q.Keys {
		key := q.Keys[q.Turn(i, answers)]
		var value []byte
		if record := iter.SeekPrefixGE(key, key, 0); record != nil && bytes.Equal(record.K.UserKey, key) {
			value = record.InPlaceValue()
		}
		answers[i] = decode(value)
	}
	return iter.Close()
}
