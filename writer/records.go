package writer

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"strconv"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/rules"
)

// records passes a sequence of records to yield, and reports progress under the name of a stage.
// It can be run more than once.
type records func(stage string, yield func(*extsort.Record) error) error

// keyOrder returns the order that puts first the record that the duplicate policy keeps.
func (b *build) keyOrder() extsort.Order {
	if b.opts.OnDuplicate == KeepLast {
		return extsort.ByKeyNewestFirst
	}
	return extsort.ByKey
}

// kept reads a log and applies the duplicate policy, which can see repeats only if the log is sorted.
type kept struct {
	b      *build
	cursor *extsort.Cursor
	meter  meter
	skip   int // bytes before the caller's key in a record's
	err    error

	firstOrigin  uint64 // of the current key
	firstDeleted bool
}

func (b *build) keep(stage string, log *extsort.Log, skip int) (*kept, error) {
	cursor, err := log.Cursor(b.ctx)
	return &kept{b: b, cursor: cursor, meter: b.meter(stage, log.Len()), skip: skip}, err
}

// next returns the next record that the policy keeps, or nil at the end or with k.err set.
func (k *kept) next() *extsort.Record {
	for {
		r := k.step()
		switch {
		case r == nil || k.allowed(r):
			return r
		case !k.b.opts.OnDuplicate.dropsRecords():
			if err := k.collect(r); k.err == nil {
				k.err = err
			}
			return nil
		}
	}
}

func (k *kept) step() *extsort.Record {
	r := k.cursor.Next()
	if r == nil {
		k.err = k.cursor.Err()
		return nil
	}
	if k.err = k.meter.tick(1, len(r.Key)+len(r.Value)); k.err != nil {
		return nil
	}
	if !r.Repeat {
		k.firstOrigin, k.firstDeleted = r.Origin, r.Deleted
	}
	return r
}

func (k *kept) allowed(r *extsort.Record) bool {
	return !r.Repeat || k.b.opts.OnDuplicate == KeepAll && !r.Deleted && !k.firstDeleted
}

// collect reads on from the first duplicate, so that one failed build can tell of all of them.
func (k *kept) collect(r *extsort.Record) error {
	e := new(DuplicateError)
	for counted := false; r != nil; r = k.step() {
		if counted = counted && r.Repeat; k.allowed(r) {
			continue
		}
		if !counted {
			if e.Keys++; e.Keys <= rules.MaxShown {
				key := bytes.Clone(r.Key[k.skip:])
				if k.b.kind == format.IntMap {
					key = strconv.AppendUint(nil, binary.LittleEndian.Uint64(key), 10)
				}
				e.Repeats = append(e.Repeats, Repeat{key, []uint64{k.firstOrigin}})
			}
			counted = true
		}
		if last := &e.Repeats[len(e.Repeats)-1]; e.Keys <= rules.MaxShown && len(last.Origins) < rules.MaxShown {
			last.Origins = append(last.Origins, r.Origin)
		}
	}
	slices.SortFunc(e.Repeats, func(a, b Repeat) int { return cmp.Compare(a.Origins[0], b.Origins[0]) })
	return e
}

// recordsOf returns the records of a log that the duplicate policy keeps.
func (b *build) recordsOf(log *extsort.Log, skip int) records {
	return func(stage string, yield func(*extsort.Record) error) error {
		k, err := b.keep(stage, log, skip)
		if err != nil {
			return err
		}
		for r := k.next(); r != nil; r = k.next() {
			if err := yield(r); err != nil {
				return err
			}
		}
		return k.err
	}
}

// hashLen is the length of the hash that leads each key in a hashLog.
const hashLen = 8

// hashLog sorts records by their hash and then their key, which is the order of a run.
type hashLog struct {
	*extsort.Log
	key []byte
}

func (b *build) newHashLog() *hashLog { return &hashLog{Log: b.newLog(b.keyOrder())} }

func (l *hashLog) add(hash uint64, r extsort.Record) error {
	l.key = append(binary.BigEndian.AppendUint64(l.key[:0], hash), r.Key...)
	r.Key = l.key
	return l.Add(&r)
}

// sortByHash returns a hashLog of the given records.
func (b *build) sortByHash(from records, hash func(key []byte) uint64) (*extsort.Log, error) {
	log := b.newHashLog()
	return log.Log, from("sorting", func(r *extsort.Record) error { return log.add(hash(r.Key), *r) })
}

func hashOf(r *extsort.Record) uint64 { return binary.BigEndian.Uint64(r.Key) }

// number returns the integer that a record has as its value, or 0 if it has none.
func number(r *extsort.Record) uint64 {
	if len(r.Value) == 0 {
		return 0
	}
	return binary.LittleEndian.Uint64(r.Value)
}

// withoutDropped returns the records of an unsorted log that the duplicate policy does not drop,
// in the order added.
func (b *build) withoutDropped(log *extsort.Log) (records, error) {
	all := b.recordsOf(log, 0)
	if !b.opts.OnDuplicate.dropsRecords() {
		return all, nil
	}
	byKey := b.newLog(b.keyOrder())
	defer byKey.Close()
	var position uint64
	err := all("sorting", func(r *extsort.Record) error {
		position++
		return byKey.Add(&extsort.Record{Key: r.Key, Origin: position})
	})
	if err != nil {
		return nil, err
	}
	survivors := b.newLogPart(extsort.ByKey, 4)
	var key [8]byte
	err = b.recordsOf(byKey, 0)("sorting", func(r *extsort.Record) error {
		return survivors.Add(&extsort.Record{Key: binary.BigEndian.AppendUint64(key[:0], r.Origin)})
	})
	return func(stage string, yield func(*extsort.Record) error) error {
		wanted, err := survivors.Cursor(b.ctx)
		if err != nil {
			return err
		}
		next, position := wanted.Next(), uint64(0)
		err = all(stage, func(r *extsort.Record) error {
			if position++; next == nil || binary.BigEndian.Uint64(next.Key) != position {
				return nil
			}
			next = wanted.Next()
			return yield(r)
		})
		return cmp.Or(err, wanted.Err())
	}, err
}
