package shard

import (
	"bytes"
	"iter"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// Keys are dealt to shards by their hashes, so every question about their order is put to all of the
// shards. If the layout has no order, each gives an error that matches reader.ErrUnordered.

// stack is the shards read as the segments of a stack, which merges them.
type stack interface {
	Scan(bounds reader.Bounds) iter.Seq2[reader.Record, error]
	Floor(key []byte) (reader.Record, bool, error)
	LongestPrefix(key []byte) (reader.Record, bool, error)
	cursor() (cursor, error)
}

type (
	localStack struct{ *mmapidx.Snapshot }
	farStack   struct{ *reader.Stack }
)

func (s localStack) cursor() (cursor, error) { return s.Cursor() }
func (s farStack) cursor() (cursor, error)   { return s.Cursor() }

// stack returns the folder's stack. It is made when it is first needed, since that reads from every shard.
func (ix *Index) stack() (stack, error) {
	if ix.closed.Load() {
		return nil, mmapidx.ErrClosed
	} else if s, ok := ix.stacked.peek(); ok {
		return s, nil
	} else if ix.local != nil {
		return ix.stacked.get(ix.newLocalStack)
	}
	return ix.stacked.get(ix.newFarStack)
}

func (ix *Index) newLocalStack() (stack, error) {
	s, err := mmapidx.NewStack(ix.local...)
	if err != nil {
		return nil, ix.blameSegment(err)
	}
	defer s.Close()
	snapshot, err := s.Snapshot()
	if err != nil {
		return nil, err
	}
	return localStack{snapshot}, ix.onClose(func() error { snapshot.Release(); return nil })
}

func (ix *Index) newFarStack() (stack, error) {
	maps := make([]*reader.Map, ix.part.Shards())
	if err := together(len(maps), func(shard int) (err error) {
		if maps[shard], err = fileAs[*reader.Map](&ix.folder, shard); err == nil {
			// NewStack would read this from one shard after another. It can do without it.
			_, _, _ = maps[shard].KeyRange()
		}
		return err
	}); err != nil {
		return nil, err
	}
	return farStack{reader.NewStack(maps...)}, nil
}

// Floor is [reader.Map.Floor] for the folder. It seeks in every shard.
func (ix *Index) Floor(key []byte) (r reader.Record, ok bool, err error) {
	return ix.nearest(stack.Floor, key)
}

// LongestPrefix is [reader.Map.LongestPrefix] for the folder. It seeks in every shard.
func (ix *Index) LongestPrefix(key []byte) (r reader.Record, ok bool, err error) {
	return ix.nearest(stack.LongestPrefix, key)
}

func (ix *Index) nearest(find func(stack, []byte) (reader.Record, bool, error), key []byte) (r reader.Record, ok bool, err error) {
	s, err := ix.stack()
	if err == nil {
		r, ok, err = find(s, key)
	}
	return r, ok, ix.blameSegment(err)
}

// KeyRange is [reader.Map.KeyRange] for the folder.
func (ix *Index) KeyRange() (first, last []byte, err error) {
	if err := ix.eachMap(func(file mapFile) error {
		low, high, err := file.KeyRange()
		if low != nil && (first == nil || bytes.Compare(low, first) < 0) {
			first = low
		}
		if high != nil && bytes.Compare(high, last) >= 0 {
			last = high
		}
		return err
	}); err != nil {
		return nil, nil, err
	}
	return first, last, nil
}

// EstimateBytes is [reader.Map.EstimateBytes] for the folder.
func (ix *Index) EstimateBytes(from, to []byte) (total int64, err error) {
	if err := ix.eachMap(func(file mapFile) error {
		n, err := file.EstimateBytes(from, to)
		total += n
		return err
	}); err != nil {
		return 0, err
	}
	return total, nil
}

// eachMap visits the shards in turn, up to the first error.
func (ix *Index) eachMap(visit func(mapFile) error) error {
	if err := ix.OpenShards(); err != nil {
		return err
	}
	for shard, file := range ix.reachable() {
		if err := visit(file.(mapFile)); err != nil {
			return ix.blame(shard, err)
		}
	}
	return nil
}
