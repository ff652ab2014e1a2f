package writer

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/bits"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/record"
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
	if w.plain = true; w.valued {
		return w.fail(errMixed)
	}
	return w.add(key, nil, false)
}

// AddValue adds a key whose answer will be value. Every value takes as many bits as the largest.
func (w *LocatorWriter) AddValue(key []byte, value uint64) error {
	if w.valued = true; w.plain {
		return w.fail(errMixed)
	}
	if w.opts.sharesSlots() {
		return w.fail(fmt.Errorf("%w: keys that share a slot cannot each keep a value there: use alpha 1, or store no values", ErrOption))
	}
	w.anyValue |= value
	return w.add(key, appendNumber(w.buf[:0], value), false)
}

// Finish writes the file, and releases all that the writer holds, whether or not it succeeds.
func (w *LocatorWriter) Finish(ctx context.Context) error { return w.finish(ctx, w.write) }

func (w *LocatorWriter) write() ([]byte, *keyhash.Hasher, error) {
	p := &w.params
	p.FingerprintBits, p.ValueBits = uint64(w.opts.FingerprintBits), uint64(bits.Len64(w.anyValue))
	if w.valued {
		p.HasValues = 1
	}
	goal := keyhash.ForLocator(w.added.Len())
	if strict := keyhash.ForFilter(w.added.Len(), math.Exp2(-float64(p.FingerprintBits))); strict.Bits() > goal.Bits() {
		goal = strict
	}
	hasher, err := w.chooseHasher(goal, w.recordsOf(w.added, 0))
	if err != nil {
		return nil, nil, err
	}
	err = w.withHashes(hasher.Hash, func(pairs *extsort.Pairs, keys *extsort.Log) error {
		if p.Keys = pairs.Len(); w.opts.sharesSlots() {
			if done, err := w.writeAlphaPerfect(pairs, keys); done || err != nil {
				return err
			}
		}
		_, err := w.writeTable(pairs, keys, tetris.PlanFor(p.Keys), perfectMove, 0)
		return err
	})
	return container.EncodeParams(p), hasher, err
}

// writeTable packs the pairs, and writes the result unless fewer than least keys are alone in a slot.
func (w *LocatorWriter) writeTable(pairs *extsort.Pairs, keys *extsort.Log, plan tetris.Plan, moveLen, least uint64) (done bool, err error) {
	slotSpool := w.newSpool()
	defer slotSpool.Close()
	f := slotFiller{params: &w.params, out: bitpack.NewWriter(slotSpool), runs: w.newLogPart(extsort.ByKey, 8)}
	defer f.runs.Close()
	if keys != nil {
		if f.keys, err = w.keep("", keys, hashLen); err != nil {
			return false, err
		}
		f.keys.meter.quiet = true // packing reports for it
	}
	t, err := w.pack(pairs, plan, moveLen, f.place)
	defer t.close()
	if err != nil || t.alone < least {
		return false, err
	}
	w.params.TableParams, w.params.Alone, w.params.MoveLen = t.TableParams, t.alone, moveLen
	if err := t.writeTo(w.out); err != nil {
		return false, err
	}
	// The keys in the list of runs take the slots after the combined array, in the list's order.
	_, err = w.out.Section(container.Runs, func() error {
		var buf [container.LocatorRunLen]byte
		return w.recordsOf(f.runs, 0)("writing", func(r *extsort.Record) error {
			f.put(extsort.Pair{Key: hashOf(r), Value: number(r)})
			_, err := w.out.Write(append(binary.LittleEndian.AppendUint64(buf[:0], hashOf(r)), r.Key[hashLen:]...))
			return err
		})
	})
	return true, cmp.Or(err, f.out.Flush(), w.out.Copy(container.Slots, slotSpool))
}

// slotFiller writes the fingerprint and the value in each of a locator's slots.
type slotFiller struct {
	params *container.LocatorParams
	out    *bitpack.Writer
	keys   *kept        // has a record for each entry, in the same order; nil in a first attempt
	runs   *extsort.Log // by hash and digest
	bySlot []extsort.Pair
}

func (f *slotFiller) place(entries []extsort.Pair, slots []uint16, size int) error {
	if f.keys != nil {
		if err := f.collectRuns(entries, slots); err != nil {
			return err
		}
	} else if size < len(entries) {
		return errNeedKeys
	}
	if f.params.FingerprintBits+f.params.ValueBits == 0 {
		return nil
	}
	f.bySlot = append(f.bySlot[:0], entries[:size]...)
	for i, slot := range slots {
		if slot != inRuns {
			f.bySlot[slot] = entries[i]
		}
	}
	for _, e := range f.bySlot {
		f.put(e)
	}
	return f.out.Err()
}

func (f *slotFiller) collectRuns(entries []extsort.Pair, slots []uint16) error {
	for i := range entries {
		r := f.keys.next()
		if r == nil {
			return cmp.Or(f.keys.err, io.ErrUnexpectedEOF)
		}
		if slots[i] == inRuns {
			digest := record.DigestOf(r.Key[hashLen:])
			if err := f.runs.Add(&extsort.Record{Key: append(r.Key[:hashLen:hashLen], digest[:]...), Value: r.Value}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *slotFiller) put(e extsort.Pair) {
	f.out.Put(record.Fingerprint(e.Key, f.params.FingerprintBits), f.params.FingerprintBits)
	f.out.Put(e.Value, f.params.ValueBits)
}
