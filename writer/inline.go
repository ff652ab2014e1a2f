package writer

import (
	"cmp"
	"encoding/binary"
	"io"
	"math/bits"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/record"
)

// writeInline sorts the records by hash and reads them twice: to size the cells, and to fill them.
func (m *mapBuild) writeInline() error {
	byHash, err := m.sortByHash(m.records, m.hasher.Hash)
	if err != nil {
		return err
	}
	m.releaseInput(byHash)
	pairs := m.newPairs()
	var sizes sizeCounts
	m.lengths = noLengths
	err = m.recordsOf(byHash, hashLen)("measuring", func(r *extsort.Record) error {
		key := r.Key[hashLen:]
		m.countKey(r)
		m.countBytes(key, r.Value)
		m.lengths.note(len(key), len(r.Value), r.Deleted)
		sizes.note(len(key) + len(r.Value))
		pairs.Add(hashOf(r), 0)
		return pairs.Err()
	})
	if err != nil {
		return err
	}
	m.fixLengths()
	m.params.CellLen = sizes.cellLen(m.codec.HeaderLen)

	source, err := m.keep("", byHash, hashLen)
	if err != nil {
		return err
	}
	source.meter.quiet = true // packing reports for it
	spills := m.newSpool()
	c := cellFiller{mapBuild: m, source: source, spills: spills}
	if err := m.writeTable(container.Cells, pairs, c.place, func() error { return m.flush(spills) }); err != nil {
		return err
	}
	return m.out.Copy(container.Records, spills)
}

type cellFiller struct {
	*mapBuild
	source  *kept // has a record for each entry, in the same order
	spills  io.Writer
	spilled uint64
	cells   []byte
	header  [8]byte
}

func (c *cellFiller) place(entries []extsort.Pair, slots []uint16, size int, addRun func(hash, offset uint64)) error {
	cellLen := int(c.params.CellLen)
	c.cells = append(c.cells[:0], make([]byte, size*cellLen)...)
	for i, e := range entries {
		r := c.source.next()
		if r == nil {
			return cmp.Or(c.source.err, io.ErrUnexpectedEOF)
		}
		key := r.Key[hashLen:]
		if slots[i] == inRuns {
			addRun(e.Key, c.spilled)
		} else {
			cell := c.cells[int(slots[i])*cellLen:][:cellLen]
			cell = cell[copy(cell, c.codec.AppendHeader(c.header[:0], len(key), len(r.Value), r.Deleted)):]
			if len(key)+len(r.Value) <= len(cell) {
				copy(cell[copy(cell, key):], r.Value)
				continue
			}
			copy(cell, binary.LittleEndian.AppendUint64(c.header[:0], record.Ref(c.spilled, e.Key))[:record.RefLen])
		}
		n, err := c.put(c.spills, key, r.Value, r.Deleted)
		if c.spilled += n; err != nil {
			return err
		}
	}
	_, err := c.out.Write(c.cells)
	return err
}

// sizeCounts is a histogram of the records' sizes, less their headers.
type sizeCounts struct {
	counts         [record.MaxCellLen + 1]uint64
	records, bytes uint64
}

func (s *sizeCounts) note(size int) {
	s.records++
	s.bytes += uint64(size)
	if size < len(s.counts) {
		s.counts[size]++
	}
}

// cellLen returns the size of a cell. A record that does not fit costs a second cache miss and a
// mispredicted branch, so cells grow until nearly all fit, unless the padding would cost too much.
func (s *sizeCounts) cellLen(header uint64) uint64 {
	const enoughPercent, maxGrowthPercent = 97, 60
	unpadded := s.bytes + s.records*header
	budget := unpadded*(100+maxGrowthPercent)/100 + 4*s.records
	best := header + record.RefLen
	var fit, fitBytes uint64
	for cell, enough := header, false; cell <= record.MaxCellLen; cell++ {
		fit += s.counts[cell-header]
		fitBytes += s.counts[cell-header] * cell
		if cell < header+record.RefLen && fit < s.records || cell*s.records+unpadded-fitBytes > budget {
			continue
		}
		switch {
		case !enough && 2*fit >= s.records:
			best, enough = cell, 100*fit >= enoughPercent*s.records
			if fitBytes == cell*s.records {
				return max(cell, 1) // records of one size
			}
		case enough && cell <= 64 && bits.OnesCount64(cell) == 1 && cell <= best+best/4:
			best = cell // a little larger, but it never straddles a cache line
		}
	}
	return best
}
