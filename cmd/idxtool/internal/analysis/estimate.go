package analysis

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"iter"
	"math"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// Estimate is the expected size of one way to build.
type Estimate struct {
	Kind            format.Kind
	Layout          format.Layout
	Compression     format.Compression
	FingerprintBits int
	Compact         bool
	Bytes           int64
	Reason          string // why it is recommended, if it is
}

// estimate builds each candidate from the sample, and scales its sections up.
func (r *Report) estimate(ctx context.Context, sample []record) error {
	r.Estimates = []Estimate{{}, {Layout: format.Packed}, {Layout: format.Arrival}, {Layout: format.Inline}}
	if r.ValueBytes > 0 {
		r.Estimates = append(r.Estimates, Estimate{Compression: format.Fast}, Estimate{Compression: format.Small})
	}
	if !r.Text {
		r.Estimates = append(r.Estimates, Estimate{Kind: format.IntMap})
	}
	r.Estimates = append(r.Estimates,
		Estimate{Kind: format.Locator}, Estimate{Kind: format.Locator, Compact: true}, Estimate{Kind: format.Locator, FingerprintBits: 8},
		Estimate{Kind: format.Filter}, Estimate{Kind: format.Filter, Compact: true})
	for i := range r.Estimates {
		e := &r.Estimates[i]
		records, n := slices.Values(sample), len(sample)
		if e.Compact {
			n = int(min(r.Records, compactKeys))
			records = counting(n)
		}
		info, err := e.build(ctx, records)
		if err != nil {
			return err
		}
		if e.Bytes = r.scale(info, n); e.Layout == format.Packed && uint64(n) < r.Records {
			saved, err := r.sharingBeyond(ctx, sample, info)
			if err != nil {
				return err
			}
			e.Bytes -= saved
		}
	}
	r.recommend()
	return nil
}

// sharingBeyond returns the bytes that a packed file of all the records saves beyond what a sample
// of them suggests. The more keys there are, the more neighbours share: about as much again with
// each doubling. That gain is measured between a quarter of the sample and the whole of it.
func (r *Report) sharingBeyond(ctx context.Context, sample []record, packed reader.Info) (int64, error) {
	quarter, err := (&Estimate{Layout: format.Packed}).build(ctx, func(yield func(record) bool) {
		for _, r := range sample {
			if r.lot%4 == 0 && !yield(r) {
				return
			}
		}
	})
	if err != nil || quarter.KeyBytes == 0 {
		return 0, err
	}
	// left is the share of its keys' bytes that a file still spends, on keys and on headers.
	left := func(info reader.Info) float64 {
		i := slices.IndexFunc(info.Sections, func(s reader.Section) bool { return s.Name == "records" })
		return (float64(info.Sections[i].Bytes) - float64(info.ValueBytes)) / float64(info.KeyBytes)
	}
	const leastPerRecord = 3 // a header, a link and one byte of its own
	gain := (left(quarter) - left(packed)) / 2 * math.Log2(float64(r.Records)/float64(len(sample)))
	most := left(packed)*float64(r.KeyBytes) - leastPerRecord*float64(r.Records)
	return int64(max(min(gain*float64(r.KeyBytes), most), 0)), nil
}

// compactKeys is about where a compact kind's bits a key stop falling. That is far more than a
// sample holds, but its size depends only on how many keys there are, so any keys will do.
const compactKeys = 1 << 20

// counting returns n records with distinct keys. Each is valid until the next.
func counting(n int) iter.Seq[record] {
	return func(yield func(record) bool) {
		var key []byte
		for i := range uint64(n) {
			if key = binary.LittleEndian.AppendUint64(key[:0], i); !yield(record{key: key}) {
				return
			}
		}
	}
}

