package shard

import (
	"context"
	"fmt"
	"iter"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
)

// Verify verifies every shard, as [mmapidx.Index.Verify] does, and that each key is in the shard to
// which the partition sends it. An error names the shard.
func (ix *Index) Verify(ctx context.Context) error {
	return ix.verify(ctx, func(shard int) error {
		return checkKeys(ctx, shard, ix.shards[shard].Scan(reader.Bounds{Deleted: true}),
			func(r reader.Record) int { return ix.part.Shard(r.Key) })
	})
}

// Verify is [Index.Verify] for intmaps.
func (m *IntMap) Verify(ctx context.Context) error {
	return m.verify(ctx, func(shard int) error {
		return checkKeys(ctx, shard, m.shards[shard].All(), func(r reader.IntRecord) int { return m.part.ShardInt(r.Key) })
	})
}

// Verify verifies every shard, as [mmapidx.Locator.Verify] does. An error names the shard.
func (l *Locator) Verify(ctx context.Context) error { return l.verify(ctx, nil) }

// Verify verifies every shard, as [mmapidx.Filter.Verify] does. An error names the shard.
func (f *Filter) Verify(ctx context.Context) error { return f.verify(ctx, nil) }

func (f *folder) verify(ctx context.Context, checkKeys func(shard int) error) error {
	for shard, file := range f.files {
		err := file.Verify(ctx)
		if err == nil && checkKeys != nil {
			err = f.guard(func() error { return checkKeys(shard) })
		}
		if err != nil {
			return label{f.manifest, shard}.advise(f.blame(shard, err))
		}
	}
	return nil
}

// report passes on the progress of one shard's Verify, as a part of all. Shards are of about one size.
func (f *folder) report(shard int, share float64) {
	const steps = 1 << 16
	f.progress(uint64(shard)*steps+uint64(share*steps), uint64(len(f.files))*steps)
}

func checkKeys[R any](ctx context.Context, shard int, records iter.Seq2[R, error], shardOf func(R) int) error {
	var n uint64
	for r, err := range records {
		if n++; err == nil && n%4096 == 0 {
			err = ctx.Err()
		}
		if err != nil {
			return err
		}
		if other := shardOf(r); other != shard {
			return fmt.Errorf("%w: it has a key that belongs in shard %d", format.ErrCorrupt, other)
		}
	}
	return nil
}
