package test

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// model is what a map or a stack should hold: each key's values, or none for a tombstone.
type model map[string][]harness.Bytes

func modelOf(records []harness.Record) model {
	m := model{}
	for _, r := range records {
		if r.Deleted {
			m[string(r.Key)] = nil
		} else {
			m[string(r.Key)] = append(m[string(r.Key)], r.Value)
		}
	}
	return m
}

// stacked returns what segments hold together.
func stacked(oldestFirst []*segment) model {
	all := model{}
	for _, s := range oldestFirst {
		maps.Copy(all, s.model)
	}
	return all
}

// merged returns what a merge of segments holds.
func merged(oldestFirst []*segment, o *writer.MergeOptions) model {
	all := model{}
	for _, s := range oldestFirst {
		for key, values := range s.model {
			if o.OnDuplicate == writer.KeepAll && values != nil {
				values = slices.Concat(all[key], values)
			}
			all[key] = values
		}
	}
	maps.DeleteFunc(all, func(key string, values []harness.Bytes) bool {
		return o.DropDeleted && values == nil || key < string(o.From) || o.To != nil && key >= string(o.To)
	})
	return all
}

// records returns the records in key order.
func (m model) records() []harness.Record {
	records := []harness.Record{}
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if m[key] == nil {
			records = append(records, harness.Record{Key: harness.Bytes(key), Deleted: true})
		}
		for _, value := range m[key] {
			records = append(records, harness.Record{Key: harness.Bytes(key), Value: value})
		}
	}
	return records
}

func (m model) lookup(key harness.Bytes) harness.Lookup {
	values, ok := m[string(key)]
	state := reader.Present
	if !ok {
		state = reader.Absent
	} else if values == nil {
		state = reader.Deleted
	}
	return harness.Lookup{Key: key, State: state.String(), Values: values}
}

// dice makes a sequence's choices, all from one seed.
type dice struct {
	*rand.Rand
	noise *rand.ChaCha8
	keys  []harness.Bytes // in order; files draw on these, so that they overlap
}

func newDice(seed uint64) *dice {
	d := &dice{noise: rand.NewChaCha8([32]byte(bytes.Repeat(harness.Number(seed), 4)))}
	d.Rand = rand.New(d.noise)
	d.keys = []harness.Bytes{{}}
	longest := oneOf(d, 8, 8, 300, 300, 5000, format.MaxKeyLen)
	for range oneOf(d, 10, 300, 300, 1500) {
		// A key grows out of an earlier one, so that keys share prefixes and are prefixes.
		stem := oneOf(d, d.keys...)
		stem = stem[:d.IntN(min(len(stem), 400)+1)]
		key := append(slices.Clip(stem), d.bytes(1+d.skewed(longest))...)
		d.keys = append(d.keys, key[:min(len(key), format.MaxKeyLen)])
	}
	slices.SortFunc(d.keys, func(a, b harness.Bytes) int { return bytes.Compare(a, b) })
	d.keys = slices.CompactFunc(d.keys, func(a, b harness.Bytes) bool { return bytes.Equal(a, b) })
	return d
}

func oneOf[T any](d *dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d *dice) oneIn(n int) bool { return d.IntN(n) == 0 }

// skewed returns a length of up to most. Nearly all are short, and each step up is rarer.
func (d *dice) skewed(most int) int {
	limit := 16
	for d.oneIn(7) && limit < most {
		limit *= 16
	}
	return d.IntN(min(limit, most) + 1)
}

// bytes returns noise, or bytes that compress well and lie at the edges of the order.
func (d *dice) bytes(n int) harness.Bytes {
	b := make(harness.Bytes, n)
	_, _ = d.noise.Read(b) // it never fails
	if d.oneIn(2) {
		for i := range b {
			b[i] = "\x00ab\xff"[b[i%61]%4]
		}
	}
	return b
}

// probe returns a key that files may have, or one that is next to such a key.
func (d *dice) probe() harness.Bytes {
	key := oneOf(d, d.keys...)
	switch d.IntN(6) {
	case 0:
		return key[:d.IntN(len(key)+1)]
	case 1:
		return append(slices.Clip(key), d.bytes(1+d.IntN(2))...)
	}
	return key
}

// bound returns a probe, or no bound.
func (d *dice) bound() []byte { return oneOf(d, nil, d.probe()) }

// records returns records in no order. If repeats is set, a key may have several values.
func (d *dice) records(repeats bool) (records []harness.Record) {
	keys := d.keys
	if d.oneIn(2) { // segments of narrow ranges often have no overlap
		keys = keys[d.IntN(len(keys)):]
		keys = keys[:d.IntN(len(keys)/2+1)]
	}
	sparseness, longest, deletes := oneOf(d, 1, 2, 10), oneOf(d, 0, 8, 300, 300, 200_000), d.oneIn(2)
	for _, key := range keys {
		switch {
		case !d.oneIn(sparseness):
		case deletes && d.oneIn(4):
			records = append(records, harness.Record{Key: key, Deleted: true})
		default:
			values := 1
			if repeats && d.oneIn(8) {
				values += d.skewed(150)
			}
			for range values {
				records = append(records, harness.Record{Key: key, Value: d.bytes(d.skewed(longest))})
			}
		}
	}
	d.Shuffle(len(records), func(i, j int) { records[i], records[j] = records[j], records[i] })
	return records
}
