// Package harness is the support that package test shares with the fuzz targets. It is for this
// project's tests alone, and may change in any release.
//
// A [Recipe] builds a file of any kind, and gives the [Contents] that the file should have. Those
// check an [Index], which is an open file of any kind, through every way of reading it. A [Layout]
// takes a file apart, so that a test can put it together wrongly under right checksums.
package harness

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"io"
	"iter"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

// Bytes is a key or a value. JSON has it in hex. A number is eight bytes, most significant first.
type Bytes []byte

// Number returns the bytes of n.
func Number(n uint64) Bytes { return binary.BigEndian.AppendUint64(nil, n) }

func (b Bytes) number() uint64 { return binary.BigEndian.Uint64(b) }

// Record is a record of any kind. In a filter, and in a locator with no values, Value is empty.
type Record struct {
	Key     Bytes `json:"key"`
	Value   Bytes `json:"value"`
	Deleted bool  `json:"deleted,omitempty"`
}

// Recipe says how to build a file.
type Recipe struct {
	Name    string
	Kind    format.Kind
	Options writer.Options
	Records []Record
}

// Bytes builds the file in memory.
func (r Recipe) Bytes(ctx context.Context) ([]byte, error) {
	var out bytes.Buffer
	err := r.build(ctx, "", &out, slices.Values(r.Records))
	return out.Bytes(), err
}

// Publish builds a file at path, from records that need not fit in memory in place of the recipe's.
func (r Recipe) Publish(ctx context.Context, path string, records iter.Seq[Record]) error {
	return r.build(ctx, path, nil, records)
}

func (r Recipe) build(ctx context.Context, path string, out io.Writer, records iter.Seq[Record]) error {
	switch r.Kind {
	case format.Map:
		return fill(ctx, &r.Options, records, path, out, writer.Create, writer.New, func(w *writer.Writer, r Record) error {
			if r.Deleted {
				return w.Delete(r.Key)
			}
			return w.Add(r.Key, r.Value)
		})
	case format.IntMap:
		return fill(ctx, &r.Options, records, path, out, writer.CreateIntMap, writer.NewIntMap, func(w *writer.IntMapWriter, r Record) error {
			return w.Add(r.Key.number(), r.Value.number())
		})
	case format.Locator:
		return fill(ctx, &r.Options, records, path, out, writer.CreateLocator, writer.NewLocator, func(w *writer.LocatorWriter, r Record) error {
			if len(r.Value) == 0 {
				return w.Add(r.Key)
			}
			return w.AddValue(r.Key, r.Value.number())
		})
	}
	return fill(ctx, &r.Options, records, path, out, writer.CreateFilter, writer.NewFilter, func(w *writer.FilterWriter, r Record) error {
		return w.Add(r.Key)
	})
}

// fill never calls Abort, so that tests see whether an error alone cleans up.
func fill[W interface{ Finish(context.Context) error }](ctx context.Context, opts *writer.Options, records iter.Seq[Record], path string, out io.Writer,
	toPath func(string, *writer.Options) (W, error), toWriter func(io.Writer, *writer.Options) (W, error), add func(W, Record) error,
) (err error) {
	var w W
	if out == nil {
		w, err = toPath(path, opts)
	} else {
		w, err = toWriter(out, opts)
	}
	if err != nil {
		return err
	}
	for record := range records {
		if err = add(w, record); err != nil {
			break
		}
	}
	return cmp.Or(err, w.Finish(ctx))
}
