package shard_test

import (
	"bytes"
	"context"
	"errors"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
)

// The race detector takes memory of its own, and empties pools at random.
var raceDetector = func() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}()

// calls returns each lookup of an index, for keys half of which are absent. Batches have room for
// the given number of results. None looks at a value, which might be unmapped by then.
func calls(ix anyindex.Index, room int) (single, batch []func() error) {
	ids := span(950, 1050)
	keys, ints, buf := each(ids, keyOf), each(ids, intKey), make([]byte, 0, 64)
	values, numbers, found := make([][]byte, room), make([]uint64, room), make([]bool, room)
	for _, i := range []int{0, len(ids) - 1} {
		switch ix := ix.(type) {
		case *shard.Index:
			single = append(single,
				func() error { _, _, err := ix.Get(keys[i]); return err },
				func() error { _, _, err := ix.Lookup(keys[i]); return err },
				func() error { _, _, err := ix.AppendGet(buf, keys[i]); return err })
			batch = append(batch, func() error { return ix.GetBatch(keys, values) })
		case *shard.IntMap:
			single = append(single, func() error { _, _, err := ix.Get(ints[i]); return err })
			batch = append(batch, func() error { return ix.GetBatch(ints, numbers, found) })
		case *shard.Locator:
			single = append(single, func() error { _, _, err := ix.Get(keys[i]); return err })
			batch = append(batch, func() error { return ix.GetBatch(keys, numbers, found) })
		case *shard.Filter:
			single = append(single, func() error { _, err := ix.Contains(keys[i]); return err })
			batch = append(batch, func() error { return ix.ContainsBatch(keys, found) })
		}
	}
	return single, batch
}

func thousand(kind format.Kind) recipe { return recipe{kind: kind, shards: 4, ids: span(0, 1000)} }

func TestLookupsAllocateNothing(t *testing.T) {
	if raceDetector {
		t.Skip("batches use a pool")
	}
	for _, kind := range kinds {
		for i, call := range slices.Concat(calls(open(t, thousand(kind).build(t)), 100)) {
			if n := testing.AllocsPerRun(50, func() { must(t, call()) }); n != 0 {
				t.Errorf("%v: call %d allocates %v times", kind, i, n)
			}
		}
	}
}

func TestKeysStayOnTheCallersStack(t *testing.T) {
	ix := open(t, thousand(format.Map).build(t)).(*shard.Index)
	l := open(t, thousand(format.Locator).build(t)).(*shard.Locator)
	f := open(t, thousand(format.Filter).build(t)).(*shard.Filter)
	if n := testing.AllocsPerRun(10, func() {
		var key [8]byte
		_, _, _ = ix.Get(key[:])
		_, _, _ = ix.Lookup(key[:])
		_, _, _ = ix.AppendGet(nil, key[:])
		_, _, _ = l.Get(key[:])
		_, _ = f.Contains(key[:])
		var values [1][]byte
		var found [1]bool
		_, _ = ix.GetBatch(nil, values[:]), f.ContainsBatch(nil, found[:])
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestShardsShareOneCache(t *testing.T) {
	r := recipe{kind: format.Map, shards: 8, ids: span(0, 8000)}
	const budget = 256 << 10
	cache := reader.NewCache(budget)
	ix, err := shard.Open(r.build(t), &mmapidx.Options{Pread: true, Cache: cache})
	must(t, err)
	defer ix.Close()
	r.checkIndex(t, ix)
	if stats := cache.Stats(); stats.Bytes > budget || int64(stats.BytesRead) < ix.Info().FileBytes/2 {
		t.Errorf("%+v, for %d bytes of shards", stats, ix.Info().FileBytes)
	}
}

func TestBatchInPlace(t *testing.T) {
	ids := span(0, 5000)
	ix := open(t, recipe{kind: format.Map, shards: 3, ids: ids}.build(t)).(*shard.Index)
	buf := each(ids, keyOf)
	if must(t, ix.GetBatch(buf, buf)); !slices.EqualFunc(buf, each(ids, valueOf), bytes.Equal) {
		t.Error("the values differ")
	}
}

func TestBatchWithTooLittleRoom(t *testing.T) {
	for _, kind := range kinds {
		_, batch := calls(open(t, thousand(kind).build(t)), 99)
		wantError(t, batch[0](), nil, "100 keys has room for only 99")
	}
}

func TestConcurrentLookupsAndClose(t *testing.T) {
	for _, kind := range kinds {
		r := thousand(kind)
		dir := r.build(t)
		for round := range 6 {
			ix, err := anyindex.Open(dir, &mmapidx.Options{Pread: round%3 == 2})
			must(t, err)
			single, batch := calls(ix, 100)
			loops := []func() error{single[0], batch[0], func() error { return ix.Verify(t.Context()) }, func() error {
				answers, err := ask(ix, r.ids[:50], false)
				if err == nil && slices.ContainsFunc(answers, func(a answer) bool { return !a.right }) {
					return errors.New("a wrong answer")
				}
				return err
			}}
			if m, ok := ix.(*shard.Index); ok {
				loops = append(loops, func() error { return lastError(m.All()) })
			}
			var started, ended sync.WaitGroup
			started.Add(len(loops))
			for _, call := range loops {
				ended.Go(func() {
					err := call()
					for started.Done(); err == nil; {
						err = call()
					}
					if !errors.Is(err, mmapidx.ErrClosed) {
						t.Errorf("%v: %v", kind, err)
					}
				})
			}
			started.Wait()
			must(t, ix.Close())
			ended.Wait()
			for _, call := range slices.Concat(single, batch, loops, []func() error{ix.Close}) {
				wantError(t, call(), mmapidx.ErrClosed)
			}
		}
	}
}

func TestCloseEndsAScan(t *testing.T) {
	ix := open(t, thousand(format.Map).build(t)).(*shard.Index)
	var errs []error
	for _, err := range ix.All() {
		errs = append(errs, err)
		_ = ix.Close()
	}
	if len(errs) != 2 || errs[0] != nil || !errors.Is(errs[1], mmapidx.ErrClosed) {
		t.Errorf("the scan gave %v", errs)
	}
}

func TestVerifyReportsProgressAndStops(t *testing.T) {
	var shares []float64
	ix, err := shard.Open(thousand(format.Map).build(t), &mmapidx.Options{
		Progress: func(done, total uint64) { shares = append(shares, float64(done)/float64(total)) },
	})
	must(t, err)
	defer ix.Close()
	must(t, ix.Verify(t.Context()))
	if !slices.IsSorted(shares) || len(shares) < 4 || shares[len(shares)-1] != 1 {
		t.Errorf("progress: %v", shares)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	wantError(t, ix.Verify(ctx), context.Canceled)
}
