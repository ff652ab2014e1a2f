package reader

import (
	"bytes"
	"math"
	"math/bits"
	"slices"

	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/internal/tournament"
)

// segment is a map's place in a stack.
type segment struct {
	*Map
	number int       // counted from the oldest, or -1 for a map that is read alone
	keys   *keyRange // nil if it may have any key
	hash   int       // its hasher's place among the stack's
}

// blame says which segment an error is from.
func (s *segment) blame(err error) error {
	if err == nil || s.number < 0 {
		return err
	}
	return &rules.SegmentError{Segment: s.number, Err: err}
}

// level is segments whose keys do not overlap, in key order. Only one of them can have a given key.
type level struct {
	segments []segment
	// The last keys of all segments but the last begin with prefix, and heads has the next eight
	// bytes of each as a number. Most searches compare no more than that.
	prefix []byte
	heads  []uint64
}

// intoLevels sorts segments into as few levels as it can, such that a segment is in a later level than
// every newer one that it overlaps.
func intoLevels(newestFirst []segment) (levels []level) {
	for _, s := range newestFirst {
		depth := len(levels)
		for depth > 0 && !levels[depth-1].overlaps(s.keys) {
			depth--
		}
		if depth == len(levels) {
			levels = append(levels, level{segments: []segment{s}})
		} else {
			l := &levels[depth]
			l.segments = slices.Insert(l.segments, l.firstReaching(s.keys.first), s)
		}
	}
	for i := range levels {
		levels[i].makeHeads()
	}
	return levels
}

// firstReaching returns the first segment whose last key is at least key, or the number of segments.
func (l *level) firstReaching(key []byte) int {
	i, _ := slices.BinarySearchFunc(l.segments, key, func(s segment, key []byte) int { return bytes.Compare(s.keys.last, key) })
	return i
}

func (l *level) overlaps(keys *keyRange) bool {
	if keys == nil || l.segments[0].keys == nil {
		return true
	}
	i := l.firstReaching(keys.first)
	return i < len(l.segments) && bytes.Compare(l.segments[i].keys.first, keys.last) <= 0
}

func (l *level) makeHeads() {
	bounded := l.segments[:len(l.segments)-1]
	if len(bounded) == 0 {
		return
	}
	l.prefix = bounded[0].keys.last
	l.prefix = l.prefix[:record.Shared(l.prefix, bounded[len(bounded)-1].keys.last)]
	for _, s := range bounded {
		l.heads = append(l.heads, tournament.Prefix(s.keys.last[len(l.prefix):]))
	}
}

// pick returns the only segment that may have key: the first that reaches it, or else the last.
func (l *level) pick(key []byte) int {
	if len(l.heads) == 0 {
		return 0
	}
	return l.search(key)
}

func (l *level) search(key []byte) int {
	if len(l.prefix) > 0 && !bytes.HasPrefix(key, l.prefix) {
		if bytes.Compare(key, l.prefix) < 0 {
			return 0
		}
		return len(l.heads)
	}
	head := tournament.Prefix(key[len(l.prefix):])
	low := countBelow(l.heads, head)
	if low == len(l.heads) || l.heads[low] != head {
		return low
	}
	for high := len(l.heads) - countAbove(l.heads[low:], head); low < high; {
		if middle := (low + high) / 2; bytes.Compare(l.segments[middle].keys.last, key) < 0 {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// countBelow returns how many of some sorted numbers are less than x. It has no branch on them, which
// would be guessed wrong half of the time.
func countBelow(sorted []uint64, x uint64) int {
	low := 0
	for n := len(sorted); n > 0; n /= 2 {
		_, less := bits.Sub64(sorted[low+(n-1)/2], x, 0)
		low += (n + 1) / 2 & -int(less)
	}
	return low
}

func countAbove(sorted []uint64, x uint64) int {
	if x == math.MaxUint64 {
		return 0
	}
	return len(sorted) - countBelow(sorted, x+1)
}

// levelWalker is a walker that goes on from each segment of a level to its neighbour.
type levelWalker struct {
	walker
	level *level
	index int // of the segment that the walker is in
}

func (l *levelWalker) segment() *segment { return &l.level.segments[l.index] }

// in puts the walker in a segment, if there is one with that index.
func (l *levelWalker) in(index int) bool {
	if index < 0 || index >= len(l.level.segments) {
		return false
	}
	l.index = index
	l.enter(l.segment().Map)
	return true
}

// offEnd reports whether a move that found no record failed only for want of one.
func (l *levelWalker) offEnd() bool {
	l.err = l.m.check(l.err)
	return l.err == nil
}

// No segment in a level of several is empty, so one step to a neighbour is enough.

func (l *levelWalker) first() bool { return l.in(0) && l.walker.first() }

func (l *levelWalker) last() bool { return l.in(len(l.level.segments)-1) && l.walker.last() }

func (l *levelWalker) next() bool {
	return l.walker.next() || l.offEnd() && l.in(l.index+1) && l.walker.first()
}

func (l *levelWalker) prev() bool {
	return l.walker.prev() || l.offEnd() && l.in(l.index-1) && l.walker.last()
}

func (l *levelWalker) seek(key []byte) bool { return l.in(l.level.pick(key)) && l.walker.seek(key) }

// seekBefore moves to the last record whose key is less than key.
func (l *levelWalker) seekBefore(key []byte) bool {
	if l.seek(key) {
		return l.prev()
	}
	return l.offEnd() && l.last()
}
