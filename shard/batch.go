package shard

import (
	"fmt"
	"sync"

	"github.com/dovetail/dovetail/mmapidx"
)

// chunkLen is how many keys of a batch are sorted by shard at once: enough to give each of some
// dozens of shards a batch of its own, and few enough for the keys to stay in the cache meanwhile.
const chunkLen = 2048

// sorter is the memory in which a batch is split by shard. It is too large for the stack, so it is pooled.
type sorter[K any] struct {
	start int // of the chunk, in the batch

	shards  [chunkLen]int
	ends    [MaxShards]uint16 // of each shard's places; zero between chunks
	touched [chunkLen]uint16  // the shards that the chunk has keys for
	places  [chunkLen]uint16  // in the chunk, by shard

	// One shard's keys, and room for its answers.
	keys    [chunkLen]K
	values  [chunkLen][]byte
	numbers [chunkLen]uint64
	found   [chunkLen]bool
}

var (
	byteBatches = sync.Pool{New: func() any { return new(sorter[[]byte]) }}
	intBatches  = sync.Pool{New: func() any { return new(sorter[uint64]) }}
)

// batch calls ask for each shard's keys, which are in s.keys and came from the given places after
// s.start. After an error, none of found is set.
func batch[K, F any](f *folder, pool *sync.Pool, keys []K, found []F,
	partition func(keys []K, shards []int), ask func(shard int, s *sorter[K], places []uint16) error,
) error {
	err := checkRoom(len(keys), len(found))
	if f.closed.Load() {
		err = mmapidx.ErrClosed
	}
	s := pool.Get().(*sorter[K])
	for s.start = 0; s.start < len(keys) && err == nil; s.start += chunkLen {
		chunk := keys[s.start:min(len(keys), s.start+chunkLen)]
		partition(chunk, s.shards[:])
		var from uint16
		for _, shard := range s.sort(len(chunk)) {
			places := s.places[from:s.ends[shard]]
			if from, s.ends[shard] = s.ends[shard], 0; err != nil {
				continue
			}
			for i, place := range places {
				s.keys[i] = chunk[place]
			}
			err = f.blame(int(shard), ask(int(shard), s, places))
			clear(s.keys[:len(places)]) // or the pool would keep them alive
		}
	}
	pool.Put(s)
	if err != nil {
		clear(found[:min(len(keys), len(found))])
	}
	return err
}

// sort fills s.places by a counting sort, and returns the shards in the order that they have there.
// Its time does not depend on the number of shards.
func (s *sorter[K]) sort(n int) (touched []uint16) {
	touched = s.touched[:0]
	for _, shard := range s.shards[:n] {
		if s.ends[shard]++; s.ends[shard] == 1 {
			touched = append(touched, uint16(shard))
		}
	}
	var start uint16
	for _, shard := range touched {
		s.ends[shard], start = start, start+s.ends[shard]
	}
	for place, shard := range s.shards[:n] {
		s.places[s.ends[shard]] = uint16(place)
		s.ends[shard]++
	}
	return touched
}

func scatter[T any](to, from []T, places []uint16) {
	for i, place := range places {
		to[place] = from[i]
	}
}

func checkRoom(keys, results int) error {
	if results < keys {
		return fmt.Errorf("a batch of %d keys has room for only %d results", keys, results)
	}
	return nil
}
