package reader

import (
	"cmp"
	"context"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/dovetail/dovetail/internal/container"
)

// What Verify does for every kind.

// verify checks all that the kinds share, and then has check look at items, calling step for each.
func (f *file) verify(ctx context.Context, items uint64, check func(step func() error) error) error {
	return f.verifyParts(ctx, items, 1, func(_ int, step func() error) error { return check(step) })
}

// verifyParts is verify for a check that comes in parts, which it runs on every core.
func (f *file) verifyParts(ctx context.Context, items uint64, parts int, check func(part int, step func() error) error) error {
	const bytesPerItem = 512 // roughly what can be checksummed in the time of a lookup
	pagesWork := f.f.Size / bytesPerItem
	report := func(done uint64) {
		if f.progress != nil {
			f.progress(min(done, pagesWork+items), pagesWork+items)
		}
	}
	if err := f.f.Verify(ctx, container.Section{}, func(done uint64) { report(done / bytesPerItem) }); err != nil {
		return err
	}
	if _, err := f.Metadata(); err != nil {
		return err
	}
	workers := min(parts, runtime.GOMAXPROCS(0))
	if f.serial {
		workers = 1
	}
	var done atomic.Uint64
	err := inParallel(parts, workers, func(part int, onCaller bool) error {
		const stepsPerReport = 4096
		var steps int
		err := check(part, func() error {
			if steps++; steps%stepsPerReport != 0 {
				return nil
			}
			if done := done.Add(stepsPerReport); onCaller {
				report(pagesWork + done)
			}
			return ctx.Err()
		})
		return cmp.Or(err, ctx.Err())
	})
	if err == nil {
		report(pagesWork + items)
	}
	return err
}

// inParallel runs tasks on so many goroutines, of which the caller's is one, and returns the error of
// the first task that fails. A panic on another goroutine, such as a fault in a mapping, goes on in the
// caller's, where a guard can recover it. No task is still running when it returns or panics.
func inParallel(tasks, workers int, task func(i int, onCaller bool) error) error {
	errs := make([]error, tasks)
	var next atomic.Int64
	var stop atomic.Bool
	work := func(onCaller bool) {
		defer stop.Store(true)
		for !stop.Load() {
			i := int(next.Add(1) - 1)
			if i >= tasks {
				return
			}
			if errs[i] = task(i, onCaller); errs[i] != nil {
				return
			}
		}
	}
	var others sync.WaitGroup
	defer others.Wait()
	panics := make(chan func(), workers)
	for range workers - 1 {
		others.Go(func() {
			debug.SetPanicOnFault(true) // for this goroutine alone
			defer func() {
				if recovered := recover(); recovered != nil {
					panics <- func() { panic(recovered) }
				}
			}()
			work(false)
		})
	}
	work(true)
	if others.Wait(); len(panics) > 0 {
		(<-panics)()
	}
	return cmp.Or(errs...)
}
