package main

import (
	"bytes"
	"encoding/hex"
	"fmt"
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
	app                  *app
	hex, all             bool
	floor, longestPrefix bool
	format               input.Format
	keysToo              bool // print a key with each value
	wholeRecords         bool // and let it be the key that answered, where that is not the one asked for
	onlyMissing          bool
	hasDefault           bool
	fallback             string
	nameMisses           bool

	ix            *index
	asking        keyArguments
	asTyped       bool                                          // keys need no converting
	nearest       func(key []byte) (reader.Record, bool, error) // nil for exact lookups
	out           *input.Encoder
	asked, missed uint64
	missedTab     bool // a key that was missed has a tab

	n                   int // keys that wait for an answer
	arena               []byte
	typed, keys, values [batchSize][]byte
	ints, numbers       [batchSize]uint64
	found               [batchSize]bool
	record              input.Record
	spelled             []byte   // a key
	digits              [20]byte // a value
}

// ask adds a key, as it was typed, to the batch.
func (q *query) ask(text []byte) (err error) {
	start := len(q.arena)
	q.arena = append(q.arena, text...)
	q.typed[q.n], q.keys[q.n] = q.arena[start:], q.arena[start:]
	switch {
	case q.asTyped:
	case q.ix.info.Kind == format.IntMap:
		if q.ints[q.n], err = input.ParseInteger(text, ""); err != nil {
			return input.Refuse("%s is an intmap, and the key %v", q.ix.name, err)
		}
	default:
		if q.arena, err = q.asking.appendStored(q.arena, text); err != nil {
			return err
		}
		q.keys[q.n] = q.arena[start+len(text):]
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
	if q.nearest != nil {
		return q.answerNearest(n)
	}
	switch ix := q.ix.contents.(type) {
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
	err = naming(q.ix.name, err)
	for i := 0; i < n && err == nil; i++ {
		if q.found[i] {
			err = q.printHit(i)
		} else {
			err = q.printMiss(i)
		}
	}
	return err
}

// answerNearest is answer for --floor and --longest-prefix. The key that answers takes the place of
// the one asked for.
func (q *query) answerNearest(n int) error {
	for i := range n {
		r, found, err := q.nearest(q.keys[i])
		switch {
		case err != nil:
			err = naming(q.ix.name, err)
		case found && q.asking.Comparable(r.Key, q.keys[i]):
			q.keys[i], q.values[i] = r.Key, r.Value
			err = q.printHit(i)
		default:
			err = q.printMiss(i)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// spell returns the text of a key of the batch, as the index has it.
func (q *query) spell(i int) (_ []byte, err error) {
	switch {
	case q.ix.info.Kind == format.IntMap:
		q.spelled = strconv.AppendUint(q.spelled[:0], q.ints[i], 10)
	case q.asking.hex && q.format == input.Lines: // which cannot carry every key
		q.spelled = hex.AppendEncode(q.spelled[:0], q.keys[i])
	default:
		q.spelled, err = q.asking.AppendText(q.spelled[:0], q.keys[i])
	}
	return q.spelled, naming(q.ix.name, err)
}

// label returns the key to print for a question. In lines it is as it was typed, since their reader
// may join on what it sent.
func (q *query) label(i int) ([]byte, error) {
	if q.format == input.Lines {
		return q.typed[i], nil
	}
	return q.spell(i)
}

func (q *query) printHit(i int) (err error) {
	if q.onlyMissing {
		return nil
	}
	r, info := &q.record, &q.ix.info
	r.Value, r.HasValue = q.values[i], info.Kind != format.Filter
	if q.nearest != nil && q.wholeRecords {
		r.Key, err = q.spell(i)
	} else {
		r.Key, err = q.label(i)
	}
	switch {
	case err != nil:
		return err
	case info.Kind == format.Map && q.all:
		return q.printAll(q.keys[i])
	case info.Kind == format.IntMap && info.ValueBits == 0 && q.keysToo: // a set
		r.HasValue = false
	case info.Kind == format.IntMap, info.Kind == format.Locator:
		r.Value = strconv.AppendUint(q.digits[:0], q.numbers[i], 10)
	}
	return q.print(r)
}

// printAll prints q.record with each value of key.
func (q *query) printAll(key []byte) error {
	for value, err := range q.ix.contents.(anyindex.Map).Values(key) {
		if err != nil {
			return naming(q.ix.name, err)
		}
		q.record.Value = value
		if err := q.print(&q.record); err != nil {
			return err
		}
	}
	return nil
}

func (q *query) print(r *input.Record) error {
	if q.keysToo {
		return q.out.Write(r)
	}
	return q.out.WriteValue(r.Value)
}

func (q *query) printMiss(i int) error {
	q.missedTab = q.missedTab || bytes.IndexByte(q.typed[i], '\t') >= 0
	if q.missed++; !q.hasDefault && !q.onlyMissing {
		return q.noteMiss(i)
	}
	key, err := q.label(i)
	switch {
	case err != nil:
		return err
	case q.hasDefault:
		return q.printDefault(key)
	case q.format == input.Lines: // the line as it came, even with a tab
		return q.out.WriteValue(key)
	}
	return q.out.Write(&input.Record{Key: key})
}

func (q *query) printDefault(key []byte) error {
	if q.keysToo && q.format == input.Lines && bytes.IndexByte(key, '\t') >= 0 {
		return fmt.Errorf("%s is not found, and its answer would not line up: %s", display.Quote(key), tabAdvice)
	}
	return q.print(&input.Record{Key: key, Value: []byte(q.fallback), HasValue: true})
}

func (q *query) noteMiss(i int) error {
	if !q.nameMisses {
		return nil
	}
	verdict := "not found"
	if m, ok := q.ix.contents.(anyindex.Map); ok {
		if _, state, _ := m.Lookup(q.keys[i]); state == reader.Deleted {
			verdict = "not found: it is deleted"
		}
	}
	err := q.out.Flush() // so that the message comes in its place among the answers
	q.app.notef("%s %s", display.Quote(q.typed[i]), verdict)
	return err
}
