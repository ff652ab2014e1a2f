package reader_test

import (
	"bytes"
	"sync"
	"testing"

	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

func TestFilesShareOneBudget(t *testing.T) {
	const budget = 256 << 10
	cache := reader.NewCache(budget)
	var readers sync.WaitGroup
	for file := range 4 {
		// The files have the same keys at the same offsets, so a page of the wrong one would pass.
		entries := numbered(5000)
		for i := range entries {
			entries[i].value = string(rune('a'+file)) + entries[i].value
		}
		data := build(t, entries, writer.Options{})
		m, err := reader.NewAt(bytes.NewReader(data), int64(len(data)), &reader.Options{Cache: cache})
		must(t, err)
		for range 2 {
			readers.Go(func() {
				for i := range entries {
					e := entries[i*31%len(entries)]
					if value, _, err := m.Get([]byte(e.key)); string(value) != e.value {
						t.Errorf("Get(%q) = %q, %v; want %q", e.key, value, err, e.value)
						return
					}
				}
			})
		}
	}
	readers.Wait()
	if held := cache.Stats().Bytes; held != budget {
		t.Errorf("the cache holds %d bytes, with a budget of %d", held, budget)
	}
}

func TestCacheCounts(t *testing.T) {
	entries := numbered(5000)
	s, cache := &source{data: build(t, entries, writer.Options{})}, reader.NewCache(0)
	m := s.open(t, &reader.Options{Cache: cache})
	checkHit(t, m, entries[2500])
	first := cache.Stats()
	if first.Misses == 0 || first.Hits+first.Misses != 4 || first.Reads != uint64(s.reads) || first.BytesRead != uint64(s.bytes) {
		t.Errorf("after one lookup, and %d reads of %d bytes: %+v", s.reads, s.bytes, first)
	}
	checkHit(t, m, entries[2500])
	if first.Hits += 4; cache.Stats() != first {
		t.Errorf("after the same lookup again: %+v, want %+v", cache.Stats(), first)
	}
}

func TestAnIndexThatNobodyReadsMakesWay(t *testing.T) {
	entries := numbered(5000)
	s, opts := &source{data: build(t, entries, writer.Options{})}, &reader.Options{PreloadIndex: true}
	opts.Cache = reader.NewCache(int64(len(s.data)) + 16<<10)
	for range 100 {
		s.open(t, opts)
	}
	m := s.open(t, opts)
	for range 10 {
		s.reads = 0
		for i := range entries {
			checkHit(t, m, entries[i*331%len(entries)])
		}
	}
	if s.reads != 0 {
		t.Errorf("a file that fits in the cache still takes %d reads", s.reads)
	}
}
