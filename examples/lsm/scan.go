package lsm

import (
	"bytes"
	"iter"
	"slices"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// Range returns, in key order, the records with from <= key < to as they are when the loop begins.
// A nil bound is no bound. The loop may write to the store. A record's slices are read-only, and
// valid until the next record. An error comes last.
func (s *Store) Range(from, to []byte) iter.Seq2[reader.Record, error] {
	return func(yield func(reader.Record, error) bool) {
		recent, snapshot, err := s.view(from, to)
		if err != nil {
			yield(reader.Record{}, err)
			return
		}
		// Until this runs, the segments stay mapped, even if a compaction removes their files.
		defer snapshot.Release()
		emit := func(r reader.Record) bool { return r.Deleted || yield(r, nil) }
		for r, err := range snapshot.Scan(reader.Bounds{From: from, To: to}) {
			if err != nil {
				yield(reader.Record{}, err)
				return
			}
			for ; len(recent) > 0 && bytes.Compare(recent[0].Key, r.Key) < 0; recent = recent[1:] {
				if !emit(recent[0]) {
					return
				}
			}
			if len(recent) > 0 && bytes.Equal(recent[0].Key, r.Key) {
				r, recent = recent[0], recent[1:]
			}
			if !emit(r) {
				return
			}
		}
		for _, r := range recent {
			if !emit(r) {
				return
			}
		}
	}
}

// view returns the memtable's records within bounds, in order, and the segments of the same moment.
func (s *Store) view(from, to []byte) (recent []reader.Record, snapshot *mmapidx.Snapshot, err error) {
	s.mu.RLock()
	for key, value := range s.memtable {
		if key >= string(from) && (to == nil || key < string(to)) {
			recent = append(recent, reader.Record{Key: []byte(key), Value: value, Deleted: value == nil})
		}
	}
	snapshot, err = s.stack.Snapshot()
	s.mu.RUnlock()
	slices.SortFunc(recent, func(a, b reader.Record) int { return bytes.Compare(a.Key, b.Key) })
	return recent, snapshot, err
}
