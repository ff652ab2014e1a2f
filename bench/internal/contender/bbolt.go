package contender

import (
	"bytes"
	"encoding/binary"
	"errors"

	bolt "go.etcd.io/bbolt"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

var boltBucket = []byte("b")

// Bbolt is that B-tree.
var Bbolt = Contender{
	Name: "bbolt", Settings: "full pages, synced once, read through one cursor so that it allocates nothing", Slow: true,
	Build: func(path string, keys keyset.List) error {
		// With no sync on growing, the file is not padded ahead of its data.
		db, err := bolt.Open(path, 0o644, &bolt.Options{NoSync: true, NoGrowSync: true, NoFreelistSync: true, InitialMmapSize: 4 << 30})
		if err != nil {
			return err
		}
		const perTransaction = 50_000 // nodes split only at a commit, and huge ones are slow
		for from := 0; from < keys.Len() && err == nil; from += perTransaction {
			err = db.Update(func(tx *bolt.Tx) error { return boltPut(tx, keys, from, min(from+perTransaction, keys.Len())) })
		}
		return errors.Join(err, db.Close(), pages.Sync(path))
	},
	Open: func(path string, _ keyset.List) (Handle, error) {
		db, err := bolt.Open(path, 0, &bolt.Options{ReadOnly: true, NoStatistics: true})
		if err != nil {
			return Handle{}, err
		}
		read := func(q keyset.Queries, records int, sums []uint64) error {
			return db.View(func(tx *bolt.Tx) error {
				cursor := tx.Bucket(boltBucket).Cursor()
				for i, key := range q.Keys {
					var sum uint64
					key, value := cursor.Seek(key)
					for left := records; key != nil; key, value = cursor.Next() {
						if sum, left = sum+decode(value), left-1; left == 0 {
							break
						}
					}
					sums[i] = sum
				}
				return nil
			})
		}
		return Handle{Close: db.Close, Read: read, Get: func(q keyset.Queries, answers []uint64) error {
			return db.View(func(tx *bolt.Tx) error {
				cursor := tx.Bucket(boltBucket).Cursor()
				for i := range q.Keys {
					key := q.Keys[q.Turn(i, answers)]
					found, value := cursor.Seek(key)
					if !bytes.Equal(found, key) {
						value = nil
					}
					answers[i] = decode(value)
				}
				return nil
			})
		}}, nil
	},
}

func boltPut(tx *bolt.Tx, keys keyset.List, from, to int) error {
	bucket, err := tx.CreateBucketIfNotExists(boltBucket)
	if err != nil {
		return err
	}
	bucket.FillPercent = 1
	values := make([]byte, 0, 8*(to-from)) // bbolt keeps them until the commit
	for i := from; i < to && err == nil; i++ {
		values = binary.NativeEndian.AppendUint64(values, uint64(i))
		err = bucket.Put(keys.At(i), values[len(values)-8:])
	}
	return err
}
