package shard_test

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

var (
	older = recipe{kind: format.Map, shards: 2, ids: span(0, 100)}
	newer = recipe{kind: format.Map, shards: 3, ids: span(50, 250)}
)

func TestRebuildReplacesOnlyTheOldShards(t *testing.T) {
	dir := older.build(t)
	mine := map[string]string{"notes.txt": "mine", "shard-0000-of-0001-0000000000000000.idx": "mine too"}
	for name, text := range mine {
		write(t, filepath.Join(dir, name), []byte(text))
	}
	want := contents(t, newer.build(t))
	maps.Copy(want, mine)
	for range 2 {
		if outcome := newer.into(t, dir); len(outcome.Paths) != 3 || outcome.Missing != nil {
			t.Fatalf("%+v", outcome)
		}
		wantContents(t, dir, want)
	}
}

func TestRebuildLeavesAnOpenIndexAlone(t *testing.T) {
	dir := older.build(t)
	held := open(t, dir)
	newer.into(t, dir)
	newer.check(t, dir)
	if answers, err := ask(held, []uint64{0, 200}, false); err != nil || !answers[0].right || answers[1].found {
		t.Errorf("an index that was open before answers %v, %v", answers, err)
	}
}

func TestTheLastShardPublishes(t *testing.T) {
	dir := older.build(t)
	for _, n := range []int{2, 0} {
		newer.only(n).into(t, dir)
		older.check(t, dir)
	}
	wantError(t, shard.Publish(dir), shard.ErrIncomplete, "shard 1 of 3 is missing")
	newer.only(1, 1).into(t, dir)
	wantContents(t, dir, contents(t, newer.build(t)))
}

func TestAHalfCopiedShardIsNotPublished(t *testing.T) {
	dir := older.build(t)
	path := newer.only(0, 1).into(t, dir).Paths[1]
	must(t, os.Truncate(path, 100))
	if outcome := newer.only(2).into(t, dir); !slices.Equal(outcome.Missing, []int{1}) {
		t.Errorf("%+v", outcome)
	}
	wantError(t, shard.Publish(dir), format.ErrCorrupt, filepath.Base(path), "copy shard 1 in")
	older.check(t, dir)
	newer.only(1).into(t, dir)
	newer.check(t, dir)
}

// Whenever a process is killed, the folder is as it is just before some operation.
func TestTheManifestComesLast(t *testing.T) {
	dir := older.build(t)
	var mu sync.Mutex
	var lengths []uint64
	defer failpoint.Inject(func(op string) error {
		mu.Lock()
		defer mu.Unlock()
		ix, err := shard.Open(dir, nil)
		if err != nil {
			t.Errorf("before %q: %v", op, err)
			return nil
		}
		lengths = append(lengths, ix.Len())
		return ix.Close()
	})()
	newer.into(t, dir)
	if want := append(slices.Repeat([]uint64{100}, len(lengths)-1), 200); !slices.Equal(lengths, want) {
		t.Errorf("the folder had %d keys, want %d", lengths, want)
	}
}

func TestEachFailureKeepsTheOldBuild(t *testing.T) {
	errDisk := errors.New("no space left")
	spills := recipe{format.Map, 2, span(0, 1500), shard.Options{Options: writer.Options{MemoryLimit: 1 << 20}}}
	for name, before := range map[string]*recipe{"no folder": nil, "another build": &older, "the same build": &spills} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "shards")
			if before != nil {
				before.into(t, dir)
			}
			want, failed := contents(t, dir), map[string]bool{}
			for n := int64(1); ; n++ {
				var count atomic.Int64
				restore := failpoint.Inject(func(op string) error {
					if count.Add(1) != n {
						return nil
					}
					failed[op] = true
					return errDisk
				})
				_, err := spills.run(t.Context(), dir)
				restore()
				wantError(t, err, errDisk)
				if strings.Contains(err.Error(), manifestName+" is in place") {
					break // the last operation, which comes too late to undo
				}
				wantContents(t, dir, want)
			}
			spills.check(t, dir)
			for _, op := range []string{"spill write", "spill read", "write", "move shard", "sync shards' folder"} {
				if !failed[op] {
					t.Errorf("%q was never failed", op)
				}
			}
		})
	}
}

func TestCancellingOrAbortingKeepsTheOldBuild(t *testing.T) {
	dir := older.build(t)
	want := contents(t, dir)
	w, err := shard.Create(dir, 2, nil)
	must(t, err)
	must(t, w.Add([]byte("k"), nil))
	w.Abort()
	wantError(t, w.Finish(t.Context()), nil, "aborted")
	wantContents(t, dir, want)

	for n := 0; ; n++ {
		ctx, cancel := context.WithCancel(t.Context())
		r, reports := newer, 0
		r.opts.Progress = func(writer.Progress) {
			if reports++; reports == n {
				cancel()
			}
		}
		if n == 0 {
			cancel()
		}
		outcome, err := r.run(ctx, dir)
		if cancel(); reports < n {
			must(t, err)
			break
		}
		if wantError(t, err, context.Canceled); outcome.Paths != nil {
			t.Errorf("a cancelled build has the outcome %+v", outcome)
		}
		wantContents(t, dir, want)
	}
	newer.check(t, dir)
}

func age(t *testing.T, paths ...string) {
	t.Helper()
	for _, path := range paths {
		must(t, os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour)))
	}
}

func TestPublishingSweepsAbandonedBuildsButNotLaterOnes(t *testing.T) {
	dir := t.TempDir()
	abandoned := recipe{kind: format.Filter, shards: 4}.only(1).into(t, dir).Paths[0]
	age(t, abandoned, newer.only(0).into(t, dir).Paths[0])
	underWay := older.only(0).into(t, dir).Paths[0]
	newer.only(1, 2).into(t, dir)
	want := contents(t, newer.build(t))
	want[filepath.Base(underWay)] = string(read(t, underWay))
	wantContents(t, dir, want)
}

