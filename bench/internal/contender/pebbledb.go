package contender

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/dovetail/dovetail/bench/internal/keyset"
)

// PebbleDBSettings describes what OpenPebbleDB opens.
const PebbleDBSettings = "a whole database with the same tables ingested and no compactions; uncompressed row blocks, " +
	"a 10-bit Bloom filter that is used in every level, a cache that holds it all, one iterator"

type quiet struct{ pebble.Logger }

func (quiet) Infof(string, ...any) {} // the signature is Pebble's

// OpenPebbleDB makes a database in a folder, with a table for each share of the keys, oldest first.
// Closing it removes the folder.
func OpenPebbleDB(folder string, keys keyset.List, shares []Share) (Handle, error) {
	options := &pebble.Options{
		CacheSize: 8 << 30, DisableAutomaticCompactions: true, L0StopWritesThreshold: 1000,
		FormatMajorVersion: pebble.FormatNewest, Logger: quiet{pebble.DefaultLogger},
	}
	for i := range options.Levels {
		options.Levels[i].FilterPolicy = pebbleFilter
	}
	db, err := pebble.Open(folder, options)
	if err != nil {
		return Handle{}, err
	}
	closeDB := func() error { return errors.Join(db.Close(), os.RemoveAll(folder)) }
	for i, share := range shares {
		table := fmt.Sprint(folder, "-", i)
		err := writePebbleTable(table, sstable.WriterOptions{Compression: sstable.NoCompression}, keys, share)
		if err == nil {
			err = db.Ingest(context.Background(), []string{table})
		}
		if err != nil {
			return Handle{}, errors.Join(err, closeDB())
		}
	}
	iterate := func(use func(*pebble.Iterator)) error {
		iter, err := db.NewIter(&pebble.IterOptions{UseL6Filters: true})
		if err != nil {
			return err
		}
		use(iter)
		return iter.Close()
	}
	get := func(q keyset.Queries, answers []uint64) error {
		return iterate(func(iter *pebble.Iterator) {
			for i := range q.Keys {
				var value []byte
				if iter.SeekPrefixGE(q.Keys[q.Turn(i, answers)]) {
					value = iter.Value()
				}
				answers[i] = decode(value)
			}
		})
	}
	read := func(q keyset.Queries, records int, sums []uint64) error {
		return iterate(func(iter *pebble.Iterator) {
			for i, key := range q.Keys {
				var sum uint64
				for ok, left := iter.SeekGE(key), records; ok; ok = iter.Next() {
					if sum, left = sum+decode(iter.Value()), left-1; left == 0 {
						break
					}
				}
				sums[i] = sum
			}
		})
	}
	return Handle{Get: get, Read: read, Close: closeDB}, nil
}
