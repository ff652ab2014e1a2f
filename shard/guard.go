package shard

import (
	"errors"
	"runtime/debug"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
)

// guard runs code that reads the keys which scans have yielded. Those point into the mappings, and
// package mmapidx turns a fault into an error only during its own calls.
func (f *folder) guard(read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recovered := recover(); recovered != nil {
			var fault interface{ Addr() uintptr }
			if cause, ok := recovered.(error); !ok || !errors.As(cause, &fault) {
				panic(recovered)
			}
			err = &format.CorruptError{Section: "mapping", Reason: "a shard was truncated or changed while open, or could not be read"}
		}
		if f.closed.Load() {
			err = mmapidx.ErrClosed
		}
	}()
	return read()
}