func TestPublish(t *testing.T) {
	olderFiles, newerFiles := older.into(t, t.TempDir()).Paths, newer.into(t, t.TempDir()).Paths
	dir := t.TempDir()
	wantError(t, shard.Publish(filepath.Join(dir, "absent")), os.ErrNotExist)
	wantError(t, shard.Publish(dir), shard.ErrIncomplete, "no shards")

	gather(t, dir, slices.Concat(olderFiles, newerFiles)...)
	wantError(t, shard.Publish(dir), nil, "has all the shards of builds", "remove those")

	dir = older.build(t)
	must(t, shard.Publish(dir))
	older.check(t, dir)

	gather(t, dir, newerFiles...)
	first := filepath.Join(dir, filepath.Base(newerFiles[0]))
	write(t, first, read(t, olderFiles[0]))
	wantError(t, shard.Publish(dir), shard.ErrIncomplete, "copy shard 0 in again")
	write(t, first, nil)
	wantError(t, shard.Publish(dir), format.ErrCorrupt, "copy shard 0 in")

	gather(t, dir, newerFiles...)
	for _, path := range newerFiles {
		age(t, filepath.Join(dir, filepath.Base(path)))
	}
	wantError(t, shard.Publish(dir), nil, "older than those of the current build")
	older.check(t, dir)

	gather(t, dir, newerFiles...)
	must(t, shard.Publish(dir))
	wantContents(t, dir, contents(t, filepath.Dir(newerFiles[0])))
}

func TestConcurrentWritersOfOneBuild(t *testing.T) {
	skipOnWindows(t)
	r := recipe{kind: format.Map, shards: 4, ids: span(0, 200)}
	want := contents(t, r.build(t))
	for range 5 {
		dir := filepath.Join(t.TempDir(), "shards")
		var writers sync.WaitGroup
		for n := range r.shards {
			writers.Go(func() {
				if _, err := r.only(n).run(t.Context(), dir); err != nil {
					t.Error(err)
				}
			})
		}
		writers.Wait()
		wantContents(t, dir, want)
	}
}

func TestConcurrentOpenAndRebuild(t *testing.T) {
	skipOnWindows(t)
	dir := older.build(t)
	var done atomic.Bool
	var opener sync.WaitGroup
	defer opener.Wait()
	defer done.Store(true)
	opener.Go(func() {
		for !done.Load() {
			ix, err := shard.Open(dir, nil)
			if err != nil {
				t.Error(err)
				return
			}
			if got := [2]int{int(ix.Len()), len(ix.Shards())}; got != [2]int{100, 2} && got != [2]int{200, 3} {
				t.Errorf("%d keys in %d shards", got[0], got[1])
			}
			_ = ix.Close()
		}
	})
	for range 10 {
		newer.into(t, dir)
		older.into(t, dir)
	}
}

// The second build tries to publish at each step of the first's, and must wait for it.
func TestTwoBuildsAtOnceLeaveOneWhole(t *testing.T) {
	skipOnWindows(t)
	want := contents(t, newer.build(t))
	dir := t.TempDir()
	var trying atomic.Bool
	refused := 0
	restore := failpoint.Inject(func(op string) error {
		if (op == "move shard" || op == "sync shards' folder") && trying.CompareAndSwap(false, true) {
			defer trying.Store(false)
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			second := newer
			second.opts.Progress = func(p writer.Progress) {
				if p.Stage == "building shards" && p.Done == p.Total {
					time.AfterFunc(20*time.Millisecond, cancel)
				}
			}
			_, err := second.run(ctx, dir)
			wantError(t, err, context.Canceled)
			refused++
		}
		return nil
	})
	older.into(t, dir)
	if restore(); refused < older.shards {
		t.Fatalf("the second build ran %d times", refused)
	}
	older.check(t, dir)

	for range 20 {
		built := meeting(2)
		var builds sync.WaitGroup
		for _, r := range []recipe{older, newer} {
			r.opts.NoSync = true
			r.opts.Progress = func(p writer.Progress) {
				if p.Stage == "building shards" && p.Done == p.Total {
					_ = built()
				}
			}
			builds.Go(func() {
				if _, err := r.run(t.Context(), dir); err != nil {
					t.Error(err)
				}
			})
		}
		if builds.Wait(); manifestOf(t, dir).Partitioner.Shards() == newer.shards {
			wantContents(t, dir, want)
		} else {
			older.check(t, dir)
		}
	}
}

func TestAKilledWritersLockIsRemoved(t *testing.T) {
	dir := older.build(t)
	want := contents(t, dir)
	write(t, filepath.Join(dir, ".dovetail.lock"), nil)
	older.check(t, dir)
	must(t, shard.Publish(dir))
	wantContents(t, dir, want)
}

func TestNoSync(t *testing.T) {
	for _, noSync := range []bool{false, true} {
		var syncs atomic.Int64
		restore := failpoint.Inject(func(op string) error {
			if strings.HasPrefix(op, "sync") {
				syncs.Add(1)
			}
			return nil
		})
		r, dir := older, t.TempDir()
		r.opts.NoSync = noSync
		r.only(0).into(t, dir)
		r.only(1).into(t, dir)
		if restore(); (syncs.Load() == 0) != noSync {
			t.Errorf("NoSync %v: %d syncs", noSync, syncs.Load())
		}
		wantContents(t, dir, contents(t, older.build(t)))
	}
}
