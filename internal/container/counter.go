package container

import (
	"sync"
	"sync/atomic"
)

// counter counts events on many cores at once, without their sharing a cache line.
type counter struct {
	stripes [stripes]struct {
		atomic.Uint64
		_ [align - 8]byte
	}
}

const stripes = 32

var (
	lastStripe atomic.Uint32
	// A pool is the one thing in Go that is kept for each processor. This one holds stripes' numbers.
	ownStripe = sync.Pool{New: func() any { return uint8(lastStripe.Add(1) % stripes) }}
)

func (c *counter) add() {
	stripe := ownStripe.Get()
	c.stripes[stripe.(uint8)].Add(1)
	ownStripe.Put(stripe)
}

func (c *counter) total() (n uint64) {
	for i := range c.stripes {
		n += c.stripes[i].Load()
	}
	return n
}
