package shard

import (
	"bytes"
	"cmp"
	"iter"
	"slices"

	"github.com/dovetail/dovetail/internal/tournament"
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

// Scan is [reader.Map.Scan] for the folder. Sorted shards are merged in key order. Those of the
// other layouts come one after another, so the order of arrival holds only within a shard.
func (ix *Index) Scan(bounds reader.Bounds) iter.Seq2[reader.Record, error] {
	return func(yield func(reader.Record, error) bool) {
		first, err := ix.file(0)
		switch {
		case err != nil:
		case ix.part.Shards() == 1 || !first.Info().Layout.Ordered():
			inTurn(&ix.folder, 0, ix.part.Shards(), func(file mapFile) iter.Seq2[reader.Record, error] { return file.Scan(bounds) })(yield)
		case ix.local != nil:
			err = ix.merge(bounds, yield)
		default:
			if err = ix.OpenShards(); err == nil {
				var maps []*reader.Map
				for _, file := range ix.reachable() {
					maps = append(maps, file.(*reader.Map))
				}
				pass(&ix.folder, reader.NewStack(maps...).Scan(bounds), ix.blameSegment, yield)
			}
		}
		if err != nil {
			yield(reader.Record{}, err)
		}
	}
}

// merge joins the shards in key order. A stack would give the same records, but at a cost for each
// that grows with the number of shards, and with errors that name none.
func (ix *Index) merge(b reader.Bounds, yield func(reader.Record, error) bool) error {
	cursors := make([]*mmapidx.Cursor, len(ix.local))
	for shard := range cursors {
		var err error
		if cursors[shard], err = ix.local[shard].Cursor(); err != nil {
			return ix.blame(shard, err)
		}
	}
	start := slices.MaxFunc([][]byte{b.From, b.Prefix}, bytes.Compare)
	var merged *tournament.Newest // nil while the cursors are being placed
	var failure error
	advance := func(shard int) (key []byte, ok bool) {
		c := cursors[shard]
		if merged == nil {
			ok = c.Seek(start)
		} else {
			ok = c.Next()
		}
		key, failure = c.Record().Key, cmp.Or(failure, ix.blame(shard, c.Err()))
		return key, ok && bytes.HasPrefix(key, b.Prefix) && (b.To == nil || bytes.Compare(key, b.To) < 0)
	}
	var r reader.Record
	var more bool
	step := func() error {
		if merged == nil {
			merged = tournament.NewNewest(len(cursors), advance)
		}
		var shard int
		if shard, _, more = merged.Next(); !more || failure != nil {
			return failure
		}
		r = cursors[shard].Record()
		// The record was read some steps ago. An empty batch fails if its file has since been truncated.
		return ix.blame(shard, ix.local[shard].GetBatch(nil, nil))
	}
	for {
		if err := ix.guard(step); err != nil || !more || (b.Deleted || !r.Deleted) && !yield(r, nil) {
			return err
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
