package contender

import (
	"context"
	"errors"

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
	arrival = NewMap("arrival", writer.Options{Layout: format.Arrival})
	Inline  = NewMap("inline", writer.Options{Layout: format.Inline})
)

// NewMap returns a Dovetail map that is built with the given options.
func NewMap(name string, options writer.Options) Contender {
	return Contender{
		Name: name,
		Build: func(path string, keys keyset.List) error {
			w, err := writer.Create(path, &options)
			if err != nil {
				return err
			}
			defer w.Abort()
			if err := addAll(keys, w.Add); err != nil {
				return err
			}
			return w.Finish(context.Background())
		},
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
	return Handle{Close: ix.Close, Batch: mapBatches(ix.GetBatch), Get: func(q keyset.Queries, answers []uint64) error {
		for i, key := range q.Keys {
			value, _, err := ix.Get(key)
			if err != nil {
				return err
			}
			answers[i] = decode(value)
		}
		return nil
	}}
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
		for i, key := range q.Keys {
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
	return Handle{Close: release, Batch: mapBatches(snapshot.GetBatch), Get: func(q keyset.Queries, answers []uint64) error {
		for i, key := range q.Keys {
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
