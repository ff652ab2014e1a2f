package test

import (
	"bytes"
	"flag"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
)

var large = flag.Bool("large", false, "also run the tests that take minutes and 10 GiB of disk, and sample less in others")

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

func readLines(t testing.TB, path string) []string {
	t.Helper()
	return strings.Split(strings.TrimSuffix(string(readFile(t, path)), "\n"), "\n")
}

func writeLines(t testing.TB, path string, lines []string) {
	t.Helper()
	must(t, os.WriteFile(path, []byte(strings.Join(lines, "\n")+"\n"), 0o666))
}

// build returns a recipe's file, and its contents with lookups for about sample keys.
func build(t testing.TB, r harness.Recipe, sample int) ([]byte, *harness.Contents) {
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
	name   string
	onDisk bool
	open   func(t testing.TB, kind format.Kind, data []byte) (harness.Index, error)
}

var (
	inMemory = backend{"bytes", false, func(_ testing.TB, kind format.Kind, data []byte) (harness.Index, error) {
		return harness.Open(kind, data, nil)
	}}
	readerAt = backend{"ReaderAt", false, func(_ testing.TB, kind format.Kind, data []byte) (harness.Index, error) {
		return harness.OpenAt(kind, data, &reader.Options{CacheSize: 64 << 10})
	}}
	backends = []backend{inMemory, readerAt, onDisk("mapping", mmapidx.Options{}), onDisk("Pread", mmapidx.Options{Pread: true, Preload: true})}
)

func onDisk(name string, opts mmapidx.Options) backend {
	return backend{name, true, func(t testing.TB, kind format.Kind, data []byte) (harness.Index, error) {
		return harness.OpenFile(kind, writeFile(t, data), &opts)
	}}
}

// holdsOnly fails unless the file at path has the given bytes, and is alone in its folder.
func holdsOnly(t *testing.T, path string, want []byte, where ...string) {
	t.Helper()
	if !bytes.Equal(readFile(t, path), want) {
		t.Fatal("the path holds the wrong bytes", where)
	}
	if left := besides(t, path); len(left) > 0 {
		t.Fatal("left behind:", left, where)
	}
}

// besides returns the other names in path's folder.
func besides(t *testing.T, path string) (names []string) {
	entries, err := os.ReadDir(filepath.Dir(path))
	must(t, err)
	for _, e := range entries {
		if e.Name() != filepath.Base(path) {
			names = append(names, e.Name())
		}
	}
	return names
}

func closeIndex(ix harness.Index) error {
	if c, ok := ix.(io.Closer); ok {
		return c.Close()
	}
	return nil
}
