package mmapidx

import (
	"errors"
	"io"
	"reflect"
	"sync/atomic"
)

// Live holds an open file of any kind, a folder of shards or anything else with Close, and lets a
// server replace it while lookups run. No lookup fails or waits: each keeps the one that it began
// with, which is closed when the last of them has ended. It is safe for concurrent use, and takes no lock.
//
// A Live owns what it is given. Do not close that yourself, or give it to a Live again.
type Live[T io.Closer] struct {
	current atomic.Pointer[tenant[T]] // nil after Close
}

// tenant is one value of a Live. The Live holds a reference to it, and so does each call of Use.
type tenant[T io.Closer] struct {
	value T
	refs  atomic.Int64
}

func newTenant[T io.Closer](value T) *tenant[T] {
	t := &tenant[T]{value: value}
	t.refs.Store(1)
	return t
}

func (t *tenant[T]) release() error {
	if t.refs.Add(-1) > 0 {
		return nil
	}
	return t.value.Close()
}

func (t *tenant[T]) is(value T) bool {
	v := reflect.ValueOf(value)
	return v.Comparable() && v.Equal(reflect.ValueOf(t.value))
}

// NewLive returns a Live that holds first.
func NewLive[T io.Closer](first T) *Live[T] {
	l := new(Live[T])
	l.current.Store(newTenant(first))
	return l
}

// Use calls f with the current value and returns f's error, or [ErrClosed] after Close. The value
// stays open, and so the slices that it returns stay valid, until f returns. F may call any method of l.
func (l *Live[T]) Use(f func(T) error) error {
	for {
		t := l.current.Load()
		if t == nil {
			return ErrClosed
		}
		if retain(&t.refs) {
			defer t.release() //nolint:errcheck // a lookup has not failed if closing an old file does
			return f(t.value)
		}
	}
}

// Swap makes next the value that later calls of Use get. It does not wait for earlier calls. If there
// are none, it closes the old value and returns any error of that. After Close it closes next, and
// returns [ErrClosed].
func (l *Live[T]) Swap(next T) error {
	t := newTenant(next)
	for {
		switch old := l.current.Load(); {
		case old == nil:
			return errors.Join(ErrClosed, t.release())
		case old.is(next):
			return nil
		case l.current.CompareAndSwap(old, t):
			return old.release()
		}
	}
}

// Close closes the current value, once no call of Use has it. A second call returns [ErrClosed].
func (l *Live[T]) Close() error {
	old := l.current.Swap(nil)
	if old == nil {
		return ErrClosed
	}
	return old.release()
}
