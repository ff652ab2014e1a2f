package shard

import (
	"context"
	"encoding/binary"

	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/scratch"
)

// spool takes entries, and gives back those of the wanted shards, a shard at a time and each
// shard's in the order added. It is one sort, so its memory and its open files do not grow with the
// number of shards.
type spool struct {
	space  *scratch.Space
	wanted []bool
	counts []uint64 // of each shard's entries
	number [2]byte

	partitioner *Partitioner // nil until it has been learned
	waiting     *extsort.Log // for the partitioner
	byShard     *extsort.Log
}

// newSpool returns a spool that uses about twice memory until it has a partitioner, and then memory.
func newSpool(dir string, wanted []bool, memory, workers int) *spool {
	space := scratch.NewSpace(dir)
	return &spool{
		space: space, wanted: wanted, counts: make([]uint64, len(wanted)),
		waiting: extsort.NewLog(space, extsort.AsAdded, memory, workers),
		byShard: extsort.NewLog(space, extsort.ByKey, memory, workers),
	}
}

func (s *spool) add(e entry, origin uint64) error {
	if s.partitioner == nil {
		return s.waiting.Add(&extsort.Record{Value: e, Origin: origin})
	}
	shard := s.partitioner.Shard(e.key())
	if !s.wanted[shard] {
		return nil
	}
	s.counts[shard]++
	binary.BigEndian.PutUint16(s.number[:], uint16(shard))
	return s.byShard.Add(&extsort.Record{Key: s.number[:], Value: e, Origin: origin})
}

// partition sets the partitioner, and deals the entries that waited for it.
func (s *spool) partition(p *Partitioner, m *meter) error {
	defer s.waiting.Close()
	s.partitioner = p
	m.begin("partitioning", s.waiting.Len())
	c, err := s.waiting.Cursor(m.ctx)
	if err != nil {
		return err
	}
	for r := c.Next(); r != nil; r = c.Next() {
		if err := s.add(r.Value, r.Origin); err != nil {
			return err
		}
		if m.Done++; m.due(len(r.Value)) || m.Done == m.Total {
			if err := m.report(); err != nil {
				return err
			}
		}
	}
	return c.Err()
}

func (s *spool) cursor(ctx context.Context) (*extsort.Cursor, error) { return s.byShard.Cursor(ctx) }

func (s *spool) close() {
	s.waiting.Close()
	s.byShard.Close()
	s.space.Close()
}
