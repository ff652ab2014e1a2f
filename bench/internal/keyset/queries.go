package keyset

import (
	"math/rand/v2"
	"slices"
)

// Absent is the answer for a key that was not found.
const Absent = ^uint64(0)

// Queries is keys to look up, in the order of asking.
type Queries struct {
	List
	// Keys views the list as slices.
	Keys [][]byte
	// Waits says that no query may begin before the last one is answered, as in a program that needs
	// each answer to go on. Otherwise the processor works on several at once.
	Waits bool
}

// OpaqueZero is a variable, so that the compiler cannot drop a dependence that is masked with it.
var OpaqueZero uint64

// Turn returns i, but if the queries wait, only once the answer before that one is known.
func (q *Queries) Turn(i int, answers []uint64) int {
	if q.Waits && i > 0 {
		return i + int(answers[i-1]&OpaqueZero)
	}
	return i
}

// NewQueries asks the keys of a list from one position up to another, without copying them.
func NewQueries(l List, from, to int) Queries {
	q := Queries{List: List{l.Data, l.Offsets[from : to+1]}, Keys: make([][]byte, to-from)}
	for i := range q.Keys {
		q.Keys[i] = q.At(i)
	}
	return q
}

// Slice returns n of the queries.
func (q Queries) Slice(from, n int) Queries {
	return Queries{List{q.Data, q.Offsets[from : from+n+1]}, q.Keys[from : from+n], q.Waits}
}

// Pool is queries in memory of their own.
type Pool struct {
	Queries
	// Want has the right answers. As drawn they are a map's: the key's rank in its set, or Absent.
	Want []uint64
}

// Hits returns stored keys in a shuffled order. A small set is shuffled several times over.
func (s *Set) Hits() Pool {
	random := rand.New(rand.NewPCG(1, 2))
	var ranks []int
	for len(ranks) < s.pool {
		ranks = append(ranks, random.Perm(s.Keys.Len())...)
	}
	return s.gather(ranks[:s.pool])
}

// Misses returns keys that look like the stored ones and are not among them.
func (s *Set) Misses() Pool {
	own := List{slices.Clone(s.absent.Data), slices.Clone(s.absent.Offsets)}
	return Pool{NewQueries(own, 0, own.Len()), slices.Repeat([]uint64{Absent}, own.Len())}
}

// Following returns the queries of a pool with other answers: the sum of the ranks of the first n
// stored keys that are not less than the query.
func (s *Set) Following(p Pool, n int) Pool {
	want := make([]uint64, len(p.Want))
	for i, rank := range p.Want {
		if rank == Absent {
			rank = uint64(s.Keys.rank(p.Keys[i]))
		}
		for next := rank; next < min(rank+uint64(n), uint64(s.Keys.Len())); next++ {
			want[i] += next
		}
	}
	return Pool{p.Queries, want}
}

// Sweep returns stored keys in order, about ten for each 4 KiB of records, to warm every page.
func (s *Set) Sweep() Pool {
	stride := max(1, 400/(len(s.Keys.Data)/s.Keys.Len()+8))
	var ranks []int
	for i := 0; i < s.Keys.Len(); i += stride {
		ranks = append(ranks, i)
	}
	return s.gather(ranks)
}

func (s *Set) gather(ranks []int) Pool {
	own := List{Data: make([]byte, 0, len(ranks)*(len(s.Keys.Data)/s.Keys.Len()+1))}
	wide := make([]uint64, len(ranks))
	for i, rank := range ranks {
		own.Add(s.Keys.At(rank))
		wide[i] = uint64(rank)
	}
	return Pool{NewQueries(own, 0, own.Len()), wide}
}
