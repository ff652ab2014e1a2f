package lsm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

// segment is a file of the store. Its index stays open for as long as it is in the catalogue, since
// each swap of the stack names all of its segments.
type segment struct {
	path        string
	number      uint64
	level       int
	first, last string // keys
	index       *mmapidx.Index
}

// byAge puts older segments first: deeper levels, and within a level lower numbers.
func byAge(a, b *segment) int { return cmp.Or(b.level-a.level, cmp.Compare(a.number, b.number)) }

func (s *Store) path(number uint64) string {
	return filepath.Join(s.dir, fmt.Sprintf("segment-%08d.idx", number))
}

// openSegment adds a file to a list of segments.
func (s *Store) openSegment(to []*segment, number uint64, level int) ([]*segment, error) {
	index, err := mmapidx.Open(s.path(number), nil)
	if err != nil {
		return to, err
	}
	first, last, err := index.KeyRange()
	return append(to, &segment{s.path(number), number, level, string(first), string(last), index}), err
}

func indexes(segments []*segment) (all []*mmapidx.Index) {
	for _, seg := range segments {
		all = append(all, seg.index)
	}
	return all
}

func closeAll(segments []*segment) (err error) {
	for _, seg := range segments {
		err = errors.Join(err, seg.index.Close())
	}
	return err
}

// flush turns the memtable into a segment of level 0, and runs the compactions that are then due.
func (s *Store) flush(ctx context.Context) error {
	if len(s.memtable) == 0 {
		return nil
	}
	w, err := writer.Create(s.path(s.next), &writer.Options{Hasher: s.hasher})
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
	if err := w.Finish(ctx); err != nil {
		s.next++ // the file is there if only the sync of its folder failed
		return err
	}
	if err := s.commit(ctx, nil, 1, 0); err != nil {
		return err
	}
	s.emptyMemtable()
	return s.compactDue(ctx)
}

// commit puts the count files that have just been written into a level, in place of the retired
// segments. Whatever a failure leaves in the folder, the next Open removes.
func (s *Store) commit(ctx context.Context, retired []*segment, count, level int) (err error) {
	var added []*segment
	first := s.next
	s.next += uint64(count)
	for number := first; number < s.next && err == nil; number++ {
		added, err = s.openSegment(added, number, level)
	}
	segments := slices.DeleteFunc(slices.Concat(s.segments, added), func(seg *segment) bool { return slices.Contains(retired, seg) })
	slices.SortFunc(segments, byAge)
	if err == nil {
		// After an error here the folder may have either catalogue. Both are right, since they differ
		// only by writes that are still in the memtable, and every file that either names is kept.
		err = s.writeCatalogue(ctx, segments)
	}
	if err != nil {
		return errors.Join(err, closeAll(added))
	}
	s.segments = segments
	err = errors.Join(s.stack.Swap(indexes(segments)...), closeAll(retired))
	for _, seg := range retired {
		_ = os.Remove(seg.path) // Windows refuses while a snapshot maps it
	}
	return err
}
