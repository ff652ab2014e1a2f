package mmapidx

import (
	"iter"
	"runtime"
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

// enter reports whether a call may start.
func (g *guard) enter() bool { return !g.closed.Load() && enter(g.mappings) }

// call is a call that has entered, and has made faults panic.
type call struct {
	g      *guard // nil once the call has ended
	before bool   // whether faults panicked already
}

func (c *call) end() {
	debug.SetPanicOnFault(c.before)
	leave(c.g)
	c.g = nil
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

// rescue ends a call that was cut short, and returns the error for a fault in one of its mappings.
// Any other panic goes on.
func (c *call) rescue(recovered any) error {
	defer c.end()
	if recovered == nil {
		return nil // the goroutine is exiting
	}
	if cause, ok := recovered.(runtime.Error); ok {
		fault, hasAddress := cause.(interface{ Addr() uintptr })
		for _, m := range c.g.mappings {
			if hasAddress {
				if offset, ok := raw.OffsetIn(m.data, fault.Addr()); ok {
					return m.lost(offset)
				}
			}
			if !m.probe() { // an emulator may give a fault the wrong address
				return m.lost(m.size - 8)
			}
		}
	}
	panic(recovered)
}

// probe is intact for a mapping that may fault once more.
func (m *mapping) probe() (intact bool) {
	defer func() { _ = recover() }()
	return m.intact()
}

func (m *mapping) intact() bool { return m.end.U64(0) == m.word }

// do runs f under the guard.
func (g *guard) do(f func() error) (err error) {
	if !g.enter() {
		return ErrClosed
	}
	c := call{g, debug.SetPanicOnFault(true)}
	defer func() {
		if c.g != nil {
			err = c.rescue(recover())
		}
	}()
	err = g.check(f())
	c.end()
	return err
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
	var c call
	resume := func() bool {
		if !g.enter() {
			err = ErrClosed
			return false
		}
		c = call{g, debug.SetPanicOnFault(true)}
		return true
	}
	if !resume() {
		return err
	}
	defer func() {
		if c.g != nil {
			err = c.rescue(recover())
		}
	}()
	seq(func(item T, itemErr error) bool {
		err = g.check(itemErr)
		c.end()
		return err == nil && yield(item, nil) && resume()
	})
	if c.g != nil {
		err = g.check(nil)
		c.end()
	}
	return err
}
