package container

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/scratch"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func writerOf(t testing.TB) (*Writer, *bytes.Buffer) {
	space, out := scratch.NewSpace(t.TempDir()), new(bytes.Buffer)
	t.Cleanup(space.Close)
	return NewWriter(out, format.Map, space.Spool(1<<20)), out
}

// image returns a file whose records are n random bytes.
func image(t testing.TB, seed byte, n int) []byte {
	records := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(records)
	w, out := writerOf(t)
	must(t, w.Copy(Records, bytes.NewReader(records)))
	must(t, w.Finish([]byte("params"), nil))
	return out.Bytes()
}

func save(t *testing.T, data []byte) *os.File {
	file, err := os.Create(filepath.Join(t.TempDir(), "a.idx"))
	must(t, err)
	t.Cleanup(func() { file.Close() })
	_, err = file.Write(data)
	must(t, err)
	return file
}

// replace sets a variable for the length of a test.
func replace[T any](t testing.TB, variable *T, value T) {
	old := *variable
	*variable = value
	t.Cleanup(func() { *variable = old })
}

// source counts its reads.
type source struct {
	data   []byte
	before func() // each read

	mu           sync.Mutex
	reads, bytes int
}

func (s *source) ReadAt(p []byte, off int64) (int, error) {
	if s.before != nil {
		s.before()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reads, s.bytes = s.reads+1, s.bytes+len(p)
	return bytes.NewReader(s.data).ReadAt(p, off)
}

// open forgets the reads of opening.
func (s *source) open(t *testing.T, cacheSize int64) *File {
	t.Helper()
	f, err := OpenAt(s, int64(len(s.data)), cacheSize, false)
	must(t, err)
	s.reads, s.bytes = 0, 0
	return f
}

func slowly() { time.Sleep(200 * time.Microsecond) }

func checkBytes(t *testing.T, f *File, data []byte, off, n uint64) {
	t.Helper()
	if got, err := f.Bytes(off, n); err != nil || !bytes.Equal(got, data[off:][:n]) {
		t.Fatalf("the %d bytes at %d are wrong, with the error %v", n, off, err)
	}
}
