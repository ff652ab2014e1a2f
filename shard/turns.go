package shard

import "errors"

var (
	errFinished = errors.New("the writer has already finished or been aborted")
	errOverlap  = errors.New("the writer was called while another call was under way: use it from one goroutine at a time, and not from its Progress callback")
)

// call runs step, unless the build has ended or another call is under way. An error ends the build.
func (b *build) call(step func() error) error {
	if !b.busy.CompareAndSwap(false, true) {
		b.stop(&errOverlap)
		return errOverlap
	}
	defer func() {
		if b.busy.Store(false); b.interrupt.Load() != nil {
			b.settle()
		}
	}()
	if b.err == nil {
		if err := b.interrupted(); err != nil {
			return b.fail(err)
		} else if err := step(); err != nil {
			return b.fail(err)
		}
	}
	return b.err
}

// stop ends the build: now, or else when the call that is under way notices. It never waits, since
// it may have been called from inside that call.
func (b *build) stop(why *error) {
	b.interrupt.CompareAndSwap(nil, why)
	b.settle()
}

// settle ends a build that has been interrupted, unless a call is under way, which will.
func (b *build) settle() {
	if b.busy.CompareAndSwap(false, true) {
		defer b.busy.Store(false)
		_ = b.fail(b.interrupted()) // it sticks
	}
}

func (b *build) interrupted() error {
	if why := b.interrupt.Load(); why != nil {
		return *why
	}
	return nil
}
