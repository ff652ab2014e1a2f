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
	"iter"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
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
	w, err := kinds[r.Kind].toWriter(&out, &r.Options)
	if err == nil {
		err = r.fill(ctx, w, slices.Values(r.Records))
	}
	return out.Bytes(), err
}

// Publish builds a file at path, from records that need not fit in memory in place of the recipe's.
func (r Recipe) Publish(ctx context.Context, path string, records iter.Seq[Record]) error {
	w, err := kinds[r.Kind].toFile(path, &r.Options)
	if err != nil {
		return err
	}
	return r.fill(ctx, w, records)
}

// PublishFolder builds a folder of shards. The recipe's options take the place of those in opts.
func (r Recipe) PublishFolder(ctx context.Context, dir string, shards int, opts shard.Options) error {
	opts.Options = r.Options
	w, err := kinds[r.Kind].toFolder(dir, shards, &opts)
	if err != nil {
		return err
	}
	return r.fill(ctx, w, slices.Values(r.Records))
}

// fill never calls Abort, so that tests see whether an error alone cleans up.
func (r Recipe) fill(ctx context.Context, w builder, records iter.Seq[Record]) (err error) {
	for record := range records {
		if err = kinds[r.Kind].add(w, record); err != nil {
			break
		}
	}
	return cmp.Or(err, w.Finish(ctx))
}
