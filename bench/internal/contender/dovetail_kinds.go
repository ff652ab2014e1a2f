package contender

import (
	"context"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

// Filter is Dovetail's filter, with default options.
var Filter = NewFilter("filter", writer.Options{})

var (
	locator        = NewLocator("locator", writer.Options{})
	compactLocator = NewLocator("compact-locator", writer.Options{Compact: true})
	compactFilter  = NewFilter("compact-filter", writer.Options{Compact: true})
)

var intMap = Contender{
	Name: "intmap",
	Build: func(path string, keys keyset.List) error {
		w, err := writer.CreateIntMap(path, nil)
		if err != nil {
			return err
		}
		defer w.Abort()
		for _, key := range keys.Ints() {
			if err := w.Add(key, 0); err != nil {
				return err
			}
		}
		return w.Finish(context.Background())
	},
	Open: func(path string, _ keyset.List) (Handle, error) {
		m, err := mmapidx.OpenIntMap(path, nil)
		if err != nil {
			return Handle{}, err
		}
		get := func(q keyset.Queries, answers []uint64) error {
			keys := q.Ints()
			for i := range keys {
				key := keys[q.Turn(i, answers)]
				value, found, err := m.Get(key)
				if err != nil {
					return err
				}
				answers[i] = answer(value, found)
			}
			return nil
		}
		return Handle{Get: get, Close: m.Close, Batch: batches(func(q keyset.Queries, values []uint64, found []bool) error {
			return m.GetBatch(q.Ints(), values, found)
		})}, nil
	},
}

// NewLocator returns a Dovetail locator that is built with the given options.
func NewLocator(name string, options writer.Options) Contender {
	open := func(path string, _ keyset.List) (Handle, error) {
		l, err := mmapidx.OpenLocator(path, nil)
		if err != nil {
			return Handle{}, err
		}
		get := func(q keyset.Queries, answers []uint64) error {
			for i := range q.Keys {
				key := q.Keys[q.Turn(i, answers)]
				slot, found, err := l.Get(key)
				if err != nil {
					return err
				}
				answers[i] = answer(slot, found)
			}
			return nil
		}
		return Handle{Get: get, Close: l.Close, Batch: batches(func(q keyset.Queries, slots []uint64, found []bool) error {
			return l.GetBatch(q.Keys, slots, found)
		})}, nil
	}
	return Contender{Name: name, Open: open, Build: keysOnly(writer.CreateLocator, options)}
}

// NewFilter returns a Dovetail filter that is built with the given options.
func NewFilter(name string, options writer.Options) Contender {
	open := func(path string, _ keyset.List) (Handle, error) {
		f, err := mmapidx.OpenFilter(path, nil)
		if err != nil {
			return Handle{}, err
		}
		get := func(q keyset.Queries, answers []uint64) error {
			for i := range q.Keys {
				key := q.Keys[q.Turn(i, answers)]
				found, err := f.Contains(key)
				if err != nil {
					return err
				}
				answers[i] = answer(0, found)
			}
			return nil
		}
		return Handle{Get: get, Close: f.Close, Batch: batches(func(q keyset.Queries, zeros []uint64, found []bool) error {
			clear(zeros)
			return f.ContainsBatch(q.Keys, found)
		})}, nil
	}
	return Contender{Name: name, Open: open, Build: keysOnly(writer.CreateFilter, options)}
}

type keyWriter interface {
	Add(key []byte) error
	Finish(context.Context) error
	Abort()
}

func keysOnly[W keyWriter](create func(string, *writer.Options) (W, error), options writer.Options) func(string, keyset.List) error {
	return func(path string, keys keyset.List) error {
		w, err := create(path, &options)
		if err != nil {
			return err
		}
		defer w.Abort()
		for i := range keys.Len() {
			if err := w.Add(keys.At(i)); err != nil {
				return err
			}
		}
		return w.Finish(context.Background())
	}
}

func batches(getBatch func(q keyset.Queries, values []uint64, found []bool) error) Loop {
	return func(q keyset.Queries, answers []uint64) error {
		found := make([]bool, BatchSize)
		for from := 0; from < len(answers); from += BatchSize {
			n := min(BatchSize, len(answers)-from)
			values := answers[from : from+n]
			if err := getBatch(q.Slice(from, n), values, found[:n]); err != nil {
				return err
			}
			for i, value := range values {
				values[i] = answer(value, found[i])
			}
		}
		return nil
	}
}
