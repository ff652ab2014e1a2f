package writer

import (
	"context"
	"sync/atomic"
)

// A build's storage is partly outside Go's heap, so to free it under a call that still uses it
// would be fatal. Hence every call runs between enter and leave. Ending a build only records why;
// the storage is released at once if no call is under way, and otherwise when that call leaves.
//
// Entering is atomic, because two busy processors can miss each other's plain flag for a whole
// build. Leaving is a plain store: it is enough, and an atomic one costs over half as much as an Add.

// enter begins a call, unless the build has ended or another call is under way.
func (b *build) enter() error {
	if b.ended.Load() == nil && b.claim() {
		return nil
	}
	return b.end(errOverlap) // an earlier error sticks
}

func (b *build) claim() bool { return atomic.CompareAndSwapUint32(&b.busy, 0, 1) }

// leave ends a call that enter began.
func (b *build) leave() {
	if b.busy = 0; b.ended.Load() != nil {
		b.releaseIfIdle()
	}
}

func (b *build) releaseIfIdle() {
	if b.claim() { // for good, so this happens once
		b.release()
	}
}

// end ends the build with an error, unless it has ended, and returns the error that ended it.
func (b *build) end(err error) error {
	b.ended.CompareAndSwap(nil, &err)
	b.releaseIfIdle()
	return *b.ended.Load()
}

// fail is end for an error that may be nil.
func (b *build) fail(err error) error {
	if err == nil {
		return nil
	}
	return b.end(err)
}

// Abort ends the build and removes its temporary files. Whatever was at the path stays as it was.
// It does nothing after Finish, so it can be deferred. During Finish it acts as cancelling the
// context does: it returns at once, and Finish soon fails, unless it is already publishing.
func (b *build) Abort() { _ = b.end(errFinished) }

// lastCall runs the call with which a build ends, even if that panics.
func (b *build) lastCall(ctx context.Context, run func() error) error {
	if err := b.enter(); err != nil {
		return err
	}
	defer b.release() // and the call never leaves
	defer b.Abort()
	b.ctx = ctx
	if err := b.interrupted(); err != nil {
		return b.end(err)
	}
	return b.fail(run())
}

// interrupted returns the reason, if there is one, why the last call must stop early.
func (b *build) interrupted() error {
	if err := b.ended.Load(); err != nil {
		return *err
	}
	return b.ctx.Err()
}
