package writer

import (
	"cmp"
	"encoding/binary"
	"io"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/scratch"
	"github.com/dovetail/dovetail/internal/tetris"
)

// writeTetris writes a locator that is one Tetris table. It returns errUnfit if fewer than least keys
// are alone in a slot.
func (w *LocatorWriter) writeTetris(pairs *extsort.Pairs, keys *extsort.Log, plan tetris.Plan, moveLen, least uint64) (params []byte, err error) {
	t, err := w.packTable(pairs, keys, plan, moveLen)
	if err != nil {
		return nil, err
	}
	defer t.close()
	if t.alone < least {
		return nil, errUnfit
	}
	if err := w.writeTable(t); err != nil {
		return nil, err
	}
	p := w.params
	p.TableParams, p.Alone, p.MoveLen = t.TableParams, t.alone, moveLen
	return container.EncodeParams(&p), w.out.Copy(container.Slots, t.slots.spool)
}

// slotWriter packs the fingerprint and the value of each of a locator's slots into a spool.
type slotWriter struct {
	*bitpack.Writer
	spool                      *scratch.Spool
	fingerprintBits, valueBits uint64
}

func (w *LocatorWriter) newSlotWriter() *slotWriter {
	spool := w.newSpool()
	return &slotWriter{bitpack.NewWriter(spool), spool, w.params.FingerprintBits, w.params.ValueBits}
}

// stores reports whether a slot has any bits.
func (s *slotWriter) stores() bool { return s.fingerprintBits+s.valueBits > 0 }

// put appends the slot of a hash and its value.
func (s *slotWriter) put(e extsort.Pair) {
	s.Put(record.Fingerprint(e.Key, s.fingerprintBits), s.fingerprintBits)
	s.Put(e.Value, s.valueBits)
}

// locatorTable is a table that has been packed but not yet written, with its slots and its runs.
type locatorTable struct {
	*table
	slots  *slotWriter
	runs   *extsort.Log // by hash and digest
	keys   *kept        // has a record for each entry, in the same order; nil in a first attempt
	bySlot []extsort.Pair
}

func (w *LocatorWriter) packTable(pairs *extsort.Pairs, keys *extsort.Log, plan tetris.Plan, moveLen uint64) (t *locatorTable, err error) {
	t = new(locatorTable)
	if keys != nil {
		if t.keys, err = w.keep("", keys, hashLen); err != nil {
			return nil, err
		}
		t.keys.meter.quiet = true // packing reports for it
	}
	t.slots, t.runs = w.newSlotWriter(), w.newLogPart(extsort.ByKey, 8)
	if t.table, err = w.pack(pairs, plan, moveLen, t.fill); err != nil {
		t.close()
		return nil, err
	}
	return t, nil
}

func (t *locatorTable) close() {
	t.table.close()
	t.slots.spool.Close()
	t.runs.Close()
}

// fill is the table's placer.
func (t *locatorTable) fill(entries []extsort.Pair, slots []uint16, size int) error {
	if t.keys != nil {
		if err := t.collectRuns(entries, slots); err != nil {
			return err
		}
	} else if size < len(entries) {
		return errNeedKeys
	}
	if !t.slots.stores() {
		return nil
	}
	t.bySlot = append(t.bySlot[:0], entries[:size]...)
	for i, slot := range slots {
		if slot != inRuns {
			t.bySlot[slot] = entries[i]
		}
	}
	for _, e := range t.bySlot {
		t.slots.put(e)
	}
	return t.slots.Err()
}

func (t *locatorTable) collectRuns(entries []extsort.Pair, slots []uint16) error {
	for i := range entries {
		r := t.keys.next()
		if r == nil {
			return cmp.Or(t.keys.err, io.ErrUnexpectedEOF)
		}
		if slots[i] == inRuns {
			digest := record.DigestOf(r.Key[hashLen:])
			if err := t.runs.Add(&extsort.Record{Key: append(r.Key[:hashLen:hashLen], digest[:]...), Value: r.Value}); err != nil {
				return err
			}
		}
	}
	return nil
}

// writeTable writes a table's groups, moves and runs, and completes its spool of slots: the keys in the
// list of runs take those after the combined array, in the list's order.
func (w *LocatorWriter) writeTable(t *locatorTable) error {
	if err := t.writeTo(w.out); err != nil {
		return err
	}
	_, err := w.out.Section(container.Runs, func() error {
		var buf [container.LocatorRunLen]byte
		return w.recordsOf(t.runs, 0)("writing", func(r *extsort.Record) error {
			t.slots.put(extsort.Pair{Key: hashOf(r), Value: number(r)})
			_, err := w.out.Write(append(binary.LittleEndian.AppendUint64(buf[:0], hashOf(r)), r.Key[hashLen:]...))
			return err
		})
	})
	return cmp.Or(err, t.slots.Flush())
}
