package reader

import (
	"context"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bloom"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
)

// Filter reads a filter, which stores no keys. It passes every key that it was built from, and
// others at the rate that it was built for. With a learned hash it always passes an absent key
// that has the length and the learned bytes of a stored one.
type Filter struct {
	file
	blocksAt, blocks, rounds uint64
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
	var p container.FilterParams
	if err := container.DecodeParams(f.f, &p); err != nil {
		return err
	}
	if p.Keys > format.MaxKeys || p.Blocks == 0 || p.Blocks > format.MaxFileSize || p.Rounds == 0 || p.Rounds > bloom.MaxRounds ||
		!(p.Rate > 0 && p.Rate < 1) {
		return f.badParams("a count or the rate is out of range")
	}
	f.info.Keys, f.info.FalsePositiveRate, f.blocks, f.rounds = p.Keys, p.Rate, p.Blocks, p.Rounds
	f.blocksAt, err = f.expect(container.Bloom, p.Blocks*bloom.BlockLen)
	return err
}

func (f *Filter) describeTo(k *kernel.File) bool {
	k.ArrayAt, k.Blocks, k.Rounds = k.Start.From(f.blocksAt), f.blocks, f.rounds
	return true
}

func (f *Filter) blockAt(h uint64) uint64 {
	return f.blocksAt + bloom.BlockOf(h, f.blocks)*bloom.BlockLen
}

// Contains reports whether key may be in the set. False is certain.
func (f *Filter) Contains(key []byte) (bool, error) {
	if answer := kernel.Contains(f.kernel, raw.Of(key), len(key)); answer != kernel.Unsure {
		return answer >= 0, nil
	}
	h := f.hasher.Hash(key)
	if !f.f.Ready() {
		return f.containsSlowly(h)
	}
	return bloom.Has(f.f.Mem.From(f.blockAt(h)), h, f.rounds), nil
}

func (f *Filter) containsSlowly(h uint64) (bool, error) {
	block, err := f.f.Bytes(f.blockAt(h), bloom.BlockLen)
	return err == nil && bloom.Has(raw.Of(block), h, f.rounds), err
}

// ContainsBatch sets found[i] to what Contains returns for keys[i], overlapping the cache misses.
// Found must be at least as long as keys.
func (f *Filter) ContainsBatch(keys [][]byte, found []bool) error {
	if err := checkBatch(len(keys), len(found)); err != nil {
		return err
	}
	var hashes, places [batchLen]uint64
	for len(keys) > 0 {
		n := min(len(keys), batchLen)
		f.hashBatch(keys, hashes[:n])
		for i, h := range hashes[:n] {
			places[i] = f.blockAt(h)
		}
		if f.f.InMemory() {
			raw.Prefetch(f.f.Mem, places[:n], 0)
		}
		if err := f.containsAll(hashes[:n], found[:n]); err != nil {
			return err
		}
		keys, found = keys[n:], found[n:]
	}
	return nil
}

func (f *Filter) containsAll(hashes []uint64, found []bool) (err error) {
	ready := f.f.Ready()
	if ready && f.kernel != nil {
		kernel.ContainsAll(f.kernel, hashes, found)
		return nil
	}
	for i, h := range hashes {
		if ready {
			found[i] = bloom.Has(f.f.Mem.From(f.blockAt(h)), h, f.rounds)
		} else if found[i], err = f.containsSlowly(h); err != nil {
			return err
		}
	}
	return nil
}

// Verify reads the whole file and checks every checksum. Any bits make a valid filter, so there
// is nothing more to check. Damage gives a [format.CorruptError].
func (f *Filter) Verify(ctx context.Context) error {
	return f.verify(ctx, 0, func(func() error) error { return nil })
}
