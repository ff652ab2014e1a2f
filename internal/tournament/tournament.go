// Package tournament picks the least of several keys, again and again, for a k-way merge.
package tournament

import (
	"bytes"
	"encoding/binary"
	"math"
)

// Tree is a tree of losers. Of equal keys, the source with the lowest number wins.
type Tree struct {
	keys [][]byte
	done []bool
	// nodes[0] is the winner, and every other node the loser of the match played there.
	nodes   []entry
	winners []entry // of each match, while the tree is being started
	flip    uint64  // all ones if the greatest key wins
}

type entry struct {
	prefix uint64 // settles most matches without a look at the key
	source int
}

// Prefix returns a number that orders keys as their first eight bytes do.
func Prefix(key []byte) uint64 {
	if len(key) >= 8 {
		return binary.BigEndian.Uint64(key)
	}
	var prefix uint64
	for i, b := range key {
		prefix |= uint64(b) << (56 - 8*i)
	}
	return prefix
}

// New returns a tree over n sources. First gives each one's first key, or false if it has none.
// A key must stay as it is until it has won and been replaced.
func New(n int, first func(source int) ([]byte, bool)) *Tree {
	t := Empty(n)
	t.Start(false, first)
	return t
}

// Empty returns a tree over n sources, which is yet to be started.
func Empty(n int) *Tree {
	size := max(n, 1)
	entries := make([]entry, 3*size)
	return &Tree{keys: make([][]byte, size)[:n], done: make([]bool, size), nodes: entries[:size], winners: entries[size:]}
}

// Start fills the tree anew, as New does. If descending is set, the greatest key wins from now on.
func (t *Tree) Start(descending bool, first func(source int) ([]byte, bool)) {
	if t.flip = 0; descending {
		t.flip = math.MaxUint64
	}
	n, size, winners := len(t.keys), len(t.nodes), t.winners
	winners[size], t.done[0] = entry{}, true // in case there is no source
	for i := range n {
		key, ok := first(i)
		winners[size+i] = t.enter(i, key, ok)
	}
	for i := size - 1; i > 0; i-- {
		a, b := winners[2*i], winners[2*i+1]
		if b.prefix < a.prefix || b.prefix == a.prefix && t.beats(b.source, a.source) {
			a, b = b, a
		}
		winners[i], t.nodes[i] = a, b
	}
	t.nodes[0] = winners[1]
}

func (t *Tree) enter(source int, key []byte, ok bool) entry {
	t.keys[source], t.done[source] = key, !ok
	if !ok {
		return entry{math.MaxUint64, source}
	}
	return entry{Prefix(key) ^ t.flip, source}
}

func (t *Tree) beats(a, b int) bool {
	if t.done[a] || t.done[b] {
		return !t.done[a]
	}
	order := bytes.Compare(t.keys[a], t.keys[b])
	return order == 0 && a < b || order != 0 && order < 0 == (t.flip == 0)
}

// Winner returns the source with the least key, or false when all have run out.
func (t *Tree) Winner() (source int, ok bool) {
	source = t.nodes[0].source
	return source, !t.done[source]
}

// Replace gives the winner's next key, or false if it has none.
func (t *Tree) Replace(key []byte, ok bool) {
	nodes := t.nodes
	up := t.enter(nodes[0].source, key, ok)
	for i := (len(nodes) + up.source) / 2; i > 0; i /= 2 {
		held := nodes[i]
		// A swap by mask: on random keys, a branch would be mispredicted at every other level.
		var swap int
		if held.prefix < up.prefix {
			swap = -1
		}
		if held.prefix == up.prefix && t.beats(held.source, up.source) {
			swap = -1
		}
		prefix, source := (held.prefix^up.prefix)&uint64(swap), (held.source^up.source)&swap
		nodes[i] = entry{held.prefix ^ prefix, held.source ^ source}
		up = entry{up.prefix ^ prefix, up.source ^ source}
	}
	nodes[0] = up
}
