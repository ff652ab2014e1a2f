package reader

import (
	"context"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
)

// Filter reads a filter, which stores no keys. It passes every key that it was built from, and
// others at the rate that it was built for. With a learned hash it always passes an absent key
// that has the length and the learned bytes of a stored one.
type Filter struct {
	file
	bloom bloomFilter // unless the filter is compact
	fuse  fuseFilter  // if it is
}

// NewFilter is [New] for a filter.
func NewFilter(data []byte, opts *Options) (*Filter, error) {
	return open[Filter](source{data: data}, format.Filter, opts)
}

// NewFilterAt is [NewAt] for a filter.
func NewFilterAt(r io.ReaderAt, size int64, opts *Options) (*Filter, error) {
	return open[Filter](source{r: r, size: size}, format.Filter, opts)
}

func (f *Filter) load() (err error) {
	if f.info.Compact = f.f.Section(container.Fuse).Len > 0; f.info.Compact {
		f.fuse, err = f.loadFuse()
	} else {
		f.bloom, err = f.loadBloom()
	}
	return err
}

// describeFilter checks and notes the params that both encodings have.
func (f *file) describeFilter(keys uint64, rate float64) error {
	if keys > format.MaxKeys || !(rate > 0 && rate < 1) {
		return f.badParams("the count of keys or the rate is out of range")
	}
	f.info.Keys, f.info.FalsePositiveRate = keys, rate
	return nil
}

func (f *Filter) describeTo(k *kernel.File) bool {
	k.ArrayAt, k.Blocks, k.Rounds = k.Start.From(f.bloom.blocksAt), f.bloom.blocks, f.bloom.rounds
	return true // though for a compact filter it only hashes batches
}

// Contains reports whether key may be in the set. False is certain.
func (f *Filter) Contains(key []byte) (bool, error) {
	if !f.info.Compact {
		if answer := kernel.Contains(f.kernel, raw.Of(key), len(key)); answer != kernel.Unsure {
			return answer >= 0, nil
		}
	}
	h := f.hasher.Hash(key)
	if f.f.Ready() {
		if !f.info.Compact {
			return f.bloom.has(f.f.Mem, h), nil
		}
		if found, sure := f.fuse.has(f.f.Mem, h); sure {
			return found, nil
		}
	}
	return f.containsSlowly(h)
}

func (f *Filter) containsSlowly(h uint64) (bool, error) {
	if f.info.Compact {
		return f.fuse.hasSlowly(f.f, h)
	}
	return f.bloom.hasSlowly(f.f, h)
}

// ContainsBatch sets found[i] to what Contains returns for keys[i], overlapping the cache misses or
// the reads. Found must be at least as long as keys.
func (f *Filter) ContainsBatch(keys [][]byte, found []bool) error {
	if err := checkBatch(len(keys), len(found)); err != nil {
		return err
	}
	var hashes [batchLen]uint64
	for len(keys) > 0 {
		n := min(len(keys), batchLen)
		f.hashBatch(keys, hashes[:n])
		if err := f.containsAll(hashes[:n], found[:n]); err != nil {
			return err
		}
		keys, found = keys[n:], found[n:]
	}
	return nil
}

func (f *Filter) containsAll(hashes []uint64, found []bool) (err error) {
	if f.info.Compact && f.fuse.hasAll(f.f, hashes, found) || !f.info.Compact && f.bloom.hasAll(f.f, f.kernel, hashes, found) {
		return nil
	}
	for i := 0; i < len(hashes) && err == nil; i++ {
		found[i], err = f.containsSlowly(hashes[i])
	}
	return err
}

// Verify reads the whole file. It checks every checksum and, in a compact filter, the list of parts.
// Any bits make a valid filter, so there is nothing more to check. Damage gives a [format.CorruptError].
func (f *Filter) Verify(ctx context.Context) error {
	return f.verify(ctx, f.fuse.parts, func(step func() error) error {
		if !f.info.Compact {
			return nil
		}
		return f.fuse.verify(f.f, step)
	})
}
