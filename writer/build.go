// Package writer builds Dovetail files: maps ([Create]), integer maps ([CreateIntMap]), locators
// ([CreateLocator]) and filters ([CreateFilter]). [Merge] joins several into one.
//
// Every writer takes its keys in any order and with no count in advance, and keeps to a memory
// limit. The same records and options give the same bytes, though compressed values may differ
// between releases and architectures. A file at a path appears whole and durable, or not at all.
//
// A writer's first error sticks: every later call returns it, so a record is never lost in silence.
// A writer is for one goroutine at a time; to stop one that is finishing, cancel its context.
package writer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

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
	err  error

	file  *publish.File // nil if the output is the caller's
	out   *container.Writer
	space *scratch.Space
	logs  []*extsort.Log

	added  *extsort.Log
	origin uint64
	sample *sample // nil if nothing may be learned

	ctx context.Context // Finish's
}

// target is where a build goes: to out if that is set, and otherwise to path.
type target struct {
	path string
	out  io.Writer
}

func (b *build) start(to target, kind format.Kind, opts *Options) (err error) {
	if b.opts, err = resolve(opts, kind); err != nil {
		return err
	}
	dir := b.opts.TempDir
	if dir != "" {
		if info, err := os.Stat(dir); err != nil {
			return fmt.Errorf("cannot use the temporary folder: %w", err)
		} else if !info.IsDir() {
			return fmt.Errorf("cannot use the temporary folder: %s is not a folder", dir)
		}
	}
	if to.out == nil {
		if b.file, err = publish.Create(to.path); err != nil {
			return err
		}
		if to.out = b.file; dir == "" {
			dir = b.file.Dir()
		}
	}
	b.kind, b.origin, b.space = kind, 1, scratch.NewSpace(dir)
	b.out = container.NewWriter(to.out, kind, b.newSpool())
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

func (b *build) add(key, value []byte, deleted bool) error {
	if b.err != nil {
		return b.err
	}
	if err := rules.CheckRecord(key, value); err != nil {
		return b.fail(err)
	}
	if b.added.Len() >= format.MaxKeys {
		return b.fail(fmt.Errorf("the number of records is %w of 2^40", ErrTooLarge))
	}
	if err := b.added.Add(&extsort.Record{Key: key, Value: value, Origin: b.origin, Deleted: deleted}); err != nil {
		return b.fail(err)
	}
	b.origin++
	return nil
}

// fail ends the build with an error, unless it has ended, and returns the error that ended it.
func (b *build) fail(err error) error {
	if b.err != nil {
		return b.err
	}
	b.err = err
	_ = b.out.Wait() // only so that nothing is still writing
	for _, log := range b.logs {
		log.Close()
	}
	b.space.Close()
	if b.file != nil {
		b.file.Abort()
	}
	b.out, b.logs, b.added, b.sample = nil, nil, nil, nil
	return err
}

// Abort ends the build and removes its temporary files. Whatever was at the path stays as it was.
// It does nothing after Finish, so it can be deferred.
func (b *build) Abort() { _ = b.fail(errFinished) }

// finish has write add the kind's sections and return its params and hasher, and then publishes the file.
func (b *build) finish(ctx context.Context, write func() ([]byte, *keyhash.Hasher, error)) error {
	if b.err != nil {
		return b.err
	}
	defer b.Abort()
	b.ctx = ctx
	if err := b.complete(write); err != nil {
		return b.fail(err)
	}
	return nil
}

func (b *build) complete(write func() ([]byte, *keyhash.Hasher, error)) error {
	if err := b.ctx.Err(); err != nil {
		return err
	}
	if err := b.added.Flush(); err != nil { // which completes the sample
		return err
	}
	params, hasher, err := write()
	if err != nil {
		return err
	}
	if err := b.out.Copy(container.Metadata, bytes.NewReader(container.EncodeMetadata(b.opts.Metadata))); err != nil {
		return err
	}
	if err := errors.Join(b.out.Finish(params, hasher), b.ctx.Err()); err != nil || b.file == nil {
		return err
	}
	b.space.Close() // or Windows could not remove the folder that the spools are in
	return b.file.Commit()
}

// meter reports the progress of one stage, and notices when the context is cancelled.
type meter struct {
	b *build
	Progress
	quiet bool
	work  int // since the last report, in bytes or their like
}

func (b *build) meter(stage string, total uint64) meter {
	return meter{b: b, Progress: Progress{Stage: stage, Total: total}}
}

// tick counts records, which have size bytes in all.
func (m *meter) tick(records, size int) error {
	m.Done += uint64(records)
	if m.work += 64*records + size; m.work < 4<<20 && m.Done != m.Total {
		return nil
	}
	return m.report()
}

func (m *meter) report() error {
	if m.work = 0; m.b.opts.Progress != nil && !m.quiet {
		m.b.opts.Progress(m.Progress)
	}
	return m.b.ctx.Err()
}
