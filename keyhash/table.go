package keyhash

import (
	"math/bits"
	"slices"
)

// table maps hashes to positive numbers. Training fills one for every window that it weighs,
// and a Go map would take most of its time.
type table struct {
	cells []cell
	used  int
}

type cell struct {
	hash  uint64
	value uint32
}

func (t *table) reset() {
	clear(t.cells)
	t.used = 0
}

// resetFor empties the table, and gives it the size for n hashes.
func (t *table) resetFor(n int) {
	size := 4 << bits.Len(uint(n/2+8))
	t.cells = slices.Grow(t.cells[:0], size)[:size]
	t.reset()
}

// value returns where the number for hash is kept. The caller must leave it positive.
func (t *table) value(hash uint64) *uint32 {
	if 8*t.used >= 5*len(t.cells) {
		old := t.cells
		t.cells, t.used = make([]cell, max(4*len(old), 32)), 0
		for _, c := range old {
			if c.value != 0 {
				*t.value(c.hash) = c.value
			}
		}
	}
	for i := hash; ; i++ {
		c := &t.cells[i&uint64(len(t.cells)-1)]
		if c.value == 0 {
			c.hash = hash
			t.used++
		}
		if c.hash == hash {
			return &c.value
		}
	}
}

// swap stores a number for hash, and returns the one before it, or 0.
func (t *table) swap(hash uint64, value uint32) uint32 {
	v := t.value(hash)
	old := *v
	*v = value
	return old
}
