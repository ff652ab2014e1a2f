package shard

import (
	"fmt"
	"sync"

	"github.com/dovetail/dovetail/mmapidx"
)

// chunkLen is how many keys of a batch are sorted by shard at once: enough to give each of some
// dozens of shards a batch of its own, and few enough for the keys to stay in the cache meanwhile.
const chunkLen = 2048

// sorter is the memory in which a chunk of a batch is split by shard. It is too large for the
// stack, so it is pooled.
type sorter[K any] struct {
	shards  [chunkLen]int     // of each key
	ends    [MaxShards]uint16 // of each shard's keys, once sorted; zero between chunks
	touched [chunkLen]uint16  // the shards that the chunk has keys for

	// In order of shard: where each key was in the chunk, the key, and room for any kind's answer.
	places  [chunkLen]uint16
	keys    [chunkLen]K
	values  [chunkLen][]byte
	numbers [chunkLen]uint64
	found   [chunkLen]bool
}

var (
	byteBatches = sync.Pool{New: func() any { return new(sorter[[]byte]) }}
	intBatches  = sync.Pool{New: func() any { return new(sorter[uint64]) }}
)

// answers is room for the results of a batch. Each kind uses only some of it.
type answers struct {
	values  [][]byte
	numbers []uint64
	found   []bool
}

// asker is an open folder whose keys are of type K.
type asker[K any] interface {
	// route sets shards[i] to the shard of keys[i].
	route(keys []K, shards []int)
	// ask looks keys up in one shard.
	ask(shard int, keys []K, to answers) error
	common() *folder
}

func (f *folder) route(keys [][]byte, shards []int) { f.part.ShardBatch(keys, shards) }
func (f *folder) common() *folder                   { return f }

// batch sets the answers to keys. Room is the length of the shortest slice of them that the kind
// uses. After an error, no key is found.
//
// Its callers must not be inlined: in another package, the compiler would take the answers to escape.
func batch[K any](a asker[K], pool *sync.Pool, keys []K, to answers, room int) (err error) {
	if a.common().closed.Load() {
		err = mmapidx.ErrClosed
	} else if room < len(keys) {
		err = fmt.Errorf("a batch of %d keys has room for only %d results", len(keys), room)
	}
	s := pool.Get().(*sorter[K])
	for start := 0; start < len(keys) && err == nil; start += chunkLen {
		chunk := keys[start:min(len(keys), start+chunkLen)]
		a.route(chunk, s.shards[:])
		touched := s.sort(chunk)
		if err = s.askAll(a, len(touched)); err == nil {
			places := s.places[:len(chunk)]
			scatter(to.values, start, s.values[:], places)
			scatter(to.numbers, start, s.numbers[:], places)
			scatter(to.found, start, s.found[:], places)
		}
		for _, shard := range touched {
			s.ends[shard] = 0
		}
		// The pool must keep nothing of the caller's alive.
		if clear(s.keys[:len(chunk)]); to.values != nil {
			clear(s.values[:len(chunk)])
		}
	}
	pool.Put(s)
	if err != nil {
		clear(to.values[:min(len(keys), len(to.values))])
		clear(to.found[:min(len(keys), len(to.found))])
	}
	return err
}

// sort fills s.keys and s.places by a counting sort, and returns the shards in the order that they
// have there. Its time does not depend on the number of shards.
func (s *sorter[K]) sort(chunk []K) (touched []uint16) {
	touched = s.touched[:0]
	for _, shard := range s.shards[:len(chunk)] {
		if s.ends[shard]++; s.ends[shard] == 1 {
			touched = append(touched, uint16(shard))
		}
	}
	var start uint16
	for _, shard := range touched {
		s.ends[shard], start = start, start+s.ends[shard]
	}
	for place, shard := range s.shards[:len(chunk)] {
		s.places[s.ends[shard]], s.keys[s.ends[shard]] = uint16(place), chunk[place]
		s.ends[shard]++
	}
	return touched
}

// askAll asks local shards in turn, and those that may be far away together.
func (s *sorter[K]) askAll(a asker[K], touched int) error {
	if a.common().lazy != nil {
		return together(touched, func(i int) error { return s.askOne(a, i) })
	}
	for i := range touched {
		if err := s.askOne(a, i); err != nil {
			return err
		}
	}
	return nil
}

// askOne asks the i'th of the touched shards for its keys.
func (s *sorter[K]) askOne(a asker[K], i int) error {
	shard, from := int(s.touched[i]), uint16(0)
	if i > 0 {
		from = s.ends[s.touched[i-1]]
	}
	to := s.ends[shard]
	return a.common().blame(shard, a.ask(shard, s.keys[from:to], answers{s.values[from:to], s.numbers[from:to], s.found[from:to]}))
}

// scatter copies each answer to its place after start, unless the caller has no use for such answers.
func scatter[T any](to []T, start int, from []T, places []uint16) {
	if to == nil {
		return
	}
	for i, place := range places {
		to[start+int(place)] = from[i]
	}
}
