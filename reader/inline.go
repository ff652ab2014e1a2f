package reader

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/record"
)

// inline is the inline layout: each slot is a cell that holds its record or, if that is too large,
// the record's header and a reference to it.
type inline struct{ *Map }

func openInline(m *Map, p *container.MapParams) (_ layout, err error) {
	if err := m.expectIndexed(p.Records); err != nil {
		return nil, err
	}
	if p.CellLen < max(m.codec.HeaderLen, 1) || p.CellLen > record.MaxCellLen {
		return nil, m.badParams("the size of a cell is out of range")
	}
	m.hasCells, m.cellLen = true, p.CellLen
	m.refMask, m.span = bitpack.Mask(8*record.RefLen), min(p.CellLen-1, cacheLine)
	m.arrayAt, err = m.expect(container.Cells, p.Slots*p.CellLen)
	return inline{m}, err
}

func (in inline) slotBytes(slot uint64) (offset, n uint64) {
	return in.arrayAt + slot*in.cellLen, in.cellLen
}

func (in inline) slotContent(slot uint64) (r stored, ref uint64, err error) {
	cell, err := in.f.Bytes(in.slotBytes(slot))
	if err == nil {
		ref, err = in.parseCell(&r, cell, slot)
	}
	return r, ref, err
}

// parseCell sets r to the record in a cell. If that did not fit, it leaves r with nothing held, and
// returns the reference.
func (in inline) parseCell(r *stored, cell []byte, slot uint64) (ref uint64, err error) {
	switch held := in.parse(r, cell[:in.cellLen], inCell, math.MaxUint64); {
	case held == whole:
		return 0, nil
	case held == malformed || in.cellLen < in.codec.HeaderLen+record.RefLen:
		return 0, in.f.Corrupt(container.Cells, slot*in.cellLen, "a record's lengths are out of range")
	}
	*r = stored{}
	return firstWord(cell[in.codec.HeaderLen:]) & in.refMask, nil
}

func (in inline) following(r stored, key []byte, h uint64) (stored, bool, error) {
	return in.inRuns(key, h, r.offset+1) // which is 0 after inCell
}

// walk visits records by their numbers, which go through the cells and then the list of runs.
func (in inline) walk(first, end uint64, visit func(number uint64, r *stored) (more bool, err error)) error {
	stream := in.f.Stream()
	var r stored
	for number := first; number < end; number++ {
		if err := in.readNumber(&r, number, &stream); err != nil {
			return err
		}
		if more, err := visit(number, &r); !more {
			return err
		}
	}
	return nil
}

func (in inline) readNumber(r *stored, number uint64, cells *container.Stream) error {
	if number >= in.slots {
		_, rest, err := in.run(in.f, number-in.slots)
		if err != nil {
			return err
		}
		return in.read(r, binary.LittleEndian.Uint64(rest), whole, nil)
	}
	cell, err := cells.From(in.slotBytes(number))
	if err != nil {
		return err
	}
	ref, err := in.parseCell(r, cell, number)
	if err != nil || r.held == whole {
		return err
	}
	return in.read(r, ref>>record.TagBits, whole, nil)
}

func (in inline) scan(tombstones bool, yield func(Record, error) bool) error {
	var buf []byte
	return in.walk(0, in.info.Records, func(_ uint64, r *stored) (bool, error) {
		if r.Deleted && !tombstones {
			return true, nil
		}
		err := in.decodeInPlace(r, &buf)
		return err == nil && yield(r.Record, nil), err
	})
}

func (in inline) checks() []check {
	checks := []check{in.verifyRuns}
	for first := uint64(0); first < in.slots; first += checkLen {
		checks = append(checks, func(v *verifier) error { return in.verifyCells(v, first) })
	}
	return checks
}

// verifyEach has placed check that each of some records is in the one place where it belongs, since a
// scan could otherwise meet it twice, and then checks that its key leads to it.
func (in inline) verifyEach(v *verifier, first, end uint64, placed func(number uint64, r *stored, h uint64) (bool, error)) error {
	return in.walk(first, end, func(number uint64, r *stored) (bool, error) {
		h := in.hasher.Hash(r.Key)
		v.cellAt = number * in.cellLen
		if ok, err := placed(number, r, h); !ok {
			return false, cmp.Or(err, v.bad(r, "is out of place"))
		}
		isFirst, err := v.unordered(r, h, r.offset == inCell)
		if err == nil {
			err = v.count(r, isFirst)
		}
		return err == nil, err
	})
}

func (in inline) verifyCells(v *verifier, first uint64) error {
	return in.verifyEach(v, first, min(first+checkLen, in.slots), func(number uint64, _ *stored, h uint64) (bool, error) {
		group, slot, err := in.slot(in.f, h)
		return err == nil && group.Size() > 0 && slot == number, err
	})
}

func (in inline) verifyRuns(v *verifier) error {
	var lastKey []byte
	var lastHash, lastOffset uint64
	return in.verifyEach(v, in.slots, in.info.Records, func(number uint64, r *stored, h uint64) (bool, error) {
		group, slot, err := in.slot(in.f, h)
		if err != nil {
			return false, err
		}
		if group.Size() > 0 {
			if first, ok, err := in.inSlot(slot, h); !ok || first.offset == r.offset {
				return false, err
			}
		}
		order := cmp.Or(cmp.Compare(lastHash, h), bytes.Compare(lastKey, r.Key), cmp.Compare(lastOffset, r.offset))
		lastHash, lastKey, lastOffset = h, append(lastKey[:0], r.Key...), r.offset
		listed, _, err := in.run(in.f, number-in.slots)
		return err == nil && listed == h && (order < 0 || number == in.slots), err
	})
}
