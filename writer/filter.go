package writer

import (
	"bufio"
	"cmp"
	"context"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bloom"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/keyhash"
)

// FilterWriter builds a filter: a set that stores no keys, never misses one that was added, and
// passes others at the rate in its options.
type FilterWriter struct{ build }

// CreateFilter is [Create] for a filter.
func CreateFilter(path string, opts *Options) (*FilterWriter, error) {
	return newFilterWriter(target{path: path}, opts)
}

// NewFilter is [New] for a filter.
func NewFilter(out io.Writer, opts *Options) (*FilterWriter, error) {
	return newFilterWriter(target{out: out}, opts)
}

func newFilterWriter(to target, opts *Options) (*FilterWriter, error) {
	w := new(FilterWriter)
	if err := w.start(to, format.Filter, opts); err != nil {
		return nil, err
	}
	return w, nil
}

// Add adds a key. The caller may reuse the slice. Duplicates come to light in Finish.
func (w *FilterWriter) Add(key []byte) error { return w.add(key, nil, false) }

// Finish writes the file, and releases all that the writer holds, whether or not it succeeds.
func (w *FilterWriter) Finish(ctx context.Context) error { return w.finish(ctx, w.write) }

func (w *FilterWriter) write() ([]byte, *keyhash.Hasher, error) {
	p := container.FilterParams{Rate: w.opts.FalsePositiveRate}
	hasher, err := w.chooseHasher(keyhash.ForFilter(w.added.Len(), p.Rate), w.recordsOf(w.added, 0))
	if err != nil {
		return nil, nil, err
	}
	err = w.withHashes(hasher.Hash, func(pairs *extsort.Pairs, keys *extsort.Log) error {
		p.Keys = pairs.Len()
		p.Blocks, p.Rounds = bloom.Size(p.Keys, p.Rate)
		// A small filter can be unlucky, so it grows until its own bits give the rate.
		for ; ; p.Blocks += p.Blocks/32 + 1 {
			if done, err := w.fill(pairs, keys != nil, &p); done || err != nil {
				return err
			}
		}
	})
	return container.EncodeParams(&p), hasher, err
}

// fill sets the blocks' bits, and writes the blocks unless their rate is too high.
func (w *FilterWriter) fill(pairs *extsort.Pairs, sharedOK bool, p *container.FilterParams) (done bool, err error) {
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
	err = w.eachPair(pairs, sharedOK, func(pair extsort.Pair) error {
		skipTo(bloom.BlockOf(pair.Key, p.Blocks))
		block.Add(pair.Key, p.Rounds)
		return nil
	})
	if err != nil {
		return false, err
	}
	if skipTo(p.Blocks); rates/float64(p.Blocks) > tolerance*p.Rate {
		return false, nil
	}
	return true, cmp.Or(out.Flush(), w.out.Copy(container.Bloom, spool))
}
