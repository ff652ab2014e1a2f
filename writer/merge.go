package writer

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/keyhash"
)

// MergeOptions configure [Merge] and [MergeSplit]. The zero value, like a nil pointer, means the defaults.
type MergeOptions struct {
	// Options describe the output, whatever the inputs' were.
	//
	// OnDuplicate is left out, or for maps is KeepAll: a key then keeps the values of every input,
	// oldest first, back to its newest tombstone. That tombstone is kept only if no value is newer.
	//
	// If Metadata is nil, the output has that of all inputs, with the newest value for each name,
	// less the labels that tie a shard to its folder. Names that begin "dovetail.required." say how
	// a file must be read, so the inputs must agree on them, and the output has them in any case.
	Options
	// DropDeleted leaves tombstones out. Set it only if no older segment remains, or the keys
	// that they hide come back.
	DropDeleted bool

	// From and To keep a merge of maps to the keys with From <= key < To. A nil bound is no bound.
	// Only that part of each input is read. An input that is not in key order gives an error that
	// matches [reader.ErrUnordered].
	From, To []byte
	// Resolve, if set, decides what a merge of maps keeps of each key. It is called once for each,
	// in key order, on the caller's goroutine. An error from it ends the merge, which returns it.
	Resolve func(*Versions) error
}

// Merge joins maps, or intmaps, into one file at path, which may be one of the inputs. Unless the
// options say otherwise, the newest of the inputs that have a key decides: all of its values are
// kept, or its tombstone.
//
// It keeps to the memory limit and to the process's limit on open files, whatever the number of
// inputs. Every checksum of every input is checked, or with a range those of the pages that are
// read, and after any error nothing is published.
func Merge(ctx context.Context, path string, oldestFirst []string, opts *MergeOptions) error {
	m, err := newMerger(oldestFirst, opts)
	if err != nil {
		return err
	}
	defer m.close()
	if m.kind == format.IntMap {
		return m.mergeIntMaps(ctx, path)
	}
	w, err := Create(path, &m.output)
	if err != nil {
		return err
	}
	return w.finish(ctx, func() ([]byte, *keyhash.Hasher, error) {
		defer m.close() // before publishing: Windows does not replace a file that is open
		if err := m.open(&w.build); err != nil {
			return nil, nil, err
		}
		if m.opts.Resolve == nil {
			return m.writeDirectly()
		}
		// A layout may read its records several times, and Resolve must be asked only once.
		err := m.records("merging", func(r *extsort.Record) error { return w.storeRecord(r.Key, r.Value, r.Deleted) })
		if m.close(); err == nil {
			err = w.added.Flush()
		}
		if err != nil {
			return nil, nil, err
		}
		return w.write()
	})
}

// merger is a merge in progress.
type merger struct {
	opts   MergeOptions
	output Options // for the writers
	paths  []string
	kind   format.Kind

	b *build // has the working storage, and gathers the metadata

	// The oldest inputs are held open, and read where they are. The others are copied into a log.
	held   []*input
	copied *extsort.Log // nil if all are held

	total      uint64  // records in all inputs
	bounds     lengths // of those records, as stored
	anyEncoded bool    // some input's values are compressed
	anyLearned bool    // some input has a learned hash

	required map[string]string // the metadata on which all inputs agree; nil before the first
}

// newMerger checks a merge's options against the kind of its first input.
func newMerger(oldestFirst []string, opts *MergeOptions) (*merger, error) {
	if len(oldestFirst) == 0 {
		return nil, errors.New("nothing to merge: give at least one input")
	}
	m := &merger{paths: oldestFirst, bounds: noLengths}
	if opts != nil {
		m.opts = *opts
	}
	// These are read again in each pass, and a callback might change the caller's.
	m.opts.From, m.opts.To = bytes.Clone(m.opts.From), bytes.Clone(m.opts.To)
	first, err := openInput(oldestFirst[0], minInputCache)
	if err != nil {
		return nil, err
	}
	first.close()
	m.kind, m.output = first.info.Kind, m.opts.Options
	if problem := m.opts.problem(m.kind); problem != "" {
		return nil, fmt.Errorf("%w: %s", ErrOption, problem)
	}
	// The records of a map are chosen before its writer sees them. An intmap's writer chooses.
	if m.output.OnDuplicate = KeepAll; m.kind == format.IntMap {
		m.output.OnDuplicate = KeepLast
	}
	return m, nil
}

func (o *MergeOptions) problem(kind format.Kind) string {
	switch {
	case o.OnDuplicate != Reject && o.OnDuplicate != KeepAll:
		return "in a merge the newest input wins, unless all values are kept: leave the duplicate policy out, or keep all"
	case o.OnDuplicate == KeepAll && o.Resolve != nil:
		return "Resolve decides what is kept, so there is no duplicate policy to choose: set one of the two"
	case kind == format.IntMap && (o.OnDuplicate == KeepAll || o.Resolve != nil):
		return "in a merge of intmaps the newest input wins: keeping all values, and Resolve, fit only maps"
	case kind == format.IntMap && o.ranged():
		return "an intmap is not in key order, so it cannot be merged by range: leave From and To out"
	case o.To != nil && bytes.Compare(o.From, o.To) > 0:
		return fmt.Sprintf("the range from %s to %s ends before it begins", quote(o.From), quote(o.To))
	}
	return ""
}

func (o *MergeOptions) ranged() bool { return len(o.From) > 0 || o.To != nil }

// mergeIntMaps adds the inputs, one at a time, to a writer that keeps each key's last value.
func (m *merger) mergeIntMaps(ctx context.Context, path string) error {
	w, err := CreateIntMap(path, &m.output)
	if err != nil {
		return err
	}
	m.b = &w.build
	read := func(in *input) error {
		if err := m.account(in, true); err != nil {
			return err
		}
		meter := w.meter("reading", in.info.Keys)
		for r, err := range in.intMap.All() {
			if err != nil {
				return in.blame(err)
			}
			if err := cmp.Or(w.storePair(r.Key, r.Value), meter.tick(1, 0)); err != nil {
				return err
			}
		}
		return nil
	}
	return w.finish(ctx, func() ([]byte, *keyhash.Hasher, error) {
		for i := range m.paths {
			if err := m.visit(i, read); err != nil {
				return nil, nil, err
			}
		}
		return w.write()
	})
}

// writeDirectly lays the merged records out with no copy in between, by merging again for each
// pass that the layout makes.
func (m *merger) writeDirectly() (_ []byte, _ *keyhash.Hasher, err error) {
	out := mapBuild{build: m.b, records: m.records}
	if out.lengths, err = m.survey(); err != nil {
		return nil, nil, err
	}
	if out.hasher, err = m.b.chooseHasher(keyhash.ForTable(m.total), m.records); err != nil {
		return nil, nil, err
	}
	return out.write()
}

// survey finds what a Writer notes as records are added: the bounds of their lengths, and a
// sample of their keys. It reads the records only where the inputs' params cannot tell.
func (m *merger) survey() (lengths, error) {
	b := m.b
	if b.opts.Hash == HashAuto && !m.anyLearned {
		b.sample = nil // learning did not pay on any part of these keys
	}
	// Compressing the output measures its values anew.
	if b.sample == nil && (!m.anyEncoded || b.opts.Compression != format.Uncompressed) {
		return m.bounds, nil
	}
	bounds := noLengths
	err := m.records("measuring", func(r *extsort.Record) error {
		bounds.note(len(r.Key), len(r.Value), r.Deleted)
		if b.sample != nil {
			b.sample.add(r.Key)
		}
		return nil
	})
	return bounds, err
}
