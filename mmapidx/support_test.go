package mmapidx_test

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

const keyCount = 5000

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func key(i int) []byte { return fmt.Appendf(nil, "key %05d", i) }

func newPath(t *testing.T) string { return filepath.Join(t.TempDir(), "a.idx") }

// writeMap gives each of keyCount keys the same value.
func writeMap(t *testing.T, path, value string, opts *writer.Options) string {
	t.Helper()
	w, err := writer.Create(path, opts)
	must(t, err)
	for i := range keyCount {
		must(t, w.Add(key(i), []byte(value)))
	}
	must(t, w.Finish(t.Context()))
	return path
}

func open(t *testing.T, path string, opts *mmapidx.Options) *mmapidx.Index {
	t.Helper()
	ix, err := mmapidx.Open(path, opts)
	must(t, err)
	t.Cleanup(func() { _ = ix.Close() })
	return ix
}

func needChangesWhileOpen(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows lets nobody cut or replace a mapped file")
	}
}

var errWrong = errors.New("a wrong answer")

// verdict turns the result of a call that should find something into one error.
func verdict(right bool, err error) error {
	if err == nil && !right || err != nil && right {
		return errWrong
	}
	return err
}
