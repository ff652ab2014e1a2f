package writer

import (
	"bufio"
	"cmp"
	"errors"

	"github.com/dovetail/dovetail/internal/bloom"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
)

// writeBloom writes a filter in the default encoding, with at least the blocks that p has.
//
// A small filter can be unlucky, so it grows until its own bits give the rate. Luck never calls for
// twice the size, but hashes that were chosen to lie together can call for any. Then it returns errUnfit.
func (w *FilterWriter) writeBloom(pairs *extsort.Pairs, sharedOK bool, p container.FilterParams) (params []byte, err error) {
	const leeway = 8 // blocks, for the smallest filters
	growth := uint64(2)
	if w.opts.Hasher != nil {
		growth = 16 // there is no other seed to try, and a large filter is better than none
	}
	for most := growth*p.Blocks + leeway; p.Blocks <= most; p.Blocks += p.Blocks/32 + 1 {
		if err := w.fillBlocks(pairs, sharedOK, &p); !errors.Is(err, errUnfit) {
			return container.EncodeParams(&p), err
		}
	}
	return nil, errUnfit
}

// fillBlocks sets the blocks' bits and writes them, or returns errUnfit if their rate is too high.
func (w *FilterWriter) fillBlocks(pairs *extsort.Pairs, sharedOK bool, p *container.FilterParams) error {
	const tolerance = 1.05
	spool := w.newSpool()
	defer spool.Close()
	out := bufio.NewWriterSize(spool, 32<<10)
	var block bloom.Block
	var current uint64
	var rates float64
	skipTo := func(number uint64) {
		for ; current < number; current++ {
			_, _ = out.Write(block.Append(out.AvailableBuffer())) // Flush reports any error
			rates, block = rates+block.Rate(p.Rounds), bloom.Block{}
		}
	}
	err := w.eachPair(pairs, sharedOK, func(pair extsort.Pair) error {
		skipTo(bloom.BlockOf(pair.Key, p.Blocks))
		block.Add(pair.Key, p.Rounds)
		return nil
	})
	if err != nil {
		return err
	}
	if skipTo(p.Blocks); rates/float64(p.Blocks) > tolerance*p.Rate {
		return errUnfit
	}
	return cmp.Or(out.Flush(), w.out.Copy(container.Bloom, spool))
}
