package extsort

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/dovetail/dovetail/internal/scratch"
)

const (
	pairLen   = 16
	splitBits = 8
)

// Pairs sorts pairs by key. It deals them into 256 parts by their keys' top bits as they come,
// and later sorts one part at a time, in the processor's cache. There is no merge. It is fastest
// on uniform keys, such as hashes; a part too large for memory is dealt again by later bits.
type Pairs struct {
	space    *scratch.Space
	memory   int
	shift    uint // of the bits that choose a part
	blockLen int
	spool    *scratch.Spool
	parts    [1 << splitBits]part
	count    uint64
	err      error
}

type part struct {
	blocks []uint32 // full ones, by their number in the spool
	tail   []byte
}

// NewPairs returns an empty sorter that uses about memory bytes.
func NewPairs(space *scratch.Space, memory int) *Pairs {
	return &Pairs{
		space: space, memory: memory, shift: 64 - splitBits, spool: space.Spool(memory / 2),
		blockLen: min(max(memory/16>>splitBits, 4<<10), 1<<20) / pairLen * pairLen,
	}
}

// Len returns how many pairs have been added.
func (p *Pairs) Len() uint64 { return p.count }

// Add adds a pair. An error in storing it is kept for [Pairs.Err] and [Pairs.Each].
func (p *Pairs) Add(key, value uint64) {
	part := &p.parts[uint8(key>>(p.shift&63))]
	part.tail = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64(part.tail, key), value)
	p.count++
	if len(part.tail) == p.blockLen {
		if p.err == nil {
			part.blocks = append(part.blocks, uint32(p.spool.Len()/int64(p.blockLen)))
			_, p.err = p.spool.Write(part.tail)
		}
		part.tail = part.tail[:0]
	}
}

// Err returns the first error in storing pairs.
func (p *Pairs) Err() error { return p.err }

// Close releases the sorter's storage.
func (p *Pairs) Close() { p.spool.Close() }

// Each passes all of the pairs to yield, in order, some at a time. It may be called again.
func (p *Pairs) Each(yield func([]Pair) error) error {
	if p.err != nil {
		return p.err
	}
	var (
		sorter radix
		pairs  []Pair
		buf    []byte
	)
	for i := range p.parts {
		part := &p.parts[i]
		size := int64(len(part.blocks))*int64(p.blockLen) + int64(len(part.tail))
		if size == 0 {
			continue
		}
		if size > int64(max(p.memory/6, p.blockLen)) {
			if err := p.split(part, yield); err != nil {
				return err
			}
			continue
		}
		pairs = slices.Grow(pairs[:0], int(size/pairLen))
		err := p.blocks(part, &buf, func(block []byte) error {
			pairs = appendPairs(pairs, block)
			return nil
		})
		if err != nil {
			return err
		}
		sorter.sort(pairs)
		if err := yield(pairs); err != nil {
			return err
		}
	}
	return nil
}

func (p *Pairs) blocks(part *part, buf *[]byte, yield func([]byte) error) error {
	for _, number := range part.blocks {
		block, err := p.spool.View(int64(number)*int64(p.blockLen), p.blockLen, buf)
		if err == nil {
			err = yield(block)
		}
		if err != nil {
			return err
		}
	}
	return yield(part.tail)
}

func appendPairs(pairs []Pair, block []byte) []Pair {
	for ; len(block) >= pairLen; block = block[pairLen:] {
		pairs = append(pairs, Pair{binary.LittleEndian.Uint64(block), binary.LittleEndian.Uint64(block[8:])})
	}
	return pairs
}

// split sorts a part that does not fit in memory.
func (p *Pairs) split(part *part, yield func([]Pair) error) error {
	var (
		pairs []Pair
		buf   []byte
	)
	each := func(f func([]Pair) error) error {
		return p.blocks(part, &buf, func(block []byte) error {
			pairs = appendPairs(pairs[:0], block)
			return f(pairs)
		})
	}
	some, all := uint64(0), ^uint64(0) // the bits set in some key, and in all
	err := each(func(pairs []Pair) error {
		for _, pair := range pairs {
			some, all = some|pair.Key, all&pair.Key
		}
		return nil
	})
	if err != nil {
		return err
	}
	if some == all {
		return each(yield)
	}
	sub := NewPairs(p.space, p.memory/2)
	defer sub.Close()
	sub.shift = uint(max(bits.Len64(some^all)-splitBits, 0))
	err = each(func(pairs []Pair) error {
		for _, pair := range pairs {
			sub.Add(pair.Key, pair.Value)
		}
		return sub.err
	})
	if err != nil {
		return err
	}
	return sub.Each(yield)
}
