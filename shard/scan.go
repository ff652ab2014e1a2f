package shard

import (
	"iter"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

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

// Scan is [reader.Map.Scan] for the folder. Shards in key order are merged. Those of the
// other layouts come one after another, so the order of arrival holds only within a shard.
func (ix *Index) Scan(bounds reader.Bounds) iter.Seq2[reader.Record, error] {
	return func(yield func(reader.Record, error) bool) {
		if first, err := ix.file(0); err != nil {
			yield(reader.Record{}, err)
		} else if !first.Info().Layout.Ordered() {
			inTurn(&ix.folder, 0, ix.part.Shards(), func(file mapFile) iter.Seq2[reader.Record, error] { return file.Scan(bounds) })(yield)
		} else if s, err := ix.stack(); err != nil {
			yield(reader.Record{}, err)
		} else {
			pass(&ix.folder, s.Scan(bounds), ix.blameSegment, yield)
		}
	}
}

// inTurn joins a sequence from each of the shards in [from, to). An error comes last.
func inTurn[F, T any](f *folder, from, to int, of func(file F) iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for shard := from; shard < to; shard++ {
			file, err := fileAs[F](f, shard)
			if err != nil {
				yield(*new(T), err)
				return
			}
			if !pass(f, of(file), func(err error) error { return f.blame(shard, err) }, yield) {
				return
			}
		}
	}
}

// pass yields the items of seq until f is closed, and reports whether they all came and were wanted.
func pass[T any](f *folder, seq iter.Seq2[T, error], blame func(error) error, yield func(T, error) bool) bool {
	for item, err := range seq {
		if f.closed.Load() {
			err = mmapidx.ErrClosed
		}
		if err != nil {
			yield(*new(T), blame(err))
			return false
		} else if !yield(item, nil) {
			return false
		}
	}
	return true
}
