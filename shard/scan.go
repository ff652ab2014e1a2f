package shard

import (
	"bytes"
	"cmp"
	"iter"
	"slices"

	"github.com/dovetail/dovetail/format"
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
	if len(ix.shards) == 1 || ix.shards[0].Info().Layout != format.Sorted {
		return inTurn(&ix.folder, 0, len(ix.shards), func(shard int) iter.Seq2[reader.Record, error] { return ix.shards[shard].Scan(bounds) })
	}
	return func(yield func(reader.Record, error) bool) {
		if err := ix.merge(bounds, yield); err != nil {
			yield(reader.Record{}, err)
		}
	}
}

// merge joins the shards in key order. A stack would give the same records, but at a cost for each
// that grows with the number of shards, and with errors that name none.
func (ix *Index) merge(b reader.Bounds, yield func(reader.Record, error) bool) error {
	cursors := make([]*mmapidx.Cursor, len(ix.shards))
	for shard := range cursors {
		var err error
		if cursors[shard], err = ix.shards[shard].Cursor(); err != nil {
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
		return ix.blame(shard, ix.shards[shard].GetBatch(nil, nil))
	}
	for {
		if err := ix.guard(step); err != nil || !more || (b.Deleted || !r.Deleted) && !yield(r, nil) {
			return err
		}
	}
}

// inTurn joins the sequences of the shards in [from, to). An error comes last.
func inTurn[T any](f *folder, from, to int, of func(shard int) iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for shard := from; shard < to; shard++ {
			for item, err := range of(shard) {
				if !yield(item, f.blame(shard, err)) || err != nil {
					return
				}
			}
		}
	}
}
