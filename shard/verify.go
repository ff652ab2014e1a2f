package shard

import (
	"cmp"
	"context"
	"fmt"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
)

// Verify verifies every shard, as [mmapidx.Index.Verify] does, and that each key is in the shard to
// which the partition sends it. An error names the shard.
func (ix *Index) Verify(ctx context.Context) error {
	return ix.verify(func(shard int, file anyFile) error {
		return file.Verify(rules.WithKeyCheck(ctx, func(key []byte) error { return checkHome(shard, ix.part.Shard(key)) }))
	})
}

// Verify is [Index.Verify] for intmaps.
func (m *IntMap) Verify(ctx context.Context) error {
	return m.verify(func(shard int, file anyFile) error {
		if err := file.Verify(ctx); err != nil {
			return err
		}
		var n uint64
		for r, err := range file.(intMapFile).All() {
			if n++; err == nil && n%4096 == 0 {
				err = ctx.Err()
			}
			if err = cmp.Or(err, checkHome(shard, m.part.ShardInt(r.Key))); err != nil {
				return err
			}
		}
		return nil
	})
}

// Verify verifies every shard, as [mmapidx.Locator.Verify] does. An error names the shard.
func (l *Locator) Verify(ctx context.Context) error { return l.verify(alone(ctx)) }

// Verify verifies every shard, as [mmapidx.Filter.Verify] does. An error names the shard.
func (f *Filter) Verify(ctx context.Context) error { return f.verify(alone(ctx)) }

// alone verifies a shard that stores no keys.
func alone(ctx context.Context) func(int, anyFile) error {
	return func(_ int, file anyFile) error { return file.Verify(ctx) }
}

func (f *folder) verify(check func(shard int, file anyFile) error) error {
	for shard := range f.part.Shards() {
		file, err := f.file(shard)
		if err != nil {
			return err
		}
		if err := check(shard, file); err != nil {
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

// checkHome returns an error unless a key's home is the shard that has it.
func checkHome(shard, home int) error {
	if home == shard {
		return nil
	}
	return fmt.Errorf("%w: it has a key that belongs in shard %d", format.ErrCorrupt, home)
}
