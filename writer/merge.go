package writer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/internal/tournament"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
)

// MergeOptions configure [Merge]. The zero value, like a nil pointer, means the defaults.
type MergeOptions struct {
	// Options describe the output, whatever the inputs' were. OnDuplicate must be left out. If
	// Metadata is nil, the output has that of all inputs, with the newest value for each name.
	Options
	// DropDeleted leaves tombstones out. Set it only if no older segment remains, or the keys
	// that they hide come back.
	DropDeleted bool
}

// Merge joins maps, or intmaps, into one file at path, which may be one of the inputs. Of the
// inputs that have a key, the newest decides: all of its values are kept, or its tombstone.
//
// Sorted maps are merged as they are read. Every checksum of every input is checked, and after
// any error nothing is published.
func Merge(ctx context.Context, path string, oldestFirst []string, opts *MergeOptions) error {
	var o MergeOptions
	if opts != nil {
		o = *opts
	}
	if len(oldestFirst) == 0 {
		return errors.New("nothing to merge: give at least one input")
	}
	if o.OnDuplicate != Reject {
		return fmt.Errorf("%w: in a merge the newest input wins, so there is no duplicate policy to choose", ErrOption)
	}
	inputs, err := openInputs(oldestFirst, rules.MemoryLimit(o.MemoryLimit))
	defer inputs.close()
	if err != nil {
		return err
	}
	if o.Metadata == nil {
		o.Metadata = map[string]string{}
		for _, in := range inputs {
			maps.Copy(o.Metadata, in.metadata)
		}
	}
	if inputs[0].info.Kind == format.IntMap {
		return mergeIntMaps(ctx, path, inputs, o.Options)
	}
	o.OnDuplicate = KeepAll
	m := &merger{inputs: inputs, dropDeleted: o.DropDeleted}
	if err := m.start(target{path: path}, format.Map, &o.Options); err != nil {
		return err
	}
	return m.finish(ctx, func() ([]byte, *keyhash.Hasher, error) {
		defer inputs.close() // before publishing: Windows does not replace a file that is open
		return m.write()
	})
}

func mergeIntMaps(ctx context.Context, path string, inputs inputs, opts Options) error {
	opts.OnDuplicate = KeepLast
	w, err := CreateIntMap(path, &opts)
	if err != nil {
		return err
	}
	return w.finish(ctx, func() ([]byte, *keyhash.Hasher, error) {
		meter := w.meter("reading", inputs.records())
		for _, in := range inputs {
			if err := in.checkSums(ctx, container.Subtables); err != nil {
				return nil, nil, err
			}
			for r, err := range in.intMap.All() {
				if err != nil {
					return nil, nil, in.blame(err)
				}
				if err := w.Add(r.Key, r.Value); err != nil {
					return nil, nil, err
				}
				if err := meter.tick(1, 0); err != nil {
					return nil, nil, err
				}
			}
		}
		inputs.close()
		return w.write()
	})
}

type merger struct {
	build
	inputs      inputs
	dropDeleted bool
}

func (m *merger) write() (_ []byte, _ *keyhash.Hasher, err error) {
	for _, in := range m.inputs {
		if err := in.checkSums(m.ctx, container.Records); err != nil {
			return nil, nil, err
		}
		if in.info.Layout != format.Sorted {
			if err := m.sort(in); err != nil {
				return nil, nil, err
			}
		}
	}
	lengths, err := m.survey()
	if err != nil {
		return nil, nil, err
	}
	hasher, err := m.chooseHasher(keyhash.ForTable(m.inputs.records()), m.records)
	if err != nil {
		return nil, nil, err
	}
	return (&mapBuild{build: &m.build, records: m.records, lengths: lengths, hasher: hasher}).write()
}

// sort copies an input that is not in key order into a log.
func (m *merger) sort(in *input) error {
	in.sorted = m.newLogPart(extsort.ByKey, len(m.inputs))
	meter := m.meter("sorting", in.info.Records)
	for r, err := range in.bytesMap.Scan(reader.Bounds{Deleted: true}) {
		if err != nil {
			return in.blame(err)
		}
		err = in.sorted.Add(&extsort.Record{Key: r.Key, Value: r.Value, Deleted: r.Deleted})
		if err := cmp.Or(err, meter.tick(1, len(r.Key)+len(r.Value))); err != nil {
			return err
		}
	}
	return nil
}

// survey finds what a Writer notes as records are added: the bounds of their lengths, and a
// sample of their keys. It reads the records only where the inputs' params cannot tell.
func (m *merger) survey() (lengths, error) {
	bounds, known, anyLearned := noLengths, true, false
	for _, in := range m.inputs {
		var p container.MapParams
		if err := container.DecodeParams(in.container, &p); err != nil {
			return bounds, in.blame(err)
		}
		if p.Records > 0 {
			bounds.note(int(p.MinKey), int(p.MinValue), false)
			bounds.note(int(p.MaxKey), int(p.MaxValue), p.Flagged == 1 && !m.dropDeleted)
		}
		known = known && (in.info.Compression == format.Uncompressed || m.opts.Compression != format.Uncompressed)
		anyLearned = anyLearned || in.info.Hasher.Learned()
	}
	if m.opts.Hash == HashAuto && !anyLearned {
		m.sample = nil // learning did not pay on any part of these keys
	}
	if known && m.sample == nil {
		return bounds, nil
	}
	bounds = noLengths
	err := m.records("measuring", func(r *extsort.Record) error {
		bounds.note(len(r.Key), len(r.Value), r.Deleted)
		if m.sample != nil {
			m.sample.add(r.Key)
		}
		return nil
	})
	return bounds, err
}

// records is the merged records, in key order.
func (m *merger) records(stage string, yield func(*extsort.Record) error) (err error) {
	cursors := make([]inputCursor, len(m.inputs))
	for i, in := range m.inputs {
		if cursors[i], err = in.cursor(m.ctx); err != nil {
			return err
		}
	}
	meter := m.meter(stage, m.inputs.records())
	merge := tournament.NewNewest(len(cursors), func(i int) ([]byte, bool) {
		c := &cursors[i]
		if err != nil {
			return nil, false
		}
		if !c.next() {
			err = m.inputs[i].blame(c.err())
			return nil, false
		}
		err = meter.tick(1, len(c.record.Key)+len(c.record.Value))
		return c.record.Key, true
	})
	for {
		i, order, ok := merge.Next()
		if !ok || err != nil {
			return err
		}
		if order > 0 {
			in := m.inputs[i]
			return in.blame(in.container.Corrupt(container.Records, 0, "the keys are out of order"))
		}
		r := &cursors[i].record
		if r.Repeat = order == 0; !r.Deleted || !m.dropDeleted {
			if err := yield(r); err != nil {
				return err
			}
		}
	}
}
