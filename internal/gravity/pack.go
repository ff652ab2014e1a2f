package gravity

import (
	"math"
	"slices"

	"github.com/dovetail/dovetail/internal/mix"
)

const (
	// Hole stands for the owner of a slot that no hash took.
	Hole = math.MaxUint32
	// MaxPart is the most hashes that a part may have. By chance, none comes near it.
	MaxPart = partTarget + partTarget/8

	// partTarget bounds the mean size of a part. Its two ends waste about 0.005 bits a key, and
	// a smaller part's more.
	partTarget = 1 << 18
	// perTenBuckets leaves about one hash in a hundred bumped. Fuller buckets would save at most
	// 0.01 bits a key, and bump twice as many, which are slow to find.
	perTenBuckets = 44
	// lean is how far into its stretch a hash falls, on average. Parts meet that far along.
	lean = 300
	// maxPiece is the most hashes in a bucket that is tried. By chance, none is so large.
	maxPiece = 32
)

// Split is a plan cut into parts, each with its own buckets and slots, so that they can be packed apart.
type Split struct {
	Plan
	Parts uint64
}

// SplitFor returns the split for n hashes, which must be at least Stretch.
func SplitFor(n uint64) Split {
	parts := (n + partTarget - 1) / partTarget
	return Split{NewPlan(parts*(n*10/perTenBuckets/parts), n), parts}
}

// First returns the first slot of a part or, for the one after the last, the number of slots.
func (s Split) First(part uint64) uint64 {
	switch part {
	case 0:
		return 0
	case s.Parts:
		return s.Starts + Stretch - 1
	}
	return s.origin(part) + lean
}

// origin returns where the lowest stretch of a part starts.
func (s Split) origin(part uint64) uint64 { return part * s.Starts / s.Parts }

// Packer packs one part at a time, reusing its memory. The zero value is ready.
type Packer struct {
	// Moves has the move of each of the part's buckets.
	Moves []byte
	// Owners has, for each of the part's slots, the index of the hash that took it, or Hole.
	Owners []uint32
	// Bumped has the indexes of the hashes that took none. Those of one bucket are in order.
	Bumped []uint32

	board  board
	starts []uint32 // where each bucket begins among the hashes
	turns  []uint32
	order  []uint32
}

// Pack drops the buckets of a part, given its hashes in ascending order. A bucket in which two hashes
// are equal is bumped.
func (p *Packer) Pack(s Split, part uint64, hashes []uint64) {
	buckets, origin, first, end := s.Buckets/s.Parts, s.origin(part), s.First(part), s.First(part+1)
	p.Moves, p.Owners, p.Bumped = zeroed(p.Moves, buckets), zeroed(p.Owners, end-first), p.Bumped[:0]
	for slot := range p.Owners {
		p.Owners[slot] = Hole
	}
	p.starts = zeroed(p.starts, buckets+1)
	for _, h := range hashes {
		p.starts[s.Bucket(h)-part*buckets+1]++
	}
	accumulate(p.starts)
	p.takeTurns()

	p.board.reset(first-origin, end-origin)
	var cells [maxPiece]cell
	for _, bucket := range p.order {
		lo, hi := p.starts[bucket], p.starts[bucket+1]
		move := uint64(Bumped)
		if hi-lo <= maxPiece {
			for i, h := range hashes[lo:hi] {
				cells[i] = cell{mix.Scale(h, s.Starts) - origin, scatter(h)}
			}
			move = p.board.drop(cells[:hi-lo])
		}
		p.Moves[bucket] = byte(move)
		for i := lo; i < hi; i++ {
			if move == Bumped {
				p.Bumped = append(p.Bumped, i)
			} else {
				p.Owners[origin+cells[i-lo].at(move)-first] = i
			}
		}
	}
}

// takeTurns orders the buckets by a counting sort: from left to right, but with a head start for the
// large ones, since small ones still fit when the board is nearly full.
func (p *Packer) takeTurns() {
	var delays [maxPiece + 1]int
	for n := range delays {
		delays[n] = 450/(n+1) + 6*(maxPiece-n) // in buckets, by trial
	}
	turn := func(bucket int) int { return bucket + delays[min(p.starts[bucket+1]-p.starts[bucket], maxPiece)] }
	buckets := len(p.Moves)
	p.turns, p.order = zeroed(p.turns, uint64(buckets+delays[0]+1)), zeroed(p.order, uint64(buckets))
	for bucket := range buckets {
		p.turns[turn(bucket)+1]++
	}
	accumulate(p.turns)
	for bucket := range buckets {
		next := &p.turns[turn(bucket)]
		p.order[*next] = uint32(bucket)
		*next++
	}
}

func zeroed[T byte | uint32 | uint64](s []T, n uint64) []T {
	s = slices.Grow(s[:0], int(n))[:n]
	clear(s)
	return s
}

func accumulate(s []uint32) {
	for i := 1; i < len(s); i++ {
		s[i] += s[i-1]
	}
}
