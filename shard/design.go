package shard

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"maps"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

// design is what a build is to make, whether one writer makes it or an engine's many workers.
type design struct {
	kind   format.Kind
	shards int
	opts   Options // resolved
}

func newDesign(kind format.Kind, shards int, opts Options) (d design, err error) {
	if _, err := kind.MarshalText(); err != nil {
		return d, fmt.Errorf("%w: %w", writer.ErrOption, err)
	}
	d = design{kind: kind, shards: shards}
	if d.opts, err = resolve(opts, shards, kind); err != nil {
		return d, err
	}
	// Have package writer judge its options now, and not after the whole input has been read.
	return d, try(kind, &opts.Options, 0)
}

// try returns the error, if any, that one file's writer gives for the options and for entries with
// the given tags. A shard's own writer comes too late, and may see only one of the tags.
func try(kind format.Kind, opts *writer.Options, used tags) error {
	w, err := newFileWriter(kind, io.Discard, opts)
	if err != nil {
		return err
	}
	defer w.Abort()
	for _, t := range []tag{keyOnly, withValue} {
		if kind == format.Locator && used.has(t) && err == nil {
			err = w.add(appendEntry(nil, t, nil, nil))
		}
	}
	return err
}

// writeShard writes the shard with the given label, whose entries feed adds. It leaves a share of
// the memory limit for the sort that they come from.
func (d design) writeShard(ctx context.Context, out io.Writer, l label, feed func(fileWriter) error) error {
	opts := d.opts.Options
	opts.MemoryLimit -= opts.MemoryLimit / spoolShare
	opts.Metadata = maps.Clone(opts.Metadata)
	l.addTo(opts.Metadata)
	w, err := newFileWriter(d.kind, out, &opts)
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := feed(w); err != nil {
		return err
	}
	return w.Finish(ctx)
}

// fileWriter writes one shard, of any kind.
type fileWriter struct {
	anyWriter
	add func(entry) error
}

// anyWriter is what package writer's types have in common.
type anyWriter interface {
	SetOrigin(n uint64)
	Finish(ctx context.Context) error
	Abort()
}

func newFileWriter(kind format.Kind, out io.Writer, opts *writer.Options) (fileWriter, error) {
	switch kind {
	case format.Map:
		w, err := writer.New(out, opts)
		return fileWriter{w, func(e entry) error {
			if e.tag() == tombstone {
				return w.Delete(e.key())
			}
			return w.Add(e.key(), e.value())
		}}, err
	case format.IntMap:
		w, err := writer.NewIntMap(out, opts)
		return fileWriter{w, func(e entry) error { return w.Add(binary.LittleEndian.Uint64(e.key()), e.number()) }}, err
	case format.Locator:
		w, err := writer.NewLocator(out, opts)
		return fileWriter{w, func(e entry) error {
			if e.tag() == withValue {
				return w.AddValue(e.key(), e.number())
			}
			return w.Add(e.key())
		}}, err
	}
	w, err := writer.NewFilter(out, opts)
	return fileWriter{w, func(e entry) error { return w.Add(e.key()) }}, err
}
