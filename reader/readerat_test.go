package reader_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// source is a file that counts its reads, and can be made to spoil them.
type source struct {
	data         []byte
	mu           sync.Mutex
	reads, bytes int
	spoil        func(p []byte) (int, error)
}

func (s *source) ReadAt(p []byte, off int64) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reads, s.bytes = s.reads+1, s.bytes+len(p)
	n, err := bytes.NewReader(s.data).ReadAt(p, off)
	if s.spoil != nil {
		return s.spoil(p)
	}
	return n, err
}

func (s *source) open(t *testing.T, opts *reader.Options) *reader.Map {
	t.Helper()
	m, err := reader.NewAt(s, int64(len(s.data)), opts)
	must(t, err)
	return m
}

func numbered(n int) (entries []entry) {
	for i := range n {
		entries = append(entries, entry{key: fmt.Sprintf("%020d", i), value: fmt.Sprintf("%030d", i)})
	}
	return entries
}

func checkHit(t *testing.T, m *reader.Map, e entry) {
	t.Helper()
	if value, ok, err := m.Get([]byte(e.key)); err != nil || !ok || string(value) != e.value {
		t.Fatalf("Get(%q) = %q, %v, %v", e.key, value, ok, err)
	}
}

func TestReadsForAHit(t *testing.T) {
	entries := numbered(50_000)
	for layout, most := range map[format.Layout]int{format.Sorted: 2, format.Arrival: 2, format.Inline: 1} {
		s := &source{data: build(t, entries, writer.Options{Layout: layout})}
		if s.open(t, nil); s.reads != 2 {
			t.Errorf("%v: opening takes %d reads, want 2", layout, s.reads)
		}
		// The cache is a fortieth of the file, and must keep the moves through all of the lookups.
		m := s.open(t, &reader.Options{PreloadIndex: true, CacheSize: 64 << 10})
		var total int
		for i := 0; i < len(entries); i += 97 {
			s.reads = 0
			checkHit(t, m, entries[i*31%len(entries)])
			if total += s.reads; s.reads > most {
				t.Fatalf("%v: a hit takes %d reads, want at most %d", layout, s.reads, most)
			}
		}
		if total < len(entries)/97*9/10 {
			t.Errorf("%v: only %d reads, so the cache is over its bound", layout, total)
		}
	}
}

func TestBadReadsAreErrorsAndAreNotCached(t *testing.T) {
	entries := numbered(5000)
	broken := errors.New("the network is down")
	for _, c := range []struct {
		want  error
		spoil func(p []byte) (int, error)
	}{
		{broken, func([]byte) (int, error) { return 0, broken }},
		{io.ErrUnexpectedEOF, func(p []byte) (int, error) { return len(p) - 1, io.EOF }},
		{io.ErrUnexpectedEOF, func(p []byte) (int, error) { return len(p) / 2, nil }},
		{format.ErrCorrupt, func(p []byte) (int, error) { clear(p); return len(p), nil }},
	} {
		s := &source{data: build(t, entries, writer.Options{})}
		m := s.open(t, nil)
		s.spoil = c.spoil
		_, openErr := reader.NewAt(s, int64(len(s.data)), nil)
		_, ok, getErr := m.Get([]byte(entries[9].key))
		for _, err := range []error{openErr, getErr, m.Verify(t.Context())} {
			if ok || !errors.Is(err, c.want) {
				t.Errorf("the error is %v, want %v", err, c.want)
			}
		}
		s.spoil = nil
		checkHit(t, m, entries[9])
	}
}

func TestMapInsideAnotherFile(t *testing.T) {
	entries := numbered(300)
	data := build(t, entries, writer.Options{Layout: format.Inline})
	outer := append(append([]byte("odd"), data...), "more"...)
	at, err := reader.NewAt(io.NewSectionReader(bytes.NewReader(outer), 3, int64(len(data))), int64(len(data)), nil)
	must(t, err)
	unaligned, err := reader.New(outer[3:][:len(data)], nil)
	must(t, err)
	for _, e := range entries {
		checkHit(t, at, e)
		checkHit(t, unaligned, e)
	}
}

func TestScansReadAhead(t *testing.T) {
	entries := numbered(100_000)
	s := &source{data: build(t, entries, writer.Options{})}
	checkScan(t, s.open(t, nil).All(), entries)
	if pages := len(s.data) / 4096; s.reads > pages/20 {
		t.Errorf("a scan of %d pages takes %d reads", pages, s.reads)
	}
	var asked int64
	m, err := reader.New(s.data, &reader.Options{ReadAhead: func(_, length int64) { asked += length }})
	must(t, err)
	if checkHit(t, m, entries[0]); asked != 0 {
		t.Error("a lookup asks for read-ahead")
	}
	if checkScan(t, m.All(), entries); asked < 45*100_000 {
		t.Errorf("a scan asks for %d bytes ahead", asked)
	}
}

func TestBadArguments(t *testing.T) {
	s := &source{data: build(t, nil, writer.Options{})}
	m := s.open(t, nil)
	_, sizeErr := reader.NewAt(s, -1, nil)
	_, cacheErr := reader.NewAt(s, int64(len(s.data)), &reader.Options{CacheSize: -1})
	_, zeroErr := reader.NewAt(s, int64(len(s.data)), &reader.Options{Cache: new(reader.Cache)})
	for i, err := range []error{sizeErr, cacheErr, zeroErr, m.GetBatch(make([][]byte, 2), make([][]byte, 1)), reader.NewStack(m).GetBatch(make([][]byte, 1), nil)} {
		if err == nil {
			t.Errorf("call %d gives no error", i)
		}
	}
}

// Under purego a pointer past the end of a buffer panics. Otherwise it crashes the garbage collector, but rarely.
func TestEmptyValuesPointInsideTheirBuffer(t *testing.T) {
	// The records are all of one size, which divides that of a buffer, so some end where it does.
	entries := make([]entry, 50_000)
	for i := range entries {
		entries[i] = entry{fmt.Sprintf("%032d", i), "", false}
	}
	for _, m := range bothWays(t, build(t, entries, writer.Options{})) {
		checkScan(t, m.All(), entries)
	}
}
