package extsort

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/dovetail/dovetail/internal/bitpack"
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
	space      *scratch.Space
	memory     int
	shift      uint // of the bits that choose a part
	blockPairs int
	spool      *scratch.Spool
	parts      [1 << splitBits]part
	count      uint64
	unwritten  []byte // blocks, gathered to spare system calls
	buf        []byte
	err        error
}

type part struct {
	blocks []block // full ones
	tail   []Pair
}

// block says where some pairs are in the spool and, in its low four bits, how many bytes each of
// their values takes: fresh memory is the larger part of a build's time, and values are small or 0.
type block int64

// NewPairs returns an empty sorter that uses about memory bytes.
func NewPairs(space *scratch.Space, memory int) *Pairs {
	return &Pairs{
		space: space, memory: memory, shift: 64 - splitBits, spool: space.Spool(memory / 2),
		blockPairs: min(max(memory/32>>splitBits, 4<<10), 1<<20) / pairLen,
	}
}

// Len returns how many pairs have been added.
func (p *Pairs) Len() uint64 { return p.count }

// Add adds a pair. An error in storing it is kept for [Pairs.Err] and [Pairs.Each].
func (p *Pairs) Add(key, value uint64) {
	part := &p.parts[uint8(key>>(p.shift&63))]
	if len(part.tail) == cap(part.tail) {
		p.makeRoom(part)
	}
	part.tail = append(part.tail, Pair{key, value})
	p.count++
}

func (p *Pairs) makeRoom(part *part) {
	if n := len(part.tail); n < p.blockPairs {
		part.tail = append(make([]Pair, 0, min(max(16*n, 4), p.blockPairs)), part.tail...)
		return
	}
	var anyValue uint64
	for _, pair := range part.tail {
		anyValue |= pair.Value
	}
	valueLen := (bits.Len64(anyValue) + 7) / 8
	start, n := len(p.unwritten), p.blockLen(valueLen)
	p.unwritten = slices.Grow(p.unwritten, n)[:start+n]
	data := p.unwritten[start:]
	for i, pair := range part.tail {
		b := (*[pairLen]byte)(data[i*(8+valueLen):])
		binary.LittleEndian.PutUint64(b[:], pair.Key)
		binary.LittleEndian.PutUint64(b[8:], pair.Value)
	}
	part.blocks, part.tail = append(part.blocks, block((p.spool.Len()+int64(start))<<4|int64(valueLen))), part.tail[:0]
	if len(p.unwritten) >= 128<<10 {
		p.flush()
	}
}

func (p *Pairs) flush() {
	if p.err == nil {
		_, p.err = p.spool.Write(p.unwritten)
	}
	p.unwritten = p.unwritten[:0]
}

// blockLen leaves room for a whole word at the last value.
func (p *Pairs) blockLen(valueLen int) int { return p.blockPairs*(8+valueLen) + 8 }

// Err returns the first error in storing pairs.
func (p *Pairs) Err() error { return p.err }

// Close releases the sorter's storage.
func (p *Pairs) Close() { p.spool.Close() }

// Each passes all of the pairs to yield, in order, some at a time. It may be called again.
func (p *Pairs) Each(yield func([]Pair) error) error {
	if p.flush(); p.err != nil {
		return p.err
	}
	var sorter radix
	var pairs []Pair
	for i := range p.parts {
		part := &p.parts[i]
		count := int64(len(part.blocks))*int64(p.blockPairs) + int64(len(part.tail))
		if count == 0 {
			continue
		}
		if count > int64(max(p.memory/6/pairLen, p.blockPairs)) {
			if err := p.split(part, yield); err != nil {
				return err
			}
			continue
		}
		pairs = slices.Grow(pairs[:0], int(count))
		for _, b := range part.blocks {
			if pairs = p.appendBlock(pairs, b); p.err != nil {
				return p.err
			}
		}
		pairs = append(pairs, part.tail...)
		sorter.sort(pairs)
		if err := yield(pairs); err != nil {
			return err
		}
	}
	return nil
}

// appendBlock leaves any error in p.err.
func (p *Pairs) appendBlock(pairs []Pair, b block) []Pair {
	valueLen := int(b & 15)
	var data []byte
	data, p.err = p.spool.View(int64(b>>4), p.blockLen(valueLen), &p.buf)
	for mask := bitpack.Mask(8 * uint64(valueLen)); len(data) >= pairLen; data = data[8+valueLen:] {
		pairs = append(pairs, Pair{binary.LittleEndian.Uint64(data), binary.LittleEndian.Uint64(data[8:]) & mask})
	}
	return pairs
}

// split sorts a part that does not fit in memory.
func (p *Pairs) split(part *part, yield func([]Pair) error) error {
	var pairs []Pair
	each := func(f func([]Pair) error) error {
		for _, b := range part.blocks {
			if pairs = p.appendBlock(pairs[:0], b); p.err != nil {
				return p.err
			}
			if err := f(pairs); err != nil {
				return err
			}
		}
		return f(part.tail)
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
