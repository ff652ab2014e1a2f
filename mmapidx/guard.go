package mmapidx

import (
	"cmp"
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
	closed atomic.Bool
	ending
	mappings []*mapping
	// stacked says that the mappings are a stack's segments, oldest first. There may be thousands, so
	// the stack itself checks those that it has read, and the guard's own ending never changes.
	stacked bool
}

// ending is a file's last word, and what it held on opening. Any truncation changes it or makes reading
// it fault, and so does retiring the mapping.
type ending struct {
	at   raw.Mem
	word uint64
}

// unchanging stands for the ending of what is not one mapped file.
var unchanging = ending{at: raw.Of(make([]byte, 8))}

// intact may fault.
func (e *ending) intact() bool { return e.at.U64(0) == e.word }

// call is one passage under a guard:
//
//	if !g.admit() {
//		return ErrClosed
//	}
//	c := g.begin()
//	defer c.rescue(&err)
//	if err := read(); err != nil || !g.intact() {
//		return c.fail(err)
//	}
//	c.leave()
//
// Most methods leave this to answer or do. Those that a tight loop may call spell it out, since every
// frame in between takes room in the processor from the caller's next lookups. The steps are small so
// that the compiler inlines them.
type call struct {
	g      *guard // nil unless the call is in progress
	before bool   // whether faults panicked already
}

// admit reports whether the guard is open. If so, a call must begin.
func (g *guard) admit() bool { return !g.closed.Load() && enter(g.mappings) }

// begin starts a call. Faults then panic until it ends.
func (g *guard) begin() call { return call{g, debug.SetPanicOnFault(true)} }

func (c *call) running() bool { return c.g != nil }

// leave ends a call.
func (c *call) leave() {
	debug.SetPanicOnFault(c.before)
	leave(c.g)
	c.g = nil
}

// fail ends a call that has an error, or else has found that its file is not intact. It returns the
// error of a mapping that is lost, if there is one, since that may be the cause of err.
func (c *call) fail(err error) error {
	defer c.leave()
	if err = cmp.Or(c.g.probe(), err); err == nil { // the file has changed back since
		err = c.g.lost(0, c.g.mappings[0].size-8)
	}
	return err
}

// probe returns the error of the first mapping that is lost, if there is one.
func (g *guard) probe() error {
	for i, m := range g.mappings {
		if m.retired.Load() || !m.probe() {
			return g.lost(i, m.size-8)
		}
	}
	return nil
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

// answer runs a lookup under the guard. After an error, both of its results are zero.
func answer[V, S any](g *guard, lookup func() (V, S, error)) (value V, state S, err error) {
	if !g.admit() {
		return value, state, ErrClosed
	}
	c := g.begin()
	defer c.rescue(&err)
	v, s, err := lookup()
	if err != nil || !g.intact() {
		return value, state, c.fail(err)
	}
	c.leave()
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
	if !g.admit() {
		return ErrClosed
	}
	c := g.begin()
	defer c.rescue(&err)
	seq(func(item T, itemErr error) bool {
		if itemErr != nil || !g.intact() {
			err = c.fail(itemErr)
			return false
		}
		if c.leave(); !yield(item, nil) {
			return false
		} else if !g.admit() {
			err = ErrClosed
			return false
		}
		c = g.begin()
		return true
	})
	if !c.running() {
		return err
	} else if !g.intact() {
		return c.fail(nil)
	}
	c.leave()
	return nil
}
