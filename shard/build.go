package shard

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"sync/atomic"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/writer"
)

// Outcome says what a writer left in its folder.
type Outcome struct {
	// Paths are the shards that it wrote, in order.
	Paths []string
	// Missing are the shards that the folder still lacks. If there are none, the manifest is published.
	Missing []int
}

// build is what the writers of all kinds share.
type build struct {
	design
	err     error
	outcome Outcome

	busy      atomic.Bool           // a call is under way, and it alone may touch the other fields
	interrupt atomic.Pointer[error] // what a call that found the writer busy ends the build with

	stage   *stage
	spool   *spool
	sampler *keyhash.Sampler // nil if the partition is not learned
	digest  digest
	used    tags
	origin  uint64
	buf     entry
}

// spoolShare is the part of the memory limit, as a divisor, that the spool keeps while a shard is built.
const spoolShare = 4

func (b *build) start(dir string, kind format.Kind, shards int, opts *Options) (err error) {
	if b.design, err = newDesign(kind, shards, *cmp.Or(opts, new(Options))); err != nil {
		return err
	}
	if b.stage, err = newStage(dir, &b.opts); err != nil {
		return err
	}
	o := &b.opts
	wanted := make([]bool, shards)
	for shard := range wanted {
		_, listed := slices.BinarySearch(o.Only, shard)
		wanted[shard] = listed || len(o.Only) == 0
	}
	b.origin, b.digest = 1, newDigest(o)
	b.spool = newSpool(b.stage.scratch, wanted, int(o.MemoryLimit/spoolShare), o.Workers)
	if o.learns(kind) {
		b.sampler = new(keyhash.Sampler)
	} else if err := b.partition(o.partitionHasher(), &meter{ctx: context.Background()}); err != nil {
		return b.fail(err)
	}
	return nil
}

func (b *build) partition(h *keyhash.Hasher, m *meter) error {
	p, err := NewPartitioner(b.shards, b.opts.Scheme, h)
	if err != nil {
		return err
	}
	b.sampler = nil
	return b.spool.partition(p, m)
}

// SetOrigin sets the number by which errors will name the next record, such as its line in a file.
// Later records count up from it. The first record is number 1 unless this is called.
func (b *build) SetOrigin(n uint64) { b.origin = n }

// SetMetadata is [writer.Writer.SetMetadata] for every shard. The jobs of one build must all set the same.
func (b *build) SetMetadata(name, value string) error {
	return b.call(func() error {
		if err := b.opts.setMetadata(name, value); err != nil {
			return err
		}
		return try(b.kind, &b.opts.Options, 0)
	})
}

func (b *build) add(t tag, key, value []byte) error {
	return b.call(func() error { return b.store(t, key, value) })
}

func (b *build) store(t tag, key, value []byte) error {
	if err := rules.CheckRecord(key, value); err != nil {
		return err
	}
	if !b.used.has(t) {
		b.used = b.used.with(t)
		if err := try(b.kind, &b.opts.Options, b.used); err != nil {
			return err
		}
	}
	if b.sampler != nil {
		b.sampler.Add(key)
	}
	b.buf = appendEntry(b.buf[:0], t, key, value)
	b.digest.add(b.digest.hash(b.buf))
	b.origin++
	return b.spool.add(b.buf, b.origin-1)
}

func (b *build) addNumber(key []byte, value uint64) error {
	var buf [binary.MaxVarintLen64]byte
	return b.add(withValue, key, binary.AppendUvarint(buf[:0], value))
}

// fail ends the build with an error, unless it has ended, and returns the error that ended it.
func (b *build) fail(err error) error {
	if b.err == nil {
		b.spool.close()
		b.stage.remove()
		b.err, b.spool, b.sampler, b.buf = err, nil, nil, nil
	}
	return b.err
}

// Abort ends the build and removes its temporary files. The folder stays as it was. It does nothing
// after Finish, so it can be deferred. During Finish, it stops the build as the context would.
func (b *build) Abort() { b.stop(&errFinished) }

// Finish builds the shards, one at a time, and moves them into the folder. If that then has them
// all, it publishes the manifest. It releases all that the writer holds, whether or not it succeeds.
func (b *build) Finish(ctx context.Context) error {
	defer b.Abort()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	progress := func(p writer.Progress) {
		if b.opts.Progress != nil {
			b.opts.Progress(p)
		}
		if b.interrupted() != nil {
			cancel()
		}
	}
	return b.call(func() error {
		if err := b.finish(&meter{ctx: ctx, callback: progress}); err != nil {
			return cmp.Or(b.interrupted(), err)
		}
		return nil
	})
}

// Outcome returns what Finish did, or the zero Outcome unless it has succeeded.
func (b *build) Outcome() Outcome { return b.outcome }

func (b *build) finish(m *meter) error {
	if b.buf = nil; b.sampler != nil {
		if err := b.partition(b.opts.learn(b.sampler.Keys(), b.shards), m); err != nil {
			return err
		}
	}
	manifest := Manifest{Kind: b.kind, Partitioner: b.spool.partitioner}
	manifest.Build = b.digest.finish(&b.opts, manifest)
	entries, err := b.spool.cursor(m.ctx)
	if err != nil {
		return err
	}
	m.begin("building shards", b.spool.byShard.Len())
	var built []int
	var repeats writer.DuplicateError
	for shard, wanted := range b.spool.wanted {
		if !wanted {
			continue
		}
		// A duplicate does not stop the other shards, so that the error counts every repeated key.
		var duplicate *writer.DuplicateError
		if err := b.buildShard(label{manifest, shard}, entries, m); errors.As(err, &duplicate) {
			mergeRepeats(&repeats, duplicate)
		} else if err != nil {
			return err
		}
		if err := m.report(); err != nil {
			return err
		}
		built = append(built, shard)
	}
	if repeats.Keys > 0 {
		return &repeats
	}
	return locked(m.ctx, b.stage.dir, func() (err error) {
		b.outcome, err = b.stage.deliver(manifest, built)
		return err
	})
}

func (b *build) buildShard(l label, entries *extsort.Cursor, m *meter) error {
	count, before := b.spool.counts[l.shard], m.Done
	defer func() { m.Done = before + count }()
	d := b.design
	d.opts.Progress, d.opts.TempDir = m.upTo(before+count), b.stage.scratch
	feed := func(w fileWriter) error {
		for i := range count {
			r := entries.Next()
			if r == nil {
				return cmp.Or(entries.Err(), io.ErrUnexpectedEOF)
			}
			w.SetOrigin(r.Origin)
			if err := w.add(r.Value); err != nil {
				return err
			}
			if m.due(len(r.Value)) {
				m.Done = before + i/3 // taking the records is about a third of a writer's work
				if err := m.report(); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return b.stage.write(l, func(out io.Writer) error { return d.writeShard(m.ctx, out, l, feed) })
}

// mergeRepeats adds one shard's duplicates to the others', and lists those that came first.
func mergeRepeats(all, more *writer.DuplicateError) {
	all.Keys += more.Keys
	all.Repeats = append(all.Repeats, more.Repeats...)
	slices.SortStableFunc(all.Repeats, func(a, b writer.Repeat) int { return slices.Compare(a.Origins, b.Origins) })
	all.Repeats = all.Repeats[:min(len(all.Repeats), rules.MaxShown)]
}
