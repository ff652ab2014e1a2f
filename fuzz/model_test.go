package fuzz_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// dice makes choices from the digits of a number.
type dice uint32

func pick[T any](d *dice, choices ...T) T {
	choice := choices[*d%dice(len(choices))]
	*d /= dice(len(choices))
	return choice
}

// recipeOf returns valid options of any kind, and whether its records have values.
func recipeOf(d dice) (r harness.Recipe, valued bool) {
	r.Kind = pick(&d, format.Map, format.IntMap, format.Map, format.Locator, format.Filter)
	o := &r.Options
	o.OnDuplicate, o.MemoryLimit = pick(&d, writer.KeepLast, writer.KeepFirst, writer.Reject), 1
	o.Metadata = pick(&d, nil, nil, harness.Required)
	if r.Kind != format.IntMap {
		o.Hasher = pick(&d, nil, nil, harness.Keyed, harness.Narrow, harness.Hasher(uint64(d), keyhash.Window{Offset: -8, Width: 8}))
		if o.Hasher == nil {
			o.Hash = pick(&d, writer.HashAuto, writer.HashLearned)
		}
	}
	switch r.Kind {
	case format.Map:
		o.Layout, o.Compression = pick(&d, harness.Layouts...), pick(&d, harness.Compressions...)
		o.OnDuplicate = pick(&d, o.OnDuplicate, writer.KeepAll)
	case format.Locator:
		if o.Alpha = pick(&d, 1, 1, 1, 0.95, 0.8, 0.35); o.Alpha < 1 {
			return r, false
		}
		o.FingerprintBits, o.Compact = pick(&d, 0, 1, 7, 32), pick(&d, false, false, true)
		return r, pick(&d, true, false)
	case format.Filter:
		o.FalsePositiveRate, o.Compact = pick(&d, 0.01, 0.9, 1e-9), pick(&d, false, true)
		return r, false
	}
	return r, true
}

// recordsOf cuts a script into records. Each is two bytes that give its lengths and flags, a key
// and a value.
func recordsOf(script []byte, kind format.Kind, valued bool) (records []harness.Record) {
	take := func(n byte) (b harness.Bytes) {
		b, script = slices.Clip(script[:min(int(n), len(script))]), script[min(int(n), len(script)):]
		return b
	}
	number := func(b []byte) harness.Bytes { return append(make([]byte, 8), b...)[len(b):] }
	for len(script) >= 2 {
		head := take(2)
		r := harness.Record{Key: take(head[0] % 16), Value: take(head[1] % 16)}
		if head[0] >= 0xc0 {
			r.Key = append(bytes.Repeat([]byte{'.'}, int(head[0]>>4&3)*25), r.Key...)
		}
		switch {
		case !valued:
			r.Value = nil
		case kind != format.Map:
			r.Value = number(r.Value)
		case head[1]>>4 == 15:
			r.Value, r.Deleted = nil, true
		case head[1]>>4 == 14:
			r.Value = bytes.Repeat(r.Value, 400)
		}
		if kind == format.IntMap {
			r.Key = number(r.Key)
		}
		records = append(records, r)
	}
	return records
}

// filler returns enough records for a compact encoding to be the smaller, with keys that no
// script gives, and that have hashes of their own under every hasher.
func filler(kind format.Kind, valued bool) (records []harness.Record) {
	n := uint64(harness.FewestCompact)
	if kind == format.Filter {
		n = 1500
	}
	for i := range n {
		unique := harness.Number(i<<32 | i)
		r := harness.Record{Key: slices.Concat(unique, unique)}
		if valued {
			r.Value = harness.Number(i)
		}
		records = append(records, r)
	}
	return records
}

// FuzzWriteThenRead builds a file of any kind, and compares every way of reading it with a model.
func FuzzWriteThenRead(f *testing.F) {
	source := rand.NewChaCha8([32]byte{})
	for i := range 300 {
		script := make([]byte, i*i%400)
		_, _ = source.Read(script)
		f.Add(uint32(source.Uint64()), script)
	}
	f.Fuzz(func(t *testing.T, choices uint32, script []byte) {
		r, valued := recipeOf(dice(choices))
		r.Records = recordsOf(script, r.Kind, valued)
		if r.Options.Compact {
			r.Records = append(r.Records, filler(r.Kind, valued)...)
		}
		data, err := r.Bytes(t.Context())
		if _, ok := r.Kept(); !ok {
			if !errors.Is(err, writer.ErrDuplicate) {
				t.Fatalf("%v %+v: got %v, want ErrDuplicate", r.Kind, r.Options, err)
			}
			return
		}
		check := func(err error) {
			if t.Helper(); err != nil {
				t.Fatalf("%v %+v: %v", r.Kind, r.Options, err)
			}
		}
		check(err)
		want, err := r.Contents(data, 64)
		check(err)
		for _, open := range []func(format.Kind, []byte, *reader.Options) (harness.Index, error){harness.Open, harness.OpenAt} {
			ix, err := open(r.Kind, slices.Clip(data), nil)
			check(err)
			check(want.Check(ix, len(script)).Err())
			check(ix.Verify(t.Context()))
		}
	})
}
