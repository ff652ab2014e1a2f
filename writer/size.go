package writer

import (
	"context"
	"encoding/binary"
	"io"
	"math/bits"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/subtable"
)

// A size is foretold by a trial: a small file is built with the same options, and its size is
// scaled up. So nothing here knows a layout or an encoding, and Add does no work for it.

const (
	// emptyFile is about the size of a file with no records.
	emptyFile = 400
	// recordWeight is about what a map spends on a record besides its key and value.
	recordWeight = 6
	// The most that a trial takes: the weight of a map's records, and the keys of the other kinds.
	trialWeight, trialKeyCount = 256 << 10, 1 << 15
	// retrialGrowth is how many times over a build grows before it is worth another trial.
	retrialGrowth = 4
)

// forecast scales the outcome of a build's latest trial. A weight is a measure of records that
// their file is about proportional to.
type forecast struct {
	exact     int64  // the size, once the file is complete
	due       uint64 // the weight from which another trial is due
	bytes     int64  // of the trial's file, beyond an empty one
	weight    uint64 // of the trial's records
	emptySize int64
}

// trial builds a file from records of up to about the given weight, and returns their weight.
type trial func(out io.Writer, opts *Options, most uint64) (weight uint64, err error)

// foretell returns the size of the build's file, given the weight of its records and the number
// of bits that each takes beyond what a trial shows.
func (b *build) foretell(weight, most uint64, run trial, extraBits int) int64 {
	f := &b.forecast
	if f.exact > 0 {
		return f.exact
	}
	// During Finish the records cannot be sampled, and the last trial has to serve.
	if weight >= f.due && b.claim() {
		defer b.leave()
		_ = b.fail(b.try(min(weight, most), run)) // the next call returns it
		f.due = retrialGrowth*weight + 1
	}
	size := float64(emptyFile + weight)
	if f.weight > 0 {
		size = float64(f.emptySize) + float64(f.bytes)*float64(weight)/float64(f.weight)
	}
	return int64(size) + int64(b.count)*int64(extraBits)/8 + int64(b.metadataLen)
}

// try runs a trial, and another with no records to learn what does not grow.
func (b *build) try(most uint64, run trial) error {
	opts := b.opts
	opts.Hash, opts.Hasher, opts.Metadata, opts.Progress, opts.MemoryLimit = HashFull, nil, nil, nil, 32<<20
	empty, full := counter{out: io.Discard}, counter{out: io.Discard}
	if _, err := run(&empty, &opts, 0); err != nil {
		return err
	}
	weight, err := run(&full, &opts, most)
	b.forecast.emptySize, b.forecast.bytes, b.forecast.weight = empty.n, max(full.n-empty.n, 0), weight
	return err
}

// counter counts the bytes that are written to out.
type counter struct {
	out io.Writer
	n   int64
}

func (c *counter) Write(p []byte) (int, error) {
	n, err := c.out.Write(p)
	c.n += int64(n)
	return n, err
}

// Size returns about how many bytes the file would have if it were finished now, and after Finish
// exactly how many it has. It is cheap enough to call after every Add.
//
// It judges padding and compression from a sample of the records, and counts duplicates that Finish
// will drop. On real keys it has come within 6% of most files, and within 15% of packed or
// compressed ones.
func (w *Writer) Size() int64 {
	weight := w.bytes + recordWeight*w.count
	// A reference to a record is one bit wider for each doubling of the file.
	return w.foretell(weight, trialWeight, w.trial, bits.Len64(weight/trialWeight/2))
}

func (w *Writer) trial(out io.Writer, opts *Options, most uint64) (weight uint64, err error) {
	sample, err := w.added.Sample()
	if err != nil {
		return 0, err
	}
	opts.OnDuplicate = KeepAll
	small, err := New(out, opts)
	if err != nil {
		return 0, err
	}
	defer small.Abort()
	for r := sample.Next(); r != nil && weight < most; r = sample.Next() {
		value := r.Value[:min(len(r.Value), trialWeight)]
		weight += uint64(len(r.Key) + len(value) + recordWeight)
		_ = small.Add(r.Key, value) // Finish reports any error
	}
	if err := sample.Err(); err != nil {
		return 0, err
	}
	return weight, small.Finish(context.Background())
}

// Size is [Writer.Size] for an intmap.
func (w *IntMapWriter) Size() int64 {
	if w.forecast.exact > 0 {
		return w.forecast.exact
	}
	// This size depends on the keys' range, which a sample would not show, and has a plain formula.
	n := w.count
	shape := subtable.ShapeFor(n, min(w.least, w.most), w.most, 0)
	directory := (shape.Subtables() + 1) * uint64(bits.Len64(n))
	body := int64(directory+shape.Start(shape.Subtables(), n)+n*uint64(bits.Len64(w.anyValue))) / 8
	const checksumLen = 4
	return emptyFile + body + body/container.PageLen*checksumLen + int64(w.metadataLen)
}

// Size is [Writer.Size] for a locator.
func (w *LocatorWriter) Size() int64 {
	return w.foretell(w.count, trialKeyCount, keylessTrial(NewLocator), bits.Len64(w.anyValue))
}

// Size is [Writer.Size] for a filter.
func (w *FilterWriter) Size() int64 {
	return w.foretell(w.count, trialKeyCount, keylessTrial(NewFilter), 0)
}

// keylessWriter is the writer of a kind that stores no keys, whose size depends only on their number.
type keylessWriter interface {
	Add(key []byte) error
	Finish(context.Context) error
}

func keylessTrial[W keylessWriter](start func(io.Writer, *Options) (W, error)) trial {
	return func(out io.Writer, opts *Options, keys uint64) (uint64, error) {
		small, err := start(out, opts)
		if err != nil {
			return 0, err
		}
		var key [8]byte
		for i := range keys {
			_ = small.Add(binary.LittleEndian.AppendUint64(key[:0], i)) // Finish reports any error
		}
		return keys, small.Finish(context.Background())
	}
}
