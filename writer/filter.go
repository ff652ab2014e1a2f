package writer

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"

	"github.com/cespare/xxhash/v2"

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

// filterSeeds is how many seeds a filter tries. Each depends on all of the hashes under the one
// before, so keys that crowd a filter under every one were chosen to defeat the hash itself.
const filterSeeds = 3

var errCrowdedFilter = errors.New("the keys' hashes lie so close together that the filter would have to grow far beyond " +
	"its usual size, which happens only if they were chosen to: use a Hasher from keyhash.NewKeyed")

func (w *FilterWriter) write() (params []byte, hasher *keyhash.Hasher, err error) {
	if hasher, err = w.chooseHasher(keyhash.ForFilter(w.added.Len(), w.opts.FalsePositiveRate), w.recordsOf(w.added, 0)); err != nil {
		return nil, nil, err
	}
	for range filterSeeds {
		var seed uint64
		err = w.withHashes(hasher.Hash, func(pairs *extsort.Pairs, keys *extsort.Log) (err error) {
			if params, err = w.encode(pairs, keys != nil); errors.Is(err, errUnfit) {
				seed, err = w.seedFrom(pairs)
				err = cmp.Or(err, errUnfit)
			}
			return err
		})
		if !errors.Is(err, errUnfit) {
			return params, hasher, err
		}
		if w.opts.Hasher != nil {
			break // it is to be used as it is
		}
		hasher = hasher.WithSeed(seed)
	}
	return nil, nil, errCrowdedFilter
}

// encode writes the filter in the first encoding that suits the hashes and the options.
func (w *FilterWriter) encode(pairs *extsort.Pairs, sharedOK bool) (params []byte, err error) {
	p := container.FilterParams{Keys: pairs.Len(), Rate: w.opts.FalsePositiveRate}
	p.Blocks, p.Rounds = bloom.Size(p.Keys, p.Rate)
	if w.opts.Compact {
		rival := container.Room(container.EncodeParams(&p), p.Blocks*bloom.BlockLen)
		if params, err = w.writeFuse(pairs, sharedOK, rival); !errors.Is(err, errUnfit) {
			return params, err
		}
	}
	return w.writeBloom(pairs, sharedOK, p)
}

// seedFrom returns a seed that depends on every hash, so that keys cannot be chosen to suit it.
func (b *build) seedFrom(pairs *extsort.Pairs) (uint64, error) {
	digest := xxhash.New()
	var buf [8]byte
	err := b.eachPair(pairs, true, func(p extsort.Pair) error {
		_, err := digest.Write(binary.LittleEndian.AppendUint64(buf[:0], p.Key))
		return err
	})
	return digest.Sum64(), err
}
