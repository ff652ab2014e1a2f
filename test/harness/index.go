package harness

import (
	"bytes"
	"context"
	"iter"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// Index is an open file of any kind, from package reader or mmapidx.
type Index interface {
	Len() uint64
	Info() reader.Info
	Metadata() (map[string]string, error)
	Verify(context.Context) error
}

// Table is a map or a stack of them.
type Table interface {
	Get(key []byte) ([]byte, bool, error)
	Lookup(key []byte) ([]byte, reader.State, error)
	AppendGet(buf, key []byte) ([]byte, bool, error)
	GetBatch(keys, values [][]byte) error
	Values(key []byte) iter.Seq2[[]byte, error]
	Scan(reader.Bounds) iter.Seq2[reader.Record, error]
}

type (
	intMap  = anyindex.IntMap
	locator = anyindex.Locator
	filter  = anyindex.Filter
)

type cursor interface {
	Seek(key []byte) bool
	Next() bool
	Prev() bool
	Record() reader.Record
	Err() error
}

// Open opens a file in memory. Like the other ways to open, it returns no usable Index with an error.
func Open(kind format.Kind, data []byte, opts *reader.Options) (Index, error) {
	switch kind {
	case format.Map:
		return reader.New(data, opts)
	case format.IntMap:
		return reader.NewIntMap(data, opts)
	case format.Locator:
		return reader.NewLocator(data, opts)
	}
	return reader.NewFilter(data, opts)
}

// OpenAt opens a file through an io.ReaderAt.
func OpenAt(kind format.Kind, data []byte, opts *reader.Options) (Index, error) {
	r, size := bytes.NewReader(data), int64(len(data))
	switch kind {
	case format.Map:
		return reader.NewAt(r, size, opts)
	case format.IntMap:
		return reader.NewIntMapAt(r, size, opts)
	case format.Locator:
		return reader.NewLocatorAt(r, size, opts)
	}
	return reader.NewFilterAt(r, size, opts)
}

// cursorOf returns nil for a table that has no cursor.
func cursorOf(t Table) (cursor, error) {
	switch t := t.(type) {
	case *reader.Map:
		return t.Cursor()
	case *mmapidx.Index:
		return t.Cursor()
	}
	return nil, nil
}
