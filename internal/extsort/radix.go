// Package extsort sorts more than fits in memory: records by key, and pairs of integers.
// Both sorts are stable, so their results do not depend on the memory that they are given.
package extsort

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/dovetail/dovetail/internal/tournament"
)

// Pair is a key and a value.
type Pair struct{ Key, Value uint64 }

// radix is a stable in-memory sort that reuses its memory.
type radix struct {
	spare   []Pair
	counts  []uint32
	pending [][]Pair
}

// fewPairs is the most that insertion sorts faster than another round of counting.
const fewPairs = 24

// sort orders pairs by key. Each round scatters by the highest bits in which the keys differ,
// until every pair is near enough to its place for an insertion sort.
func (r *radix) sort(pairs []Pair) {
	if len(pairs) > fewPairs {
		r.spare = slices.Grow(r.spare[:0], len(pairs))
		for r.pending = append(r.pending, pairs); len(r.pending) > 0; {
			last := len(r.pending) - 1
			part := r.pending[last]
			r.pending = r.pending[:last]
			r.scatter(part)
		}
	}
	for i := 1; i < len(pairs); i++ {
		p, j := pairs[i], i
		for ; j > 0 && pairs[j-1].Key > p.Key; j-- {
			pairs[j] = pairs[j-1]
		}
		pairs[j] = p
	}
}

func (r *radix) scatter(pairs []Pair) {
	var differ, descents uint64
	previous := pairs[0].Key
	for _, p := range pairs {
		_, borrow := bits.Sub64(p.Key, previous, 0)
		differ, descents, previous = differ|(p.Key^previous), descents+borrow, p.Key
	}
	if descents == 0 {
		return
	}
	width := min(bits.Len(uint(len(pairs))), bits.Len64(differ), 16)
	if len(pairs) > 1<<17 {
		width = min(width, 8) // too many to stay in the cache: scatter to few places at first
	}
	shift, mask := uint(bits.Len64(differ)-width)&63, uint64(1)<<width-1
	r.counts = append(r.counts[:0], make([]uint32, mask+1)...)
	counts, spare := r.counts, r.spare[:len(pairs)]
	for i, p := range pairs {
		counts[p.Key>>shift&mask]++
		spare[i] = p
	}
	var start uint32
	for digit, n := range counts {
		counts[digit] = start
		if n > fewPairs {
			r.pending = append(r.pending, pairs[start:start+n])
		}
		start += n
	}
	for _, p := range spare {
		next := &counts[p.Key>>shift&mask]
		pairs[*next] = p
		*next++
	}
}

// sortByBytes orders entries, whose values are the offsets of records in chunk, by the records'
// keys. It sorts by seven bytes at a time, and goes on only among those that still tie.
func (r *radix) sortByBytes(entries []Pair, chunk []byte) {
	type tie struct {
		entries []Pair
		depth   int
	}
	const digit = 7
	for ties := []tie{{entries, 0}}; len(ties) > 0; {
		t := ties[len(ties)-1]
		ties = ties[:len(ties)-1]
		t.depth += sharedPrefix(t.entries, chunk, t.depth)
		for i := range t.entries {
			rest := keyAt(chunk, t.entries[i].Value)[t.depth:]
			t.entries[i].Key = tournament.Prefix(rest)&^0xff | uint64(min(len(rest), digit+1))
		}
		r.sort(t.entries)
		for rest := t.entries; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].Key == rest[0].Key {
				n++
			}
			if n > 1 && rest[0].Key&0xff > digit {
				ties = append(ties, tie{rest[:n], t.depth + digit})
			}
			rest = rest[n:]
		}
	}
}

// sharedPrefix returns how many bytes from depth on all of the keys share.
func sharedPrefix(entries []Pair, chunk []byte, depth int) int {
	shared := keyAt(chunk, entries[0].Value)[depth:]
	for i := len(entries) - 1; i > 0 && len(shared) > 0; i-- {
		rest := keyAt(chunk, entries[i].Value)[depth:]
		if bytes.HasPrefix(rest, shared) {
			continue
		}
		n := 0
		for n < len(rest) && rest[n] == shared[n] {
			n++
		}
		shared = shared[:n]
	}
	return len(shared)
}
