package shard

import (
	"cmp"
	"errors"
	"sync"
	"sync/atomic"
)

// mostTogether bounds the shards that one call waits for at once. A batch of some hundreds of keys
// then takes a few round trips, and a server sees no more connections than from a few browsers.
const mostTogether = 64

var errExited = errors.New("a read ended its goroutine")

// together calls do for each of [0, n), many at once, and starts no more after one has failed. It
// returns the first error in that order. A panic is passed on to the caller's goroutine.
func together(n int, do func(i int) error) error {
	if n == 1 {
		return do(0)
	}
	var (
		next    atomic.Int64
		failed  atomic.Bool
		workers sync.WaitGroup
	)
	errs, panics := make([]error, n), make([]any, n)
	try := func(i int) {
		defer func() {
			if panics[i] = recover(); errs[i] != nil {
				failed.Store(true)
			}
		}()
		errs[i] = errExited // unless do returns
		errs[i] = do(i)
	}
	for range min(n, mostTogether) {
		workers.Go(func() {
			for i := int(next.Add(1) - 1); i < n && !failed.Load(); i = int(next.Add(1) - 1) {
				try(i)
			}
		})
	}
	workers.Wait()
	for _, value := range panics {
		if value != nil {
			panic(value)
		}
	}
	return cmp.Or(errs...)
}

// retried is a value that is made on first use. Callers that come while it is being made wait, and
// share the result. A failure does not stick: the next caller tries again.
type retried[T any] struct {
	value   atomic.Pointer[T]
	attempt atomic.Pointer[func() (T, error)] // the one under way, or that succeeded
}

// peek returns the value if it has been made.
func (r *retried[T]) peek() (value T, ok bool) {
	if made := r.value.Load(); made != nil {
		return *made, true
	}
	return value, false
}

func (r *retried[T]) get(create func() (T, error)) (T, error) {
	for {
		if attempt := r.attempt.Load(); attempt != nil {
			return (*attempt)()
		}
		attempt := sync.OnceValues(func() (T, error) {
			defer func() {
				if r.value.Load() == nil {
					r.attempt.Store(nil)
				}
			}()
			value, err := create()
			if err == nil {
				r.value.Store(&value)
			}
			return value, err
		})
		if r.attempt.CompareAndSwap(nil, &attempt) {
			return attempt()
		}
	}
}