func (e *Estimate) build(ctx context.Context, records iter.Seq[record]) (reader.Info, error) {
	var file bytes.Buffer
	opts := &writer.Options{Layout: e.Layout, Compression: e.Compression, FingerprintBits: e.FingerprintBits,
		Compact: e.Compact, Hash: writer.HashFull, OnDuplicate: writer.KeepFirst}
	if e.Kind == format.Map {
		opts.OnDuplicate = writer.KeepAll
	}
	w, err := anyindex.New(&file, e.Kind, opts)
	if err != nil {
		return reader.Info{}, err
	}
	defer w.Abort()
	for r := range records {
		err = cmp.Or(err, r.addTo(w))
	}
	if err = cmp.Or(err, w.Finish(ctx)); err != nil {
		return reader.Info{}, err
	}
	return reader.Inspect(bytes.NewReader(file.Bytes()), int64(file.Len()))
}

func (r record) addTo(w anyindex.Writer) error {
	switch w := w.(type) {
	case anyindex.MapWriter:
		return w.Add(r.key, r.value)
	case anyindex.IntMapWriter:
		return w.Add(integer(r.key), integer(r.value))
	}
	return w.(anyindex.FilterWriter).Add(r.key) // as a locator's is too
}

// integer reads an integer that the collector has passed, or an empty value as 0.
func integer(text []byte) uint64 {
	n, _ := input.ParseInteger(text, input.ThousandsMark(text))
	return n
}

// scale returns the size of a file of all the records, given one of a sample of them.
func (r *Report) scale(sample reader.Info, records int) int64 {
	byCount := float64(r.Records) / float64(max(records, 1))
	byBytes := float64(max(r.KeyBytes+r.ValueBytes, 1)) / float64(max(sample.KeyBytes+sample.ValueBytes, 1))
	var size float64
	for _, section := range sample.Sections {
		switch bytes := float64(section.Bytes); section.Name {
		case "header", "padding", "table", "footer", "params", "hash", "dictionary":
			size += bytes
		case "records", "cells", "blocks":
			size += bytes * byBytes
		default:
			size += bytes * byCount
		}
	}
	// Each doubling of a file adds a bit to a record's offset; each doubling of the keys in a range
	// takes a bit from an intmap's remainders.
	switch {
	case sample.Kind == format.Map && sample.Layout != format.Inline:
		size += float64(r.Records) * math.Log2(byBytes) / 8
	case sample.Kind == format.IntMap:
		size -= float64(r.Records) * math.Log2(byCount) / 8
	}
	return int64(size)
}

// recommend chooses among the kinds that give every record back.
func (r *Report) recommend() {
	// Compression costs time at each lookup, so it must save a quarter of the file, and a megabyte.
	const worthwhile, noticeable = 0.75, 1 << 20
	sorted := r.Estimates[0]
	r.Recommended = sorted
	r.Recommended.Reason = "exact answers, scans in key order, and streaming merges"
	for _, e := range r.Estimates {
		switch {
		case e.Kind == format.IntMap && !r.Repeats:
			e.Reason = "the records are integers, which pack into a few bits"
		case e.Compression == format.Fast && float64(e.Bytes) < worthwhile*float64(sorted.Bytes) && sorted.Bytes-e.Bytes > noticeable:
			e.Reason = "the values compress well"
		case e.Layout == format.Inline && r.MinKey == r.MaxKey && r.MinValue == r.MaxValue && !r.Repeats && e.Bytes <= sorted.Bytes:
			e.Reason = "records of one size fit cells exactly: the fastest lookups, though no scans by range"
		default:
			continue
		}
		r.Recommended = e
	}
	r.recommendPacking(sorted.Bytes - r.Estimates[1].Bytes)
}

// recommendPacking changes a map's layout to packed, whose lookups are a little slower, if that
// makes the file a fifth smaller. Packing saves the given bytes on sorted, whatever the compression.
func (r *Report) recommendPacking(saved int64) {
	const reason = "the keys share prefixes, which the packed layout stores once"
	e := r.Recommended
	if e.Compression == format.Uncompressed {
		e.Bytes, e.Reason = r.Estimates[0].Bytes, reason
	} else {
		e.Reason += ", and " + reason
	}
	e.Layout, e.Bytes = format.Packed, e.Bytes-saved
	if e.Kind == format.Map && 5*e.Bytes <= 4*r.Recommended.Bytes {
		r.Recommended = e
	}
}
