package shard_test

import (
	"errors"
	"path/filepath"
	"sync"
	"testing"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// At whichever report a callback calls its writer, or panics, the build ends and the old one stays.
func TestProgressMayDoAnything(t *testing.T) {
	dir := older.build(t)
	want := contents(t, dir)
	for phrase, misuse := range map[string]func(*shard.Writer){
		"aborted":      (*shard.Writer).Abort,
		"under way":    func(w *shard.Writer) { _ = w.Add(nil, nil) },
		"another call": func(w *shard.Writer) { _ = w.Finish(t.Context()) },
		"mine":         func(*shard.Writer) { panic("mine") },
	} {
		for n := 1; ; n++ {
			var w *shard.Writer
			reports := 0
			w, err := shard.Create(dir, older.shards, &shard.Options{Options: writer.Options{NoSync: true, Progress: func(writer.Progress) {
				if reports++; reports == n {
					misuse(w)
				}
			}}})
			must(t, err)
			for _, id := range older.ids {
				must(t, w.Add(keyOf(id), valueOf(id)))
			}
			panicked := panicOf(func() { err = w.Finish(t.Context()) })
			if wantContents(t, dir, want); reports < n {
				must(t, err)
				break
			} else if phrase != "mine" {
				wantError(t, err, nil, phrase)
			} else if panicked != phrase {
				t.Fatalf("report %d: recovered %s", n, panicked)
			}
			wantError(t, w.Add(nil, nil), nil)
		}
	}
}

// Adds that happen not to overlap are all kept. Any other outcome is an error that names the misuse.
func TestAddFromTwoGoroutines(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "shards")
	w, err := shard.Create(dir, 2, nil)
	must(t, err)
	const each = 50000
	var errs [2]error
	var adders sync.WaitGroup
	for i := range errs {
		adders.Go(func() {
			for id := uint64(i * each); id < uint64(i+1)*each && errs[i] == nil; id++ {
				errs[i] = w.Add(keyOf(id), nil)
			}
		})
	}
	adders.Wait()
	if err := w.Finish(t.Context()); errors.Join(errs[:]...) != nil {
		wantError(t, err, nil, "one goroutine at a time")
		wantContents(t, dir, nil)
	} else if must(t, err); open(t, dir).Len() != 2*each {
		t.Error("records were lost")
	}
}

func TestVerifysProgressMayCloseOrPanic(t *testing.T) {
	dir := older.build(t)
	for _, pread := range []bool{false, true} {
		var misuse func()
		ix, err := shard.Open(dir, &mmapidx.Options{Pread: pread, Progress: func(_, _ uint64) { misuse() }})
		must(t, err)
		misuse = func() { panic("mine") }
		if got := panicOf(func() { _ = ix.Verify(t.Context()) }); got != "mine" {
			t.Errorf("recovered %s", got)
		}
		misuse = func() { _ = ix.Close() }
		wantError(t, ix.Verify(t.Context()), mmapidx.ErrClosed)
	}
}
