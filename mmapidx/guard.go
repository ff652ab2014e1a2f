package mmapidx

import (
	"errors"
	"iter"
	"runtime"
	"runtime/debug"
	"strings"
	"sync/atomic"

	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/rules"
)

// guard turns into errors all that can befall the mappings that a call reads. It serves open files,
// snapshots and, through those, folders of shards.
//
// A fault becomes a panic, which the guard recovers. But a truncated file reads as zeros up to the
// end of its last page, with no fault, so a call's result also counts only if the file is intact
// afterwards.
type guard struct {
	closed   atomic.Bool
	mappings []*mapping
	// stacked says that the mappings are a stack's segments, oldest first. There may be thousands,
	// so the stack itself checks that those which it has read are intact.
	stacked bool
}

// call is one passage under a guard:
//
//	c := g.begin()
//	if !c.running() {
//		return ErrClosed
//	}
//	defer c.rescue(&err)
//	return c.end(read())
//
// Most methods leave this to answer or do. Those that a tight loop may call spell it out, since every
// frame in between takes room in the processor from the caller's next lookups.
type call struct {
	g      *guard // nil unless the call is in progress
	before bool   // whether faults panicked already
}

// begin starts a call, unless the guard is closed. Faults then panic until the call ends.
func (g *guard) begin() call {
	if g.closed.Load() || !enter(g.mappings) {
		return call{}
	}
	return call{g, debug.SetPanicOnFault(true)}
}

func (c *call) running() bool { return c.g != nil }

// end ends a call that ran to its end with err, and returns the error for its caller. It may fault.
func (c *call) end(err error) error {
	g := c.g
	if err != nil || !g.stacked && !g.mappings[0].intact() {
		err = g.explain(err)
	}
	c.leave()
	return err
}

func (c *call) leave() {
	debug.SetPanicOnFault(c.before)
	leave(c.g)
	c.g = nil
}

// explain returns the error of a mapping that is lost, if there is one, and otherwise err.
func (g *guard) explain(err error) error {
	for i, m := range g.mappings {
		if m.retired.Load() || !m.probe() {
			return g.lost(i, m.size-8)
		}
	}
	return err
}

func (g *guard) lost(i int, offset int64) error {
	err := g.mappings[i].lost(offset)
	if g.stacked && !errors.Is(err, ErrClosed) {
		return &rules.SegmentError{Segment: i, Err: err}
	}
	return err
}

// rescue must be deferred. It ends a call that was cut short, and sets *err if that was by a fault in
// one of its mappings. Any other panic goes on.
func (c *call) rescue(err *error) {
	if c.running() {
		c.abandon(recover(), err)
	}
}

func (c *call) abandon(recovered any, err *error) {
	defer c.leave()
	if recovered == nil {
		return // the goroutine is exiting
	}
	// An emulator may give a fault the wrong address, or none.
	if cause, ok := recovered.(runtime.Error); ok && strings.Contains(cause.Error(), "invalid memory address") {
		if fault, ok := cause.(interface{ Addr() uintptr }); ok {
			for i, m := range c.g.mappings {
				if offset, ok := raw.OffsetIn(m.data, fault.Addr()); ok {
					*err = c.g.lost(i, offset)
					return
				}
			}
		}
		for i, m := range c.g.mappings {
			if !m.probe() {
				*err = c.g.lost(i, m.size-8)
				return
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

// answer runs a lookup under the guard. After an error, both of its results are zero.
func answer[V, S any](g *guard, lookup func() (V, S, error)) (value V, state S, err error) {
	c := g.begin()
	if !c.running() {
		return value, state, ErrClosed
	}
	defer c.rescue(&err)
	v, s, err := lookup()
	if err = c.end(err); err != nil {
		return value, state, err
	}
	return v, s, nil
}

// do runs f under the guard.
func (g *guard) do(f func() error) error {
	_, _, err := answer(g, func() (_, _ struct{}, err error) { return struct{}{}, struct{}{}, f() })
	return err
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
	c := g.begin()
	if !c.running() {
		return ErrClosed
	}
	defer c.rescue(&err)
	seq(func(item T, itemErr error) bool {
		if err = c.end(itemErr); err != nil || !yield(item, nil) {
			return false
		}
		if c = g.begin(); !c.running() {
			err = ErrClosed
		}
		return err == nil
	})
	if c.running() {
		err = c.end(nil)
	}
	return err
}
