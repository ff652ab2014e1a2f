package harness

import (
	"bytes"
	"context"
	"iter"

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

// File is an Index that was opened by its path.
type File interface {
	Index
	Close() error
}

type intMap interface {
	Get(key uint64) (uint64, bool, error)
	GetBatch(keys, values []uint64, found []bool) error
	All() iter.Seq2[reader.IntRecord, error]
}

type locator interface {
	Get(key []byte) (uint64, bool, error)
	GetBatch(keys [][]byte, values []uint64, found []bool) error
}

type filter interface {
	Contains(key []byte) (bool, error)
	ContainsBatch(keys [][]byte, found []bool) error
}

// Cursor is the cursor of any Table.
type Cursor interface {
	First() bool
	Last() bool
	Seek(key []byte) bool
	Next() bool
	Prev() bool
	Record() reader.Record
	Err() error
}

// Open opens a file in memory. Like the other ways to open, it returns no usable Index with an error.
func Open(kind format.Kind, data []byte, opts *reader.Options) (Index, error) {
	return kinds[kind].inMemory(data, opts)
}

// OpenAt opens a file through an io.ReaderAt.
func OpenAt(kind format.Kind, data []byte, opts *reader.Options) (Index, error) {
	return kinds[kind].at(bytes.NewReader(data), int64(len(data)), opts)
}

// OpenFile opens the file at path.
func OpenFile(kind format.Kind, path string, opts *mmapidx.Options) (File, error) {
	return kinds[kind].file(path, opts)
}

// OpenFolder opens a folder of shards.
func OpenFolder(kind format.Kind, dir string, opts *mmapidx.Options) (File, error) {
	return kinds[kind].folder(dir, opts)
}

// CursorOf returns nil for a table that has no cursor.
func CursorOf(t Table) (Cursor, error) {
	switch t := t.(type) {
	case withCursor[*reader.Cursor]:
		return t.Cursor()
	case withCursor[*mmapidx.Cursor]:
		return t.Cursor()
	}
	return nil, nil
}

type withCursor[C Cursor] interface{ Cursor() (C, error) }
