package shard

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/scratch"
	"github.com/dovetail/dovetail/writer"
)

// Plan spreads a build over the workers of an engine such as Beam or Spark, so that each reads only
// a part of the input. Every worker makes the same plan, and the engine takes it through four steps:
//
//  1. Any number of workers give their records to a [Splitter], which makes chunks and tallies.
//  2. One worker turns all of the tallies into the [Census], with [Plan.Census].
//  3. For each shard, even one with no chunk, a worker calls [Plan.SaveShard] or [Plan.WriteShard].
//  4. One worker calls [Plan.Publish], or stores the census's [Manifest.Bytes] as [ManifestName].
//
// The engine must deliver each chunk and tally exactly once, in any order. A step may be run again,
// or twice at once. The folder is the one that [Create] and its siblings make from the same records
// in order of origin, byte for byte. Chunks, tallies and the census are for workers of one release.
//
// A Plan is safe for concurrent use.
type Plan struct {
	design
	partitioner *Partitioner
}

// NewPlan returns the plan for a build of the given kind. Nothing can be learned from keys that no
// worker sees together, so unless there is a Hasher or a PartitionHasher, HashAuto means HashFull
// and HashLearned is an error. Options.Only must be empty.
func NewPlan(kind format.Kind, shards int, opts *Options) (*Plan, error) {
	o := *cmp.Or(opts, new(Options))
	switch unset := o.partitionHasher() == nil; {
	case len(o.Only) > 0:
		return nil, fmt.Errorf("%w: a plan's workers are told their shards one by one: leave Only out", writer.ErrOption)
	case unset && o.Hash == writer.HashLearned:
		return nil, fmt.Errorf("%w: a plan's partition is fixed before any key is seen: hash whole keys, or give a PartitionHasher", writer.ErrOption)
	case unset && o.Hash == writer.HashAuto:
		o.Hash = writer.HashFull
	}
	d, err := newDesign(kind, shards, o)
	if err != nil {
		return nil, err
	}
	p, err := NewPartitioner(shards, o.Scheme, o.partitionHasher())
	return unlessFailed(&Plan{d, p}, err)
}

// Ordered reports whether the order of the records counts, as it does with the arrival layout and
// with any policy for duplicates but Reject. Each record then needs an Origin of its own.
func (p *Plan) Ordered() bool { return p.opts.ordered() }

// byOrigin passes on what read adds: in order of origin where that changes a shard's bytes, and
// otherwise as it comes.
func (p *Plan) byOrigin(ctx context.Context, tempDir string, read func(add sink) error, to sink) error {
	// The inline layout compresses values in the order added, which changes bytes but no answer.
	if !p.Ordered() && (p.opts.Layout != format.Inline || p.opts.Compression == format.Uncompressed) {
		return read(to)
	}
	space := scratch.NewSpace(tempDir)
	defer space.Close()
	log := extsort.NewLog(space, extsort.ByKey, int(p.opts.MemoryLimit/spoolShare), p.opts.Workers)
	defer log.Close()
	var key []byte
	if err := read(func(origin uint64, item []byte) error {
		if key = binary.BigEndian.AppendUint64(key[:0], origin); !p.Ordered() {
			key = binary.BigEndian.AppendUint64(key, xxhash.Sum64(item)) // origins may tie, and a retry must not differ
		}
		return log.Add(&extsort.Record{Key: key, Value: item})
	}); err != nil {
		return err
	}
	c, err := log.Cursor(ctx)
	if err != nil {
		return err
	}
	for n := 0; ; n++ {
		r := c.Next()
		if r == nil {
			return c.Err()
		} else if n%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		origin := binary.BigEndian.Uint64(r.Key)
		if r.Repeat && p.Ordered() {
			return fmt.Errorf("two records have the origin %d, but in this build their order counts: give each its own", origin)
		} else if err := to(origin, r.Value); err != nil {
			return err
		}
	}
}

// WriteShard writes one shard to out, given all of its chunks, within the memory limit. Store it as
// c.Manifest.FileName(shard), and only once it is whole. A [writer.DuplicateError] lists that shard's keys.
func (p *Plan) WriteShard(ctx context.Context, out io.Writer, c Census, shard int, chunks iter.Seq[[]byte]) error {
	if err := p.checkCensus(c, shard); err != nil {
		return err
	}
	return p.write(ctx, out, p.opts.TempDir, label{c.Manifest, shard}, c.records[shard], chunks)
}

// SaveShard is WriteShard for a folder on disk, which it makes if need be. The shard appears there
// as those of [Create] do: whole, durable, and with the owner and mode of the build before.
func (p *Plan) SaveShard(ctx context.Context, dir string, c Census, shard int, chunks iter.Seq[[]byte]) error {
	if err := p.checkCensus(c, shard); err != nil {
		return err
	}
	s, err := newStage(dir, &p.opts)
	if err != nil {
		return err
	}
	defer s.remove()
	l := label{c.Manifest, shard}
	if err := s.write(l, func(out io.Writer) error { return p.write(ctx, out, s.scratch, l, c.records[shard], chunks) }); err != nil {
		return err
	}
	return cmp.Or(s.moveIn(l), s.syncParent())
}

func (p *Plan) write(ctx context.Context, out io.Writer, tempDir string, l label, records uint64, chunks iter.Seq[[]byte]) error {
	read := func(add sink) error {
		for chunk := range chunks {
			if err := cmp.Or(unpack(chunk, add), ctx.Err()); err != nil {
				return err
			}
		}
		return nil
	}
	d := p.design
	d.opts.TempDir = tempDir
	err := d.writeShard(ctx, out, l, func(w fileWriter) error {
		var given uint64
		err := p.byOrigin(ctx, tempDir, read, func(origin uint64, item []byte) error {
			given++
			e := entry(item)
			if !e.fits(p.kind) {
				return errMalformed
			} else if other := p.partitioner.Shard(e.key()); other != l.shard {
				return fmt.Errorf("shard %d was given a chunk of shard %d, or of another plan", l.shard, other)
			}
			w.SetOrigin(origin)
			return w.add(e)
		})
		if err == nil && given != records {
			err = fmt.Errorf("shard %d was given %d records, but has %d: the engine has lost or repeated a chunk", l.shard, given, records)
		}
		return err
	})
	if repeated := new(writer.DuplicateError); errors.As(err, &repeated) {
		for _, repeat := range repeated.Repeats {
			slices.Sort(repeat.Origins) // they are in the order of the chunks
		}
	}
	return err
}

// Publish makes m the current build of the folder on disk that has all of its shards, and removes
// the build that it replaces. After an error the folder opens as it did before.
func (p *Plan) Publish(ctx context.Context, dir string, m Manifest) error {
	if err := p.check(m); err != nil {
		return err
	}
	return locked(ctx, dir, func() error {
		if err := checkFiles(dir, m); err != nil {
			return err
		}
		return disk{p.opts.NoSync}.commit(dir, m, nil)
	})
}

var errOtherPlan = errors.New("the census or the manifest is of another plan")

func (p *Plan) check(m Manifest) error {
	if m.Partitioner == nil || !bytes.Equal(m.Bytes(), Manifest{p.kind, m.Build, p.partitioner}.Bytes()) {
		return errOtherPlan
	}
	return nil
}

func (p *Plan) checkCensus(c Census, shard int) error {
	if len(c.records) != p.shards {
		return errOtherPlan
	}
	return cmp.Or(p.check(c.Manifest), checkNumber(shard, p.shards))
}
