package lsm

import (
	"context"
	"errors"
	"slices"

	"github.com/dovetail/dovetail/writer"
)

// Flushes go to level 0, whose segments may overlap. Those of any deeper level do not, so a key is
// in at most one of them, and a compaction rewrites only the few that it touches.
const (
	// width is how many segments fill level 0, and how many times more each level holds than the one above.
	width = 4
	// minSegmentBytes keeps a tiny memtable from making a file of every record.
	minSegmentBytes = 4 << 10
)

// segmentBytes is the size at which a compaction splits its output.
func (s *Store) segmentBytes() int64 { return max(int64(s.memtableBytes), minSegmentBytes) }

// level returns the segments of a level, oldest first, and their size.
func (s *Store) level(n int) (segments []*segment, size int64) {
	for _, seg := range s.segments {
		if seg.level == n {
			segments, size = append(segments, seg), size+seg.index.Info().FileBytes
		}
	}
	return segments, size
}

// deepest returns the last level that has a segment.
func (s *Store) deepest() int {
	if len(s.segments) == 0 {
		return 0
	}
	return s.segments[0].level
}

// compactDue moves segments down until no level is too full.
func (s *Store) compactDue(ctx context.Context) error {
	if flushed, _ := s.level(0); len(flushed) >= width {
		if err := s.moveDown(ctx, flushed); err != nil {
			return err
		}
	}
	for n := 1; n <= s.deepest(); n++ {
		for segments, size := s.level(n); s.overfull(n, size); segments, size = s.level(n) {
			if err := s.moveDown(ctx, segments[:1]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Store) overfull(level int, size int64) bool {
	for range level {
		size /= width
	}
	return size > s.segmentBytes()
}

// moveDown merges segments of one level with those that they overlap in the next.
func (s *Store) moveDown(ctx context.Context, upper []*segment) error {
	first, last, level := upper[0].first, upper[0].last, upper[0].level+1
	for _, seg := range upper {
		first, last = min(first, seg.first), max(last, seg.last)
	}
	lower, _ := s.level(level)
	lower = slices.DeleteFunc(lower, func(seg *segment) bool { return seg.last < first || seg.first > last })
	return s.merge(ctx, slices.Concat(lower, upper), level, s.segmentBytes())
}

// merge replaces segments, given oldest first, with ones of about a target size in a level.
func (s *Store) merge(ctx context.Context, inputs []*segment, level int, target int64) error {
	var paths []string
	for _, seg := range inputs {
		paths = append(paths, seg.path)
	}
	pathOf := func(n int) string { return s.path(s.next + uint64(n)) }
	outputs, err := writer.MergeSplit(ctx, pathOf, target, paths, &writer.MergeOptions{
		Options: writer.Options{Hasher: s.hasher},
		// While there is a deeper level, a tombstone may still have something to hide.
		DropDeleted: level >= s.deepest(),
	})
	if errors.Is(err, writer.ErrTooLarge) { // one record is larger than a segment
		return s.merge(ctx, inputs, level, width*target)
	} else if err != nil {
		return err
	}
	return s.commit(ctx, inputs, len(outputs), level)
}
