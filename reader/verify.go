package reader

import (
	"bytes"
	"context"
	"fmt"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/rules"
)

// Verify reads the whole file, on every core. It checks every checksum, that every key leads to its
// record and that every value decodes. Damage gives a [format.CorruptError].
func (m *Map) Verify(ctx context.Context) error {
	checks := append([]check{func(v *verifier) error { return m.verifyTable(m.f, v.step) }}, m.layout.checks()...)
	counted := make([]totals, len(checks))
	err := m.verifyParts(ctx, m.plan.Groups+m.runs+m.info.Records, len(checks), func(i int, step func() error) error {
		v := &verifier{Map: m, step: step, checkKey: rules.KeyCheckOf(ctx)}
		err := checks[i](v)
		counted[i] = v.totals
		return err
	})
	left := totals{m.info.Keys, m.info.Tombstones, m.info.KeyBytes, m.info.ValueBytes}
	for _, t := range counted {
		left = totals{left.keys - t.keys, left.tombstones - t.tombstones, left.keyBytes - t.keyBytes, left.valueBytes - t.valueBytes}
	}
	if err == nil && left != (totals{}) {
		return m.badParams("the totals are not those of the records")
	}
	return err
}

// check is a part of Verify that can run beside the others.
type check func(*verifier) error

// checkLen is how many records make a check: a millisecond's work, and a whole number of fences.
const checkLen = 512 * container.FenceEvery

type totals struct{ keys, tombstones, keyBytes, valueBytes uint64 }

// verifier is the state of one check.
type verifier struct {
	*Map
	totals
	step     func() error
	checkKey rules.KeyCheck // may be nil
	buf      []byte
	cellAt   uint64 // in the cells, if the record being checked is there
}

// count decodes a record that is in its place, and adds it to the totals.
func (v *verifier) count(r *stored, isFirst bool) error {
	switch {
	case r.Deleted && (!isFirst || r.size > r.valueAt):
		return v.bad(r, "is deleted, but has a value")
	case r.Deleted:
		v.tombstones++
	case isFirst:
		v.keys++
	}
	if err := v.decodeInPlace(r, &v.buf); err != nil {
		return err
	}
	if v.checkKey != nil {
		if err := v.checkKey(r.Key); err != nil {
			return err
		}
	}
	v.keyBytes, v.valueBytes = v.keyBytes+uint64(len(r.Key)), v.valueBytes+uint64(len(r.Value))
	return v.step()
}

// unordered checks that a record's key leads to it, where every record has a slot or is in the list
// of runs, and reports whether it is its key's first. There is nothing to check if it is in its slot.
func (v *verifier) unordered(r *stored, h uint64, inSlot bool) (isFirst bool, err error) {
	if inSlot {
		return true, nil
	}
	found, ok, err := v.search(r.Key, h)
	isFirst = found.offset == r.offset
	if ok && !isFirst && !found.Deleted {
		found, ok, err = v.inRuns(r.Key, h, r.offset)
	}
	if err != nil {
		return false, err
	}
	ok = ok && found.offset == r.offset
	if ok && isFirst { // the tuned path trusts a cell's header for the record that the cell refers to
		var value []byte
		var state State
		value, state, err = v.lookup(r.Key, h)
		ok = state == Deleted && r.Deleted || state == Present && !r.Deleted && bytes.Equal(value, r.Value)
	}
	if err == nil && !ok {
		err = v.bad(r, "does not lead to its record")
	}
	return isFirst, err
}

func (v *verifier) bad(r *stored, what string) error {
	reason := fmt.Sprintf("the key %.100q %s", r.Key, what)
	if r.offset == inCell {
		return v.f.Corrupt(container.Cells, v.cellAt, reason)
	}
	return v.f.Corrupt(container.Records, r.offset, reason)
}
