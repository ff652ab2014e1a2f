package mmapidx_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dovetail/dovetail/mmapidx"
)

func TestNoLookupFailsWhileALiveIsSwapped(t *testing.T) {
	paths := []string{writeMap(t, newPath(t), "0", nil), writeMap(t, newPath(t), "1", nil)}
	all := []*mmapidx.Index{open(t, paths[0], nil)}
	live := mmapidx.NewLive(all[0])
	var readers sync.WaitGroup
	var stop atomic.Bool
	for range 3 {
		readers.Go(func() {
			for i := 0; !stop.Load() && !t.Failed(); i++ {
				if err := live.Use(func(ix *mmapidx.Index) error {
					first, _, err1 := ix.Get(key(i % keyCount))
					second, ok, err2 := ix.Get(key(0))
					return verdict(ok && string(first) == string(second), errors.Join(err1, err2))
				}); err != nil {
					t.Error(err)
				}
			}
		})
	}
	for i := range 200 {
		all = append(all, open(t, paths[i%2], &mmapidx.Options{Pread: i%3 == 0}))
		must(t, live.Swap(all[i+1]))
	}
	stop.Store(true)
	readers.Wait()
	must(t, live.Close())
	for i, ix := range all {
		if err := ix.Close(); !errors.Is(err, mmapidx.ErrClosed) {
			t.Errorf("file %d was left open", i)
		}
	}
}

type closer struct{ closes int }

func (c *closer) Close() error {
	c.closes++
	return nil
}

func TestALiveClosesEachValueOnceAndLate(t *testing.T) {
	var a, b, c closer
	expect := func(when, want string) {
		t.Helper()
		if got := fmt.Sprint(a.closes, b.closes, c.closes); got != want {
			t.Errorf("%s, the closes are %s, want %s", when, got, want)
		}
	}
	live := mmapidx.NewLive(&a)
	must(t, live.Swap(&a))
	expect("after a swap for the same value", "0 0 0")
	func() {
		defer func() { _ = recover() }()
		_ = live.Use(func(*closer) error {
			must(t, live.Swap(&b))
			expect("while the old value is in use", "0 0 0")
			panic("mine")
		})
	}()
	expect("after a panic", "1 0 0")
	must(t, live.Close())
	for _, err := range []error{live.Close(), live.Swap(&c), live.Use(nil)} {
		if !errors.Is(err, mmapidx.ErrClosed) {
			t.Errorf("after Close, got %v", err)
		}
	}
	expect("at the end", "1 1 1")
}
