package writer

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/bits"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/subtable"
	"github.com/dovetail/dovetail/keyhash"
)

// IntMapWriter builds an intmap, from uint64 to uint64. Keys take fewer bits the narrower their
// range is, and values as many as the largest needs: with every value 0, it is a set.
type IntMapWriter struct {
	build
	least, most uint64
	anyValue    uint64 // the bits that are set in some value
}

// CreateIntMap is [Create] for an intmap.
func CreateIntMap(path string, opts *Options) (*IntMapWriter, error) {
	return newIntMapWriter(target{path: path}, opts)
}

// NewIntMap is [New] for an intmap.
func NewIntMap(out io.Writer, opts *Options) (*IntMapWriter, error) {
	return newIntMapWriter(target{out: out}, opts)
}

func newIntMapWriter(to target, opts *Options) (*IntMapWriter, error) {
	w := &IntMapWriter{least: math.MaxUint64}
	if err := w.start(to, format.IntMap, opts); err != nil {
		return nil, err
	}
	return w, nil
}

// Add adds a key with its value. Duplicates come to light in Finish.
func (w *IntMapWriter) Add(key, value uint64) error {
	if err := w.enter(); err != nil {
		return err
	}
	defer w.leave()
	return w.fail(w.storePair(key, value))
}

func (w *IntMapWriter) storePair(key, value uint64) error {
	w.least, w.most, w.anyValue = min(w.least, key), max(w.most, key), w.anyValue|value
	var keyBuf, valueBuf [8]byte
	return w.store(binary.LittleEndian.AppendUint64(keyBuf[:0], key), appendNumber(valueBuf[:0], value), false)
}

// appendNumber is the inverse of number.
func appendNumber(b []byte, value uint64) []byte {
	if value == 0 {
		return b
	}
	return binary.LittleEndian.AppendUint64(b, value)
}

// Finish writes the file, and releases all that the writer holds, whether or not it succeeds.
func (w *IntMapWriter) Finish(ctx context.Context) error { return w.finish(ctx, w.write) }

var errCrowded = errors.New("a subtable is too large")

func (w *IntMapWriter) write() (params []byte, _ *keyhash.Hasher, err error) {
	w.least = min(w.least, w.most)
	for seed := uint64(0); ; {
		shape := subtable.ShapeFor(0, w.least, w.most, seed) // the count has no part in scrambling
		scramble := func(key []byte) uint64 {
			x, _ := shape.Scramble(binary.LittleEndian.Uint64(key))
			return x << (64 - shape.KeyBits)
		}
		err = w.withHashes(scramble, func(pairs *extsort.Pairs, _ *extsort.Log) (err error) {
			if params, err = w.writeSubtables(pairs, seed); errors.Is(err, errCrowded) {
				seed, err = w.nextSeed(pairs)
				err = cmp.Or(err, errCrowded)
			}
			return err
		})
		if !errors.Is(err, errCrowded) {
			return params, nil, err
		}
	}
}

// nextSeed depends on every key, so keys cannot be chosen to crowd a subtable under it too.
func (w *IntMapWriter) nextSeed(pairs *extsort.Pairs) (uint64, error) {
	digest := xxhash.New()
	var buf [8]byte
	err := w.eachPair(pairs, false, func(p extsort.Pair) error {
		_, err := digest.Write(binary.LittleEndian.AppendUint64(buf[:0], p.Key))
		return err
	})
	return digest.Sum64(), err
}

func (w *IntMapWriter) writeSubtables(pairs *extsort.Pairs, seed uint64) (params []byte, err error) {
	n := pairs.Len()
	shape := subtable.ShapeFor(n, w.least, w.most, seed)
	rankBits, valueBits := uint64(bits.Len64(n)), uint64(bits.Len64(w.anyValue))
	ids := [...]container.ID{container.Directory, container.Subtables, container.Values}
	var outs [len(ids)]*bitpack.Writer
	var spools [len(ids)]io.WriterTo
	for i := range ids {
		spool := w.newSpool()
		defer spool.Close()
		outs[i], spools[i] = bitpack.NewWriter(spool), spool
	}
	directory, subtables, values := outs[0], outs[1], outs[2]

	var current, rank uint64
	var keys []uint64
	directory.Put(0, rankBits)
	skipTo := func(subtable uint64) {
		for ; current < subtable; current++ {
			shape.Write(subtables, keys)
			rank, keys = rank+uint64(len(keys)), keys[:0]
			directory.Put(rank, rankBits)
		}
	}
	err = w.eachPair(pairs, false, func(p extsort.Pair) error {
		x := p.Key >> (64 - shape.KeyBits)
		skipTo(shape.Subtable(x))
		if keys = append(keys, x); len(keys) > subtable.MaxSubtable {
			return errCrowded
		}
		values.Put(p.Value, valueBits)
		return nil
	})
	if err != nil {
		return nil, err
	}
	skipTo(shape.Subtables())
	for i, id := range ids {
		if err := outs[i].Flush(); err != nil {
			return nil, err
		}
		if err := w.out.Copy(id, spools[i]); err != nil {
			return nil, err
		}
	}
	return container.EncodeParams(&container.IntMapParams{
		Keys: n, Base: shape.Base, KeyBits: shape.KeyBits, LowBits: shape.LowBits, Seed: seed, ValueBits: valueBits,
	}), nil
}
