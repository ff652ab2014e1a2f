package container

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func scattered(n int, step uint64) (offsets []uint64) {
	for i := range uint64(n) {
		offsets = append(offsets, 100+i*step)
	}
	return offsets
}

func TestFetchReadsASlowSourceConcurrently(t *testing.T) {
	s := &source{data: image(t, 1, threeSumPages), before: slowly}
	f := s.open(t, 1<<20)
	if !f.Cold() {
		t.Fatal("a slow source is not cold")
	}
	// Sixteen places, of three neighbouring pages each, and two that are outside the file.
	offsets := []uint64{f.body, ^uint64(0)}
	for _, off := range scattered(16, 1<<19) {
		offsets = append(offsets, off, off+PageLen, off+2*PageLen)
	}
	var waiting atomic.Int32
	all := make(chan struct{})
	s.before = func() { // no read ends until those of all the places, and of the checksums, have begun
		if waiting.Add(1) == 17 {
			close(all)
		}
		select {
		case <-all:
		case <-time.After(10 * time.Second):
			t.Error("the reads take turns")
		}
	}
	f.Fetch(offsets, 8)
	for _, off := range offsets[2:] {
		checkBytes(t, f, s.data, off, 8)
	}
	if s.reads != 17 {
		t.Errorf("%d reads, want 17", s.reads)
	}
	for range maxScore {
		f.Fetch(offsets, 8)
	}
	if f.Cold() || s.reads != 17 {
		t.Errorf("with all in the cache, Cold is %v after %d reads", f.Cold(), s.reads)
	}
}

func TestFetchKeepsNoDamagedPage(t *testing.T) {
	s := &source{data: image(t, 1, 1<<20), before: slowly}
	f := s.open(t, 1<<20)
	s.data[PageLen]++
	f.Fetch(scattered(3, PageLen), 8)
	if _, err := f.Bytes(PageLen, 8); err == nil {
		t.Error("the damage is not reported")
	}
	s.reads = 0
	if checkBytes(t, f, s.data, 2*PageLen, 8); s.reads != 0 {
		t.Error("the page beside the damage was not kept")
	}
}

func TestAPanicInReadAtIsTheCallers(t *testing.T) {
	for want, escape := range map[any]func(){"mine": func() { panic("mine") }, nil: runtime.Goexit} {
		s := &source{data: image(t, 1, 1<<20), before: slowly}
		f := s.open(t, 1<<20)
		s.before = escape
		var caller sync.WaitGroup
		caller.Go(func() {
			defer func() {
				if got := recover(); got != want {
					t.Errorf("recovered %v, want %v", got, want)
				}
			}()
			f.Fetch(scattered(9, 9*PageLen), 8)
			t.Error("Fetch returns")
		})
		caller.Wait()
		s.before = nil
		checkBytes(t, f, s.data, 100, 8)
	}
}

func TestAStreamReadsWhatItNeeds(t *testing.T) {
	s := &source{data: image(t, 1, 2<<20)}
	f := s.open(t, 1<<20)
	checkBytes(t, f, s.data, 0, 8)
	scan := func(from, to, step uint64) (reads, pages int) {
		s.reads, s.bytes = 0, 0
		for stream := f.Stream(); from < to; from += step {
			_, err := stream.From(from, 50)
			must(t, err)
		}
		return s.reads, s.bytes / PageLen
	}
	if _, pages := scan(1<<20, 1<<20+20*5*PageLen, 5*PageLen); pages != 20 {
		t.Errorf("20 jumps read %d pages", pages)
	}
	scan(1<<19, 1<<19+5*PageLen, 50)
	if reads, _ := scan(1<<19, 1<<19+5*PageLen, 50); reads != 0 {
		t.Errorf("a short scan takes %d reads the second time", reads)
	}
	before := f.cache.Stats().Bytes
	if reads, _ := scan(0, 2<<20, 50); reads > 20 || f.cache.Stats().Bytes > before+2*shortScan {
		t.Errorf("a long scan takes %d reads, and fills the cache from %d to %d", reads, before, f.cache.Stats().Bytes)
	}
}

func TestAScanWithNoStreamReadsAheadToo(t *testing.T) {
	s := &source{data: image(t, 1, 2<<20), before: slowly}
	f := s.open(t, 8<<20)
	for off := uint64(64); off < 2<<20; off += 100 {
		checkBytes(t, f, s.data, off, 8)
	}
	if s.reads > 20 {
		t.Errorf("512 pages take %d reads", s.reads)
	}
}

func TestEveryWayToReadGivesTheFilesBytes(t *testing.T) {
	replace(t, &sealFrom, 0)
	data := image(t, 1, 5<<20)
	inMemory, err := Open(data, false)
	must(t, err)
	files := []*File{inMemory}
	for _, cacheSize := range []int64{0, PageLen, 20 * PageLen, 4 << 20} {
		distant, err := OpenAt(struct {
			Distant
			*source
		}{source: &source{data: data}}, int64(len(data)), cacheSize, false)
		must(t, err)
		files = append(files, distant, (&source{data: data}).open(t, cacheSize))
	}
	for i, f := range files {
		r, stream := rand.New(rand.NewPCG(1, uint64(i))), f.Stream()
		var off uint64
		for range 600 {
			if off += r.Uint64N(3 * PageLen / 2); r.IntN(40) == 0 || off > f.body {
				off = f.body - r.Uint64N(f.body+1)>>r.IntN(20)
			}
			n := min(r.Uint64N(1<<r.IntN(17)), f.body-off)
			if r.IntN(4) == 0 {
				f.Fetch([]uint64{off, r.Uint64N(f.Size)}, n)
				checkBytes(t, f, data, off, n)
			}
			if got, err := stream.From(off, n); err != nil || uint64(len(got)) < n || !bytes.HasPrefix(data[off:], got) {
				t.Fatalf("file %d: From(%d, %d) gives %d bytes, %v", i, off, n, len(got), err)
			}
		}
	}
}
