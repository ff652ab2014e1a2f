package writer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/tetris"
	"github.com/dovetail/dovetail/keyhash"
)

// LocatorWriter builds a locator, which stores no keys. Built with Add, it gives each of its n
// keys a slot in [0, n). Built with AddValue, it gives each key's value.
type LocatorWriter struct {
	build
	plain, valued bool
	anyValue      uint64 // the bits that are set in some value
	buf           [8]byte
	params        container.LocatorParams
}

// CreateLocator is [Create] for a locator.
func CreateLocator(path string, opts *Options) (*LocatorWriter, error) {
	return newLocatorWriter(target{path: path}, opts)
}

// NewLocator is [New] for a locator.
func NewLocator(out io.Writer, opts *Options) (*LocatorWriter, error) {
	return newLocatorWriter(target{out: out}, opts)
}

func newLocatorWriter(to target, opts *Options) (*LocatorWriter, error) {
	w := new(LocatorWriter)
	if err := w.start(to, format.Locator, opts); err != nil {
		return nil, err
	}
	return w, nil
}

var errMixed = errors.New("a locator has a value for every key or for none: use only Add, or only AddValue")

// Add adds a key, whose answer will be its slot. The caller may reuse the slice. Duplicates
// come to light in Finish.
func (w *LocatorWriter) Add(key []byte) error {
	if err := w.enter(); err != nil {
		return err
	}
	defer w.leave()
	if w.plain = true; w.valued {
		return w.fail(errMixed)
	}
	return w.fail(w.store(key, nil, false))
}

// AddValue adds a key whose answer will be value. Every value takes as many bits as the largest.
func (w *LocatorWriter) AddValue(key []byte, value uint64) error {
	if err := w.enter(); err != nil {
		return err
	}
	defer w.leave()
	if w.valued = true; w.plain {
		return w.fail(errMixed)
	}
	if w.opts.sharesSlots() {
		return w.fail(fmt.Errorf("%w: keys that share a slot cannot each keep a value there: use alpha 1, or store no values", ErrOption))
	}
	w.anyValue |= value
	return w.fail(w.store(key, appendNumber(w.buf[:0], value), false))
}

// Finish writes the file, and releases all that the writer holds, whether or not it succeeds.
func (w *LocatorWriter) Finish(ctx context.Context) error { return w.finish(ctx, w.write) }

func (w *LocatorWriter) write() (params []byte, hasher *keyhash.Hasher, err error) {
	p := &w.params
	p.FingerprintBits, p.ValueBits = uint64(w.opts.FingerprintBits), uint64(bits.Len64(w.anyValue))
	if w.valued {
		p.HasValues = 1
	}
	goal := keyhash.ForLocator(w.added.Len())
	if strict := keyhash.ForFilter(w.added.Len(), math.Exp2(-float64(p.FingerprintBits))); strict.Bits() > goal.Bits() {
		goal = strict
	}
	if hasher, err = w.chooseHasher(goal, w.recordsOf(w.added, 0)); err != nil {
		return nil, nil, err
	}
	err = w.withHashes(hasher.Hash, func(pairs *extsort.Pairs, keys *extsort.Log) (err error) {
		p.Keys, err = pairs.Len(), errUnfit
		switch {
		case w.opts.Compact:
			params, err = w.writeGravity(pairs, keys)
		case w.opts.sharesSlots():
			params, err = w.writeAlphaPerfect(pairs, keys)
		}
		if errors.Is(err, errUnfit) {
			params, err = w.writeTetris(pairs, keys, tetris.PlanFor(p.Keys), perfectMove, 0)
		}
		return err
	})
	return params, hasher, err
}
