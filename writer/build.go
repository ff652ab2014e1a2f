// Package writer builds Dovetail files: maps ([Create]), integer maps ([CreateIntMap]), locators
// ([CreateLocator]) and filters ([CreateFilter]). [Merge] joins several into one, and [MergeSplit]
// into files of a chosen size.
//
// Every writer takes its keys in any order and with no count in advance, and keeps to a memory
// limit. The same records and options give the same bytes, though compressed values may differ
// between releases and architectures. A file at a path appears whole or not at all, and is durable
// unless [Options.NoSync] is set.
//
// A writer's first error sticks: every later call returns it, so a record is never lost in silence.
// A writer takes one call at a time. Calls that overlap, whether from two goroutines or from a
// callback, end the build with an error. Only Size and Abort may be called during Finish.
package writer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/publish"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/internal/scratch"
	"github.com/dovetail/dovetail/keyhash"
)

// build is what the writers of all kinds share: the records added, the working storage and the output.
type build struct {
	kind format.Kind
	opts Options

	busy  uint32                // 1 during a call, and once the storage has been released
	ended atomic.Pointer[error] // why, once the build has ended

	file    *publish.File // nil if the output is the caller's
	written counter
	out     *container.Writer
	space   *scratch.Space
	logs    []*extsort.Log

	added  *extsort.Log
	count  uint64 // of the records added
	origin uint64
	sample *sample // nil if nothing may be learned

	metadataLen int // of opts.Metadata, once encoded
	forecast    forecast

	ctx context.Context // Finish's
}

// target is where a build goes: to out if that is set, and otherwise to path.
type target struct {
	path string
	out  io.Writer
}

// start checks the options, and opens the output and the working storage.
func (b *build) start(to target, kind format.Kind, opts *Options) (err error) {
	if b.opts, err = resolve(opts, kind); err != nil {
		return err
	}
	dir := b.opts.TempDir
	if to.out == nil {
		if b.file, err = publish.Create(to.path); err != nil {
			return err
		}
		b.file.NoSync = b.opts.NoSync
		to.out, dir = b.file, cmp.Or(dir, b.file.Dir())
	}
	b.kind, b.origin, b.space = kind, 1, scratch.NewSpace(dir)
	b.metadataLen = len(container.EncodeMetadata(b.opts.Metadata))
	b.written.out = to.out
	b.out = container.NewWriter(&b.written, kind, b.newSpool())
	order := extsort.AsAdded
	if kind == format.Map && b.opts.Layout.Ordered() {
		order = b.keyOrder()
	}
	b.added = b.newLog(order)
	if b.opts.Hasher == nil && (b.opts.Hash == HashLearned || b.opts.Hash == HashAuto && kind == format.Map) {
		b.sample = &sample{auto: b.opts.Hash == HashAuto}
		b.added.Watch(b.sample.add)
	}
	return nil
}

// How the memory limit is shared. At most two logs, one sorter of pairs and a few spools are
// full at once, and only one of the logs is still taking records.

func (b *build) newLog(order extsort.Order) *extsort.Log { return b.newLogPart(order, 1) }

// newLogPart returns one of n logs that together take the memory of one.
func (b *build) newLogPart(order extsort.Order, n int) *extsort.Log {
	log := extsort.NewLog(b.space, order, int(b.opts.MemoryLimit/2)/n, b.opts.Workers)
	b.logs = append(b.logs, log)
	return log
}

func (b *build) newPairs() *extsort.Pairs {
	return extsort.NewPairs(b.space, int(b.opts.MemoryLimit/3))
}

func (b *build) newSpool() *scratch.Spool { return b.space.Spool(int(b.opts.MemoryLimit / 64)) }

// SetOrigin sets the number by which errors will name the next record, such as its line in a
// file. Later records count up from it. The first record is number 1 unless this is called.
func (b *build) SetOrigin(n uint64) { b.origin = n }

// add is the whole of an Add that has nothing to note about its record.
func (b *build) add(key, value []byte, deleted bool) error {
	if err := b.enter(); err != nil {
		return err
	}
	defer b.leave()
	return b.fail(b.store(key, value, deleted))
}

// store copies a record into the log.
func (b *build) store(key, value []byte, deleted bool) error {
	if err := rules.CheckRecord(key, value); err != nil {
		return err
	}
	if b.count >= format.MaxKeys {
		return fmt.Errorf("the number of records is %w of 2^40", ErrTooLarge)
	}
	b.count++
	b.origin++
	return b.added.Add(&extsort.Record{Key: key, Value: value, Origin: b.origin - 1, Deleted: deleted})
}

// finish has write add the kind's sections and return its params and hasher, and then publishes the file.
func (b *build) finish(ctx context.Context, write func() ([]byte, *keyhash.Hasher, error)) error {
	return b.lastCall(ctx, func() error {
		if err := b.added.Flush(); err != nil { // which completes the sample
			return err
		}
		params, hasher, err := write()
		if err != nil {
			return err
		}
		if err := b.out.WriteMetadata(b.opts.Metadata); err != nil {
			return err
		}
		if err := b.interrupted(); err != nil {
			return err
		}
		if err := b.out.Finish(params, hasher); err != nil {
			return err
		}
		b.forecast.exact = b.written.n
		return b.publish()
	})
}

// publish puts a complete file at its path.
func (b *build) publish() error {
	if b.file == nil {
		return nil // the caller has all of it, so it is too late to cancel
	}
	if err := b.interrupted(); err != nil {
		return err
	}
	b.space.Close() // or Windows could not remove the folder that the spools are in
	return b.file.Commit()
}

// release frees the working storage, and removes the output unless it has been published.
func (b *build) release() {
	_ = b.out.Wait() // only so that nothing is still writing
	for _, log := range b.logs {
		log.Close()
	}
	b.space.Close()
	if b.file != nil {
		b.file.Abort()
	}
	b.out, b.logs, b.added, b.sample = nil, nil, nil, nil
}
