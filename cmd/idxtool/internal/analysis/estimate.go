package analysis

import (
	"bytes"
	"cmp"
	"context"
	"math"
	"strconv"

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
	Bytes           int64
	Reason          string // why it is recommended, if it is
}

// estimate builds each candidate from the sample, and scales its sections up.
func (r *Report) estimate(ctx context.Context, sample []record) error {
	r.Estimates = []Estimate{{}, {Layout: format.Arrival}, {Layout: format.Inline}}
	if r.ValueBytes > 0 {
		r.Estimates = append(r.Estimates, Estimate{Compression: format.Fast}, Estimate{Compression: format.Small})
	}
	if !r.Text {
		r.Estimates = append(r.Estimates, Estimate{Kind: format.IntMap})
	}
	r.Estimates = append(r.Estimates, Estimate{Kind: format.Locator}, Estimate{Kind: format.Locator, FingerprintBits: 8}, Estimate{Kind: format.Filter})
	for i := range r.Estimates {
		info, err := r.Estimates[i].build(ctx, sample)
		if err != nil {
			return err
		}
		r.Estimates[i].Bytes = r.scale(info, len(sample))
	}
	r.recommend()
	return nil
}

func (e *Estimate) build(ctx context.Context, sample []record) (reader.Info, error) {
	var file bytes.Buffer
	var w interface {
		Finish(context.Context) error
		Abort()
	}
	var add func(record) error
	opts := &writer.Options{Layout: e.Layout, Compression: e.Compression, FingerprintBits: e.FingerprintBits,
		Hash: writer.HashFull, OnDuplicate: writer.KeepFirst}
	var err error
	switch e.Kind {
	case format.Map:
		opts.OnDuplicate = writer.KeepAll
		m, failed := writer.New(&file, opts)
		w, err, add = m, failed, func(r record) error { return m.Add(r.key, r.value) }
	case format.IntMap:
		m, failed := writer.NewIntMap(&file, opts)
		w, err, add = m, failed, func(r record) error { return m.Add(integer(r.key), integer(r.value)) }
	case format.Locator:
		l, failed := writer.NewLocator(&file, opts)
		w, err, add = l, failed, func(r record) error { return l.Add(r.key) }
	case format.Filter:
		f, failed := writer.NewFilter(&file, opts)
		w, err, add = f, failed, func(r record) error { return f.Add(r.key) }
	}
	if err != nil {
		return reader.Info{}, err
	}
	defer w.Abort()
	for _, r := range sample {
		err = cmp.Or(err, add(r))
	}
	if err = cmp.Or(err, w.Finish(ctx)); err != nil {
		return reader.Info{}, err
	}
	return reader.Inspect(bytes.NewReader(file.Bytes()), int64(file.Len()))
}

// integer reads a plain integer, or an empty value as 0.
func integer(text []byte) uint64 {
	n, _ := strconv.ParseUint(string(text), 10, 64)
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
}
