// Package failpoint lets tests fail a build's file operations, one at a time.
package failpoint

import "sync/atomic"

var hook atomic.Pointer[func(op string) error]

// Inject makes f decide the fate of every operation, until restore is called. F may be called
// from several goroutines at once.
func Inject(f func(op string) error) (restore func()) {
	hook.Store(&f)
	return func() { hook.Store(nil) }
}

// Do runs the operation named op, unless a test fails it.
func Do(op string, run func() error) error {
	if f := hook.Load(); f != nil {
		if err := (*f)(op); err != nil {
			return err
		}
	}
	return run()
}
