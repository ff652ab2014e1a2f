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
	return ix.verify(ctx, func(shard int, file anyFile) error {
		return checkKeys(ctx, shard, file.(mapFile).Scan(reader.Bounds{Deleted: true}),
			func(r reader.Record) int { return ix.part.Shard(r.Key) })
	})
}

// Verify is [Index.Verify] for intmaps.
func (m *IntMap) Verify(ctx context.Context) error {
	return m.verify(ctx, func(shard int, file anyFile) error {
		return checkKeys(ctx, shard, file.(intMapFile).All(), func(r reader.IntRecord) int { return m.part.ShardInt(r.Key) })
	})
}

// Verify verifies every shard, as [mmapidx.Locator.Verify] does. An error names the shard.
func (l *Locator) Verify(ctx context.Context) error { return l.verify(ctx, nil) }

// Verify verifies every shard, as [mmapidx.Filter.Verify] does. An error names the shard.
func (f *Filter) Verify(ctx context.Context) error { return f.verify(ctx, nil) }

func (f *folder) verify(ctx context.Context, checkKeys func(shard int, file anyFile) error) error {
	for shard := range f.part.Shards() {
		file, err := f.file(shard)
		if err != nil {
			return err
		}
		err = file.Verify(ctx)
		if err == nil && checkKeys != nil {
			err = f.guard(func() error { return checkKeys(shard, file) })
		}
		if err != nil {
			return label{f.manifest, shard}.advise(f.blame(shard, err))
		}
	}
	return nil
}

// partOf returns a callback for one shard's Verify, which tells progress how far the folder's has
// come. Shards are of about one size.
func (l label) partOf(progress func(done, total uint64)) func(done, total uint64) {
	if progress == nil {
		return nil
	}
	const steps = 1 << 16
	return func(done, total uint64) {
		share := float64(done) / float64(max(total, 1))
		progress(uint64(l.shard)*steps+uint64(share*steps), uint64(l.Partitioner.Shards())*steps)
	}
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
