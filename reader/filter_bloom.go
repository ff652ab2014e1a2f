package reader

import (
	"cmp"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bloom"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/kernel"
	"github.com/dovetail/dovetail/internal/raw"
)

// bloomFilter is the default encoding of a filter.
type bloomFilter struct{ blocksAt, blocks, rounds uint64 }

func (f *file) loadBloom() (b bloomFilter, err error) {
	var p container.FilterParams
	if err := container.DecodeParams(f.f, &p); err != nil {
		return b, err
	}
	if p.Blocks == 0 || p.Blocks > format.MaxFileSize || p.Rounds == 0 || p.Rounds > bloom.MaxRounds {
		return b, f.badParams("a count is out of range")
	}
	b.blocks, b.rounds = p.Blocks, p.Rounds
	b.blocksAt, err = f.expect(container.Bloom, p.Blocks*bloom.BlockLen)
	return b, cmp.Or(f.describeFilter(p.Keys, p.Rate), err)
}

// blockAt returns where in the file the block of a hash is.
func (b *bloomFilter) blockAt(h uint64) uint64 {
	return b.blocksAt + bloom.BlockOf(h, b.blocks)*bloom.BlockLen
}

// has answers for a hash in a file whose pages have all passed.
func (b *bloomFilter) has(mem raw.Mem, h uint64) bool {
	return bloom.Has(mem.From(b.blockAt(h)), h, b.rounds)
}

// hasSlowly is has with its read checked.
func (b *bloomFilter) hasSlowly(f *container.File, h uint64) (bool, error) {
	block, err := f.Bytes(b.blockAt(h), bloom.BlockLen)
	return err == nil && bloom.Has(raw.Of(block), h, b.rounds), err
}

// hasAll asks for the blocks of at most batchLen hashes. If the file's pages have all passed, it also
// answers for them, with the kernel if there is one.
func (b *bloomFilter) hasAll(f *container.File, k *kernel.File, hashes []uint64, found []bool) (sure bool) {
	var places [batchLen]uint64
	for i, h := range hashes {
		places[i] = b.blockAt(h)
	}
	askFor(f, places[:len(hashes)], bloom.BlockLen)
	switch {
	case !f.Ready():
		return false
	case k != nil:
		kernel.ContainsAll(k, hashes, found)
	default:
		for i, h := range hashes {
			found[i] = b.has(f.Mem, h)
		}
	}
	return true
}
