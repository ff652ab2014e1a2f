package trust_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/trust"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

func must(t testing.TB, err error, where ...string) {
	if err != nil {
		t.Helper()
		t.Fatal(err, where)
	}
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func writeFile(t testing.TB, data []byte) (path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "test.idx")
	must(t, os.WriteFile(path, data, 0o666))
	return path
}

// build returns a recipe's file, and its contents with lookups for about sample keys.
func build(t testing.TB, r trust.Recipe, sample int) ([]byte, *trust.Contents) {
	t.Helper()
	data, err := r.Bytes(t.Context())
	must(t, err, r.Name)
	contents, err := r.Contents(data, sample)
	must(t, err, r.Name)
	return data, contents
}

// scale returns how much of something to do: less with -short, which emulators need.
func scale(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

// backend is a way to open a file.
type backend struct {
	name string
	open func(t testing.TB, kind format.Kind, data []byte) (trust.Index, error)
}

var (
	inMemory = backend{"bytes", func(_ testing.TB, kind format.Kind, data []byte) (trust.Index, error) {
		return trust.Open(kind, data, nil)
	}}
	readerAt = backend{"ReaderAt", func(_ testing.TB, kind format.Kind, data []byte) (trust.Index, error) {
		return trust.OpenAt(kind, data, &reader.Options{CacheSize: 64 << 10})
	}}
	backends = []backend{inMemory, readerAt, onDisk(mmapidx.Options{}), onDisk(mmapidx.Options{Pread: true, Preload: true})}
)

func onDisk(opts mmapidx.Options) backend {
	return backend{fmt.Sprintf("file, Pread %v", opts.Pread), func(t testing.TB, kind format.Kind, data []byte) (trust.Index, error) {
		return trust.OpenPath(kind, writeFile(t, data), &opts)
	}}
}

func closeIndex(ix trust.Index) error {
	if c, ok := ix.(io.Closer); ok {
		return c.Close()
	}
	return nil
}
