package reader

import (
	"bytes"
	"cmp"
	"context"
	"fmt"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
)

// Verify reads the whole file. It checks every checksum, that every key leads to its record and
// that every value decodes. Damage gives a [format.CorruptError].
func (m *Map) Verify(ctx context.Context) error {
	return m.verify(ctx, m.plan.Groups+m.runs+m.info.Records, func(step func() error) error {
		if err := m.verifyTable(m.f, step); err != nil {
			return err
		}
		v := mapVerifier{Map: m, stream: m.f.Stream()}
		err := m.walk(func(r *stored) (bool, error) {
			err := cmp.Or(v.record(r), step())
			return err == nil, err
		})
		if err != nil {
			return err
		}
		if i := &m.info; v.keys != i.Keys || v.tombstones != i.Tombstones || v.keyBytes != i.KeyBytes || v.valueBytes != i.ValueBytes {
			return m.badParams("the totals are not those of the records")
		}
		return nil
	})
}

type mapVerifier struct {
	*Map
	records, keys, tombstones uint64
	keyBytes, valueBytes      uint64
	lastKey, buf              []byte
	lastHash, lastOffset      uint64 // of an entry in the list of runs

	ahead  stored // the last record whose lookup has been prefetched
	stream container.Stream
}

// lookAhead prefetches for the lookups of the next few records. Any damage can wait for their turn.
func (v *mapVerifier) lookAhead() {
	hashes := make([]uint64, 0, batchLen)
	for range min(batchLen, v.info.Records-v.records) {
		r, err := v.recordAt(v.ahead.offset+v.ahead.size, &v.stream)
		if err != nil {
			break
		}
		v.ahead, hashes = r, append(hashes, v.hasher.Hash(r.key))
	}
	v.stage(hashes)
}

func (v *mapVerifier) record(r *stored) error {
	if v.records%batchLen == 0 && v.cellLen == 0 && v.f.InMemory() {
		v.lookAhead()
	}
	var decoded Record
	if err := v.present(&decoded, r, &v.buf); err != nil {
		return err
	}
	check := v.checkUnordered
	if v.info.Layout == format.Sorted {
		check = v.checkSorted
	}
	isFirst, err := check(r)
	switch {
	case err != nil:
		return err
	case r.deleted && (!isFirst || len(r.value) > 0):
		return v.bad(r, "is deleted, but has a value")
	case r.deleted:
		v.tombstones++
	case isFirst:
		v.keys++
	}
	v.records++
	v.keyBytes, v.valueBytes = v.keyBytes+uint64(len(r.key)), v.valueBytes+uint64(len(decoded.Value))
	return nil
}

func (v *mapVerifier) checkSorted(r *stored) (isFirst bool, err error) {
	if v.records%container.FenceEvery == 0 {
		fence := v.records / container.FenceEvery
		if offset, err := v.f.Word(v.fencesAt + 8*fence); err != nil || offset != r.offset {
			return false, cmp.Or(err, v.f.Corrupt(container.Fences, 8*fence, "a fence is not at its record"))
		}
	}
	order := bytes.Compare(v.lastKey, r.key)
	if order > 0 {
		return false, v.bad(r, "is out of order")
	}
	isFirst = order < 0 || v.records == 0
	v.lastKey = append(v.lastKey[:0], r.key...)
	first, ok, err := v.search(r.key, v.hasher.Hash(r.key))
	if err == nil && (!ok || isFirst && first.offset != r.offset || first.deleted != r.deleted) {
		err = v.bad(r, "does not lead to its record")
	}
	return isFirst, err
}

func (v *mapVerifier) checkUnordered(r *stored) (isFirst bool, err error) {
	h := v.hasher.Hash(r.key)
	if v.info.Layout == format.Inline {
		if ok, err := v.inItsPlace(r, h); !ok {
			return false, cmp.Or(err, v.bad(r, "is out of place"))
		}
	}
	found, ok, err := v.search(r.key, h)
	isFirst = found.offset == r.offset
	if ok && !isFirst && !found.deleted {
		found, ok, err = v.inRuns(r.key, h, r.offset)
	}
	if err != nil {
		return false, err
	}
	// The tuned path trusts a cell's header for the record that the cell refers to.
	tuned, state, err := v.lookup(r.key, h)
	if err == nil && (!ok || found.offset != r.offset || !bytes.Equal(found.value, r.value) ||
		isFirst && (!bytes.Equal(tuned, r.value) || state == Absent || r.deleted != (state == Deleted))) {
		err = v.bad(r, "does not lead to its record")
	}
	return isFirst, err
}

// inItsPlace reports whether an inline map's record is in the one cell, or at the one place in the
// list of runs, where it belongs. Otherwise a scan could meet it twice.
func (v *mapVerifier) inItsPlace(r *stored, h uint64) (bool, error) {
	group, slot, err := v.slot(v.f, h)
	if err != nil || v.records < v.slots {
		return err == nil && group.Size() > 0 && slot == v.records, err
	}
	if group.Size() > 0 {
		if first, ok, err := v.inSlot(slot, h); !ok || first.offset == r.offset {
			return false, err
		}
	}
	order := cmp.Or(cmp.Compare(v.lastHash, h), bytes.Compare(v.lastKey, r.key), cmp.Compare(v.lastOffset, r.offset))
	v.lastHash, v.lastKey, v.lastOffset = h, append(v.lastKey[:0], r.key...), r.offset
	listed, _, err := v.run(v.f, v.records-v.slots)
	return err == nil && listed == h && (order < 0 || v.records == v.slots), err
}

func (v *mapVerifier) bad(r *stored, what string) error {
	reason := fmt.Sprintf("the key %.100q %s", r.key, what)
	if r.offset == inCell {
		return v.f.Corrupt(container.Cells, v.records*v.cellLen, reason)
	}
	return v.f.Corrupt(container.Records, r.offset, reason)
}
