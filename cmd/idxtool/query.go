package main

import (
	"bytes"
	"strconv"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
)

// batchSize is enough keys for their cache misses to overlap.
const batchSize = 256

// query looks keys up in batches, and prints the answers in the order asked.
type query struct {
	app        *app
	hex, all   bool
	format     input.Format
	keysToo    bool // print whole records, not values alone
	nameMisses bool

	path          string
	ix            anyindex.Index
	info          reader.Info
	out           *input.Encoder
	asked, missed uint64
	missedTab     bool // a key that was missed has a tab

	n                   int // keys that wait for an answer
	arena               []byte
	typed, keys, values [batchSize][]byte
	ints, numbers       [batchSize]uint64
	found               [batchSize]bool
	record              input.Record
	digits              [2][20]byte // for a key and a value
}

// ask adds a key, as it was typed, to the batch.
func (q *query) ask(text []byte) (err error) {
	start := len(q.arena)
	q.arena = append(q.arena, text...)
	q.typed[q.n], q.keys[q.n] = q.arena[start:], q.arena[start:]
	switch {
	case q.hex:
		if q.arena, err = fromHex(q.arena, text); err != nil {
			return err
		}
		q.keys[q.n] = q.arena[start+len(text):]
	case q.info.Kind == format.IntMap:
		if q.ints[q.n], err = input.ParseInteger(text, ""); err != nil {
			return input.Refuse("%s is an intmap, and the key %v", q.path, err)
		}
	}
	if q.n++; q.n == batchSize {
		return q.answer()
	}
	return nil
}

// answer looks the batch up, prints what it finds, and empties it.
func (q *query) answer() (err error) {
	n := q.n
	q.n, q.arena, q.asked = 0, q.arena[:0], q.asked+uint64(n)
	switch ix := q.ix.(type) {
	case anyindex.Map:
		err = ix.GetBatch(q.keys[:n], q.values[:n])
		for i, value := range q.values[:n] {
			q.found[i] = value != nil
		}
	case anyindex.IntMap:
		err = ix.GetBatch(q.ints[:n], q.numbers[:n], q.found[:n])
	case anyindex.Locator:
		err = ix.GetBatch(q.keys[:n], q.numbers[:n], q.found[:n])
	case anyindex.Filter:
		err = ix.ContainsBatch(q.keys[:n], q.found[:n])
	}
	err = naming(q.path, err)
	for i := 0; i < n && err == nil; i++ {
		if q.found[i] {
			err = q.printHit(i)
		} else {
			err = q.noteMiss(i)
		}
	}
	return err
}

func (q *query) printHit(i int) error {
	r := &q.record
	*r = input.Record{Key: q.keys[i], Value: q.values[i], HasValue: q.info.Kind != format.Filter}
	if q.format == input.Lines { // which cannot carry every key, and whose reader may join on what it sent
		r.Key = q.typed[i]
	} else if q.info.Kind == format.IntMap {
		r.Key = strconv.AppendUint(q.digits[0][:0], q.ints[i], 10)
	}
	switch {
	case q.info.Kind == format.IntMap && q.info.ValueBits == 0 && q.keysToo: // a set
		r.HasValue = false
	case q.info.Kind == format.IntMap, q.info.Kind == format.Locator:
		r.Value = strconv.AppendUint(q.digits[1][:0], q.numbers[i], 10)
	case q.info.Kind == format.Map && q.all:
		for value, err := range q.ix.(anyindex.Map).Values(q.keys[i]) {
			if err != nil {
				return naming(q.path, err)
			}
			r.Value = value
			if err := q.print(r); err != nil {
				return err
			}
		}
		return nil
	}
	return q.print(r)
}

func (q *query) print(r *input.Record) error {
	if q.keysToo {
		return q.out.Write(r)
	}
	return q.out.WriteValue(r.Value)
}

func (q *query) noteMiss(i int) error {
	q.missedTab = q.missedTab || bytes.IndexByte(q.typed[i], '\t') >= 0
	if q.missed++; !q.nameMisses {
		return nil
	}
	verdict := "not found"
	if m, ok := q.ix.(anyindex.Map); ok {
		if _, state, _ := m.Lookup(q.keys[i]); state == reader.Deleted {
			verdict = "not found: it is deleted"
		}
	}
	err := q.out.Flush() // so that the message comes in its place among the answers
	q.app.notef("%s %s", display.Quote(q.typed[i]), verdict)
	return err
}
