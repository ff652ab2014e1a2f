package lsm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

// A segment's index stays open for as long as it is in the catalogue, since each swap of the stack
// names all of its segments.
type segment struct {
	number uint64
	index  *mmapidx.Index
}

func (s *Store) path(number uint64) string {
	return filepath.Join(s.dir, fmt.Sprintf("segment-%08d.idx", number))
}

func indexes(segments []segment) (all []*mmapidx.Index) {
	for _, seg := range segments {
		all = append(all, seg.index)
	}
	return all
}

func closeAll(segments []segment) (err error) {
	for _, seg := range segments {
		err = errors.Join(err, seg.index.Close())
	}
	return err
}

// flush turns the memtable into the newest segment, and compacts if that is due.
func (s *Store) flush(ctx context.Context) error {
	if len(s.memtable) == 0 {
		return nil
	}
	err := s.replace(ctx, len(s.segments), func(path string) error {
		w, err := writer.Create(path, &writer.Options{Hasher: s.hasher})
		if err != nil {
			return err
		}
		defer w.Abort()
		// The writer sorts. Its first error sticks, so Finish reports any from this loop.
		for key, value := range s.memtable {
			if value == nil {
				_ = w.Delete([]byte(key))
			} else {
				_ = w.Add([]byte(key), value)
			}
		}
		return w.Finish(ctx)
	})
	if err != nil {
		return err
	}
	s.emptyMemtable()
	if from := s.due(); len(s.segments)-from >= mergeWidth {
		return s.compact(ctx, from)
	}
	return nil
}

// mergeWidth is the fewest segments that are worth a merge.
const mergeWidth = 4

// due returns the oldest segment that is no larger than all newer ones together. Merging from there
// keeps sizes growing geometrically with age, so segments stay few and a record is seldom rewritten.
func (s *Store) due() int {
	from := len(s.segments)
	var newer int64
	for i, seg := range slices.Backward(s.segments) {
		size := seg.index.Info().FileBytes
		if size <= newer {
			from = i
		}
		newer += size
	}
	return from
}

// compact merges the segments from the given one to the newest.
func (s *Store) compact(ctx context.Context, from int) error {
	var inputs []string
	for _, seg := range s.segments[from:] {
		inputs = append(inputs, s.path(seg.number))
	}
	if len(inputs) == 0 {
		return nil
	}
	return s.replace(ctx, from, func(path string) error {
		return writer.Merge(ctx, path, inputs, &writer.MergeOptions{
			Options: writer.Options{Hasher: s.hasher},
			// While an older segment remains, a tombstone may still have something to hide.
			DropDeleted: from == 0,
		})
	})
}

// replace has build write a segment, and commits it in place of those from the given one on.
// Whatever a failure leaves in the folder, the next Open removes.
func (s *Store) replace(ctx context.Context, from int, build func(path string) error) error {
	number := s.next
	s.next++
	if err := build(s.path(number)); err != nil {
		return err
	}
	index, err := mmapidx.Open(s.path(number), nil)
	if err != nil {
		return err
	}
	retired, segments := s.segments[from:], append(s.segments[:from:from], segment{number, index})
	// After an error here the folder may have either catalogue. Both are right, since they differ
	// only by writes that are still in the memtable, and every file that either names is kept.
	if err := s.writeCatalogue(ctx, segments); err != nil {
		return errors.Join(err, index.Close())
	}
	s.segments = segments
	err = errors.Join(s.stack.Swap(indexes(segments)...), closeAll(retired))
	for _, seg := range retired {
		_ = os.Remove(s.path(seg.number)) // Windows refuses while a snapshot maps it
	}
	return err
}
