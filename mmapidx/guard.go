package mmapidx

import (
	"errors"
	"iter"
	"runtime/debug"
	"sync/atomic"

	"github.com/dovetail/dovetail/internal/raw"
)

// guard turns into errors all that can befall the mappings that a call reads.
//
// A fault becomes a panic, which the guard recovers. But a truncated file reads as zeros up to the
// end of its last page, with no fault, so a call's result also counts only if the mappings are
// intact afterwards.
type guard struct {
	closed   atomic.Bool
	mappings []*mapping
}

// begin starts a call, unless the guard is closed, and returns what end needs.
func (g *guard) begin() (before, ok bool) {
	if g.closed.Load() || !enter(g.mappings) {
		return false, false
	}
	return debug.SetPanicOnFault(true), true
}

func (g *guard) end(before bool) {
	debug.SetPanicOnFault(before)
	leave(g.mappings)
}

// check returns the error of a call that ran to its end. It may fault.
func (g *guard) check(err error) error {
	for _, m := range g.mappings {
		if !m.intact() {
			return m.lost(m.size - 8)
		}
		if err != nil && m.retired.Load() {
			return ErrClosed
		}
	}
	return err
}

// explain returns the error for a fault in one of the mappings. Any other panic goes on.
func (g *guard) explain(recovered any) error {
	var fault interface{ Addr() uintptr }
	if err, ok := recovered.(error); ok && errors.As(err, &fault) {
		for _, m := range g.mappings {
			if offset, ok := raw.OffsetIn(m.data, fault.Addr()); ok {
				return m.lost(offset)
			}
		}
	}
	panic(recovered)
}

// do runs a call under the guard.
func (g *guard) do(call func() error) (err error) {
	before, ok := g.begin()
	if !ok {
		return ErrClosed
	}
	defer func() {
		g.end(before)
		if recovered := recover(); recovered != nil {
			err = g.explain(recovered)
		}
	}()
	return g.check(call())
}

// answer runs a lookup under the guard. After an error, both of its results are zero.
func answer[V, S any](g *guard, lookup func() (V, S, error)) (value V, state S, err error) {
	var v V
	var s S
	if err = g.do(func() (err error) { v, s, err = lookup(); return err }); err == nil {
		value, state = v, s
	}
	return value, state, err
}

// batch runs a batch of n lookups under the guard. After an error, none is found.
func batch[T any](g *guard, n int, found []T, lookups func() error) error {
	err := g.do(lookups)
	if err != nil {
		clear(found[:min(n, len(found))])
	}
	return err
}

// guarded runs each step of a sequence under the guard, but not the body of the caller's loop,
// whose panics are the caller's own, and which may well call Close.
func guarded[T any](g *guard, seq iter.Seq2[T, error]) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		if err := runGuarded(g, seq, yield); err != nil {
			var zero T
			yield(zero, err)
		}
	}
}

func runGuarded[T any](g *guard, seq iter.Seq2[T, error], yield func(T, error) bool) (err error) {
	before, inside := g.begin()
	if !inside {
		return ErrClosed
	}
	defer func() {
		if inside {
			g.end(before)
			if recovered := recover(); recovered != nil {
				err = g.explain(recovered)
			}
		}
	}()
	seq(func(item T, itemErr error) bool {
		if err = g.check(itemErr); err != nil {
			return false
		}
		g.end(before)
		if inside = false; !yield(item, nil) {
			return false
		}
		if before, inside = g.begin(); !inside {
			err = ErrClosed
		}
		return inside
	})
	if inside {
		err = g.check(err)
	}
	return err
}
