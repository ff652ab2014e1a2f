package contender

import (
	"context"
	"errors"
	"iter"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// BatchSize is the number of keys in a batch lookup.
const BatchSize = 256

// Dovetail's maps, with default options.
var (
	Sorted  = NewMap("sorted", writer.Options{})
	Packed  = NewMap("packed", writer.Options{Layout: format.Packed})
	arrival = NewMap("arrival", writer.Options{Layout: format.Arrival})
	Inline  = NewMap("inline", writer.Options{Layout: format.Inline})
)

// NewMap returns a Dovetail map that is built with the given options.
func NewMap(name string, options writer.Options) Contender {
	return NewPaddedMap(name, options, Padding{})
}

// WriteSegment writes a share of the keys as a sorted map.
func WriteSegment(path string, keys keyset.List, share Share) error {
	return writeMap(path, nil, keys, share)
}

func writeMap(path string, options *writer.Options, keys keyset.List, f filler) error {
	w, err := writer.Create(path, options)
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := f.addAll(keys, w.Add); err != nil {
		return err
	}
	return w.Finish(context.Background())
}

// NewPaddedMap is NewMap with longer values.
func NewPaddedMap(name string, options writer.Options, padding Padding) Contender {
	return Contender{
		Name:  name,
		Build: func(path string, keys keyset.List) error { return writeMap(path, &options, keys, padding) },
		Open: func(path string, _ keyset.List) (Handle, error) {
			ix, err := mmapidx.Open(path, nil)
			if err != nil {
				return Handle{}, err
			}
			return OfIndex(ix), nil
		},
	}
}

// OfIndex returns the loops of an open map.
func OfIndex(ix *mmapidx.Index) Handle {
	h := Handle{Close: ix.Close, Batch: mapBatches(ix.GetBatch), Scan: scans(ix.Scan), Get: func(q keyset.Queries, answers []uint64) error {
		for i := range q.Keys {
			key := q.Keys[q.Turn(i, answers)]
			value, _, err := ix.Get(key)
			if err != nil {
				return err
			}
			answers[i] = decode(value)
		}
		return nil
	}}
	h.Append = func(q keyset.Queries, answers []uint64) (err error) {
		value := make([]byte, 0, 128)
		for i := 0; i < len(answers) && err == nil; i++ {
			value, _, err = ix.AppendGet(value[:0], q.Keys[q.Turn(i, answers)])
			answers[i] = decode(value)
		}
		return err
	}
	if ix.Info().Layout.Ordered() {
		h.Read = reads(ix.Cursor)
	}
	return h
}

func reads(newCursor func() (*mmapidx.Cursor, error)) func(keyset.Queries, int, []uint64) error {
	return func(q keyset.Queries, records int, sums []uint64) error {
		cursor, err := newCursor()
		if err != nil {
			return err
		}
		for i, key := range q.Keys {
			var sum uint64
			for ok, left := cursor.Seek(key), records; ok; ok = cursor.Next() {
				if sum, left = sum+decode(cursor.Record().Value), left-1; left == 0 {
					break
				}
			}
			sums[i] = sum
		}
		return cursor.Err()
	}
}

func scans(scan func(reader.Bounds) iter.Seq2[reader.Record, error]) func() (uint64, error) {
	return func() (sum uint64, _ error) {
		for r, err := range scan(reader.Bounds{}) {
			if err != nil {
				return 0, err
			}
			sum += decode(r.Value)
		}
		return sum, nil
	}
}

// OpenUnguarded reads a map through a plain mapping, with nothing to guard against Close or truncation.
func OpenUnguarded(path string, options *reader.Options) (Handle, error) {
	data, unmap, err := pages.Map(path)
	if err != nil {
		return Handle{}, err
	}
	m, err := reader.New(data, options)
	if err != nil {
		return Handle{}, errors.Join(err, unmap())
	}
	return Handle{Close: unmap, Batch: mapBatches(m.GetBatch), Get: func(q keyset.Queries, answers []uint64) error {
		for i := range q.Keys {
			key := q.Keys[q.Turn(i, answers)]
			value, _, err := m.Get(key)
			if err != nil {
				return err
			}
			answers[i] = decode(value)
		}
		return nil
	}}, nil
}

// OpenStack reads maps, oldest first, through a snapshot of their stack.
func OpenStack(paths []string) (Handle, error) {
	var segments []*mmapidx.Index
	for _, path := range paths {
		ix, err := mmapidx.Open(path, nil)
		if err != nil {
			return Handle{}, err
		}
		defer ix.Close()
		segments = append(segments, ix)
	}
	stack, err := mmapidx.NewStack(segments...)
	if err != nil {
		return Handle{}, err
	}
	defer stack.Close()
	snapshot, err := stack.Snapshot()
	if err != nil {
		return Handle{}, err
	}
	release := func() error { snapshot.Release(); return nil }
	return Handle{Close: release, Batch: mapBatches(snapshot.GetBatch), Read: reads(snapshot.Cursor), Scan: scans(snapshot.Scan), Get: func(q keyset.Queries, answers []uint64) error {
		for i := range q.Keys {
			key := q.Keys[q.Turn(i, answers)]
			value, _, err := snapshot.Get(key)
			if err != nil {
				return err
			}
			answers[i] = decode(value)
		}
		return nil
	}}, nil
}

func mapBatches(getBatch func(keys, values [][]byte) error) Loop {
	return func(q keyset.Queries, answers []uint64) error {
		values := make([][]byte, BatchSize)
		for from := 0; from < len(answers); from += BatchSize {
			n := min(BatchSize, len(answers)-from)
			if err := getBatch(q.Keys[from:from+n], values[:n]); err != nil {
				return err
			}
			for i, value := range values[:n] {
				answers[from+i] = decode(value)
			}
		}
		return nil
	}
}
