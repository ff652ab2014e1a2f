package writer

import "context"

// A build's storage is partly outside Go's heap, so to free it under a call that still uses it
// would be fatal. Hence every call runs between enter and leave. Ending a build only records why;
// the storage is released at once if no call is under way, and otherwise when that call leaves.

// enter begins a call, unless the build has ended or another call is under way.
func (b *build) enter() error {
	if b.busy.CompareAndSwap(false, true) {
		return nil
	}
	return b.end(errOverlap) // an earlier error sticks
}

// leave ends a call that enter began.
func (b *build) leave() {
	if b.busy.Store(false); b.ended.Load() != nil {
		b.releaseIfIdle()
	}
}

func (b *build) releaseIfIdle() {
	if b.busy.CompareAndSwap(false, true) { // and so it stays, which keeps every later call out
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
	defer b.leave()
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
