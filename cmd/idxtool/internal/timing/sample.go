// Package timing measures lookups in an open index.
package timing

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/reader"
)

// A sample this large spreads its lookups over more memory than a processor caches.
const maxKeys, maxBytes = 1 << 20, 128 << 20

// Sample is an even sample of the keys that it is given. The zero value is ready.
type Sample struct {
	keys     [][]byte // an integer is its 8 bytes
	bytes    int
	seen     uint64
	thinning int // one key in 2^thinning is kept
}

// Add offers a key. The caller may reuse the slice.
func (s *Sample) Add(key []byte) {
	if s.seen++; (s.seen-1)&(1<<s.thinning-1) != 0 {
		return
	}
	s.keys, s.bytes = append(s.keys, bytes.Clone(key)), s.bytes+len(key)
	if len(s.keys) > maxKeys || s.bytes > maxBytes {
		all := s.keys
		s.keys, s.bytes, s.thinning = nil, 0, s.thinning+1
		for i := 0; i < len(all); i += 2 {
			s.keys, s.bytes = append(s.keys, all[i]), s.bytes+len(all[i])
		}
	}
}

// AddInteger offers a key of an intmap.
func (s *Sample) AddInteger(key uint64) {
	var text [8]byte
	binary.LittleEndian.PutUint64(text[:], key)
	s.Add(text[:])
}

// AddStored offers the keys of ix, if it stores them.
func (s *Sample) AddStored(ix anyindex.Contents) error {
	switch ix := ix.(type) {
	case anyindex.Map:
		for r, err := range ix.Scan(reader.Bounds{}) {
			if err != nil {
				return err
			}
			s.Add(r.Key)
		}
	case anyindex.IntMap:
		for r, err := range ix.All() {
			if err != nil {
				return err
			}
			s.AddInteger(r.Key)
		}
	}
	return nil
}

// queries are keys in the order in which they are asked, and laid out in memory in that order, so
// that fetching them costs next to nothing.
type queries struct {
	keys     [][]byte
	integers []uint64
}

func newQueries(keys [][]byte, random *rand.Rand) queries {
	keys = slices.Clone(keys)
	random.Shuffle(len(keys), func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
	q, rest := queries{keys: keys}, bytes.Join(keys, nil)
	for i, key := range keys {
		keys[i], rest = rest[:len(key):len(key)], rest[len(key):]
		if len(key) == 8 {
			q.integers = append(q.integers, binary.LittleEndian.Uint64(key))
		}
	}
	return q
}

// strangers returns keys that are like those of the sample, and likely to be absent. With no
// sample to go by, they are random.
func (s *Sample) strangers(integers bool, random *rand.Rand) (keys [][]byte) {
	for _, key := range s.keys {
		switch {
		case len(key) == 0:
		case integers: // in the range of the stored keys or, for when they fill it, just outside
			n := binary.LittleEndian.Uint64(key)
			keys = append(keys, binary.LittleEndian.AppendUint64(nil, n^random.Uint64N(min(n, 1<<62)+2)))
		default:
			key = bytes.Clone(key)
			key[random.IntN(len(key))] ^= byte(1 + random.IntN(255))
			keys = append(keys, key)
		}
	}
	return keys
}

func randomKeys(length int, random *rand.Rand) [][]byte {
	keys := make([][]byte, maxKeys/4)
	for i := range keys {
		for len(keys[i]) < length {
			keys[i] = binary.LittleEndian.AppendUint64(keys[i], random.Uint64())
		}
	}
	return keys
}
