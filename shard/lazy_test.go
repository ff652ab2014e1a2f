package shard_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/shard"
)

// store serves a folder through an Opener, and counts what is asked of it.
type store struct {
	dir                  string
	opens, reads, closes atomic.Int64
	onOpen, onRead       func() error
}

type storedFile struct {
	*os.File
	s *store
}

func (s *store) open(name string) (io.ReaderAt, int64, error) {
	if s.onOpen != nil {
		if err := s.onOpen(); err != nil {
			return nil, 0, err
		}
	}
	f, err := os.Open(filepath.Join(s.dir, name))
	if err != nil {
		return nil, 0, err
	}
	s.opens.Add(1)
	size, err := f.Seek(0, io.SeekEnd)
	return storedFile{f, s}, size, err
}

func (f storedFile) ReadAt(p []byte, at int64) (int, error) {
	if f.s.reads.Add(1); f.s.onRead != nil {
		if err := f.s.onRead(); err != nil {
			return 0, err
		}
	}
	return f.File.ReadAt(p, at)
}

func (f storedFile) Close() error {
	f.s.closes.Add(1)
	return f.File.Close()
}

func openAt(t *testing.T, dir string) (ix anyindex.Index, s *store) {
	t.Helper()
	s = &store{dir: dir}
	m, err := shard.ReadManifestAt(s.open)
	must(t, err)
	switch m.Kind {
	case format.Map:
		ix, err = shard.OpenAt(m, s.open, nil)
	case format.IntMap:
		ix, err = shard.OpenIntMapAt(m, s.open, nil)
	case format.Locator:
		ix, err = shard.OpenLocatorAt(m, s.open, nil)
	case format.Filter:
		ix, err = shard.OpenFilterAt(m, s.open, nil)
	}
	must(t, err)
	t.Cleanup(func() { _ = ix.Close() })
	return ix, s
}

func TestShardsAreOpenedOnlyWhenNeeded(t *testing.T) {
	for _, kind := range kinds {
		r := thousand(kind)
		ix, s := openAt(t, r.build(t))
		if s.opens.Load() != 1 || s.reads.Load() != 1 {
			t.Fatalf("%v: opening took %d opens and %d reads", kind, s.opens.Load(), s.reads.Load())
		}
		if answers, err := ask(ix, []uint64{7, 7}, false); err != nil || !answers[1].right || s.opens.Load() != 2 {
			t.Fatalf("%v: %v, %v, after %d opens", kind, answers, err, s.opens.Load())
		}
		r.checkIndex(t, ix)
		must(t, ix.Close())
		if want := int64(1 + r.shards); s.opens.Load() != want || s.closes.Load() != want {
			t.Errorf("%v: %d opens and %d closes, want %d", kind, s.opens.Load(), s.closes.Load(), want)
		}
		for _, call := range slices.Concat(calls(ix, 100)) {
			wantError(t, call(), mmapidx.ErrClosed)
		}
	}
}

// meeting returns a function whose first n calls return only once they have all been made.
func meeting(n int) func() error {
	var come atomic.Int64
	all := make(chan struct{})
	return func() error {
		if come.Add(1) == int64(n) {
			close(all)
		}
		<-all
		return nil
	}
}

func TestABatchOpensAndAsksItsShardsTogether(t *testing.T) {
	r := recipe{kind: format.Map, shards: 8, ids: span(0, 20000)}
	ix, s := openAt(t, r.build(t))
	s.onOpen = meeting(r.shards)
	first := make([]uint64, r.shards) // a key of each shard, so that each reads once at a time
	for _, id := range r.ids[:200] {
		first[ix.(*shard.Index).Manifest().Partitioner.Shard(keyOf(id))] = id
	}
	_, err := ask(ix, first, true)
	must(t, err)

	ix, s = openAt(t, s.dir)
	must(t, ix.(*shard.Index).OpenShards())
	s.onRead = meeting(r.shards)
	if answers, err := ask(ix, first, true); err != nil || slices.Contains(answers, answer{}) {
		t.Errorf("%v, %v", answers, err)
	}
}

func TestConcurrentKeysOpenAShardOnce(t *testing.T) {
	ix, s := openAt(t, older.build(t))
	var askers sync.WaitGroup
	for i := range 16 {
		askers.Go(func() {
			if answers, err := ask(ix, older.ids, i%2 == 0); err != nil || slices.Contains(answers, answer{}) {
				t.Errorf("%v, %v", answers, err)
			}
		})
	}
	if askers.Wait(); s.opens.Load() != 3 {
		t.Errorf("%d opens", s.opens.Load())
	}
}

func TestAFailedOpenDoesNotStick(t *testing.T) {
	errDown := errors.New("the server is down")
	for _, kind := range kinds {
		r := thousand(kind)
		ix, s := openAt(t, r.build(t))
		for _, hook := range []*func() error{&s.onOpen, &s.onRead} {
			*hook = func() error { return errDown }
			for _, call := range slices.Concat(calls(ix, 100)) {
				wantError(t, call(), errDown, "shard-000")
			}
			wantError(t, ix.(interface{ OpenShards() error }).OpenShards(), errDown)
			if info := ix.Info(); ix.Len() != 0 || info.Kind != kind || s.opens.Load() != s.closes.Load() {
				t.Errorf("%+v, after %d opens and %d closes", info, s.opens.Load(), s.closes.Load())
			}
			*hook = nil
		}
		r.checkIndex(t, ix)
	}
}

// panicOf returns what f panics with.
func panicOf(f func()) (text string) {
	defer func() { text = fmt.Sprint(recover()) }()
	f()
	return ""
}

func TestAnOpenerMayPanicOrClose(t *testing.T) {
	ix, s := openAt(t, older.build(t))
	s.onOpen = func() error { panic("mine") }
	for _, asBatch := range []bool{false, true} {
		if got := panicOf(func() { _, _ = ask(ix, older.ids, asBatch) }); got != "mine" {
			t.Errorf("batch %v: recovered %s", asBatch, got)
		}
	}
	s.onOpen = ix.Close
	_, err := ask(ix, older.ids, false)
	if wantError(t, err, mmapidx.ErrClosed); s.opens.Load() != s.closes.Load() {
		t.Errorf("%d opens and %d closes", s.opens.Load(), s.closes.Load())
	}
}

func TestLazyShardsAreCheckedAgainstTheManifest(t *testing.T) {
	dir := older.build(t)
	ix, s := openAt(t, dir)
	path := shardPath(t, dir, 1)
	for phrase, other := range map[string]string{
		"holds shard 0, not shard 1": shardPath(t, dir, 0),
		"from another build":         shardPath(t, newer.build(t), 1),
		"of another kind":            shardPath(t, thousand(format.Filter).build(t), 1),
	} {
		write(t, path, read(t, other))
		_, err := ask(ix, older.ids, false)
		wantError(t, err, shard.ErrIncomplete, filepath.Base(path), phrase)
	}
	must(t, os.Remove(path))
	_, err := ask(ix, older.ids, true)
	wantError(t, err, shard.ErrIncomplete, "if the folder has been rebuilt")

	_, err = shard.OpenFilterAt(manifestOf(t, dir), s.open, nil)
	wantError(t, err, format.ErrKind, "kind is map")
	_, err = shard.OpenAt(shard.Manifest{}, s.open, nil)
	wantError(t, err, nil, "ReadManifestAt")
}
