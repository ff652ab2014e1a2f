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

// writeInline writes the inline layout, in which each slot is a cell that holds its record. All cells
// have one size. A record that is too large for it, or has no slot, spills to the records section.
//
// Groups are packed in the order of their hashes, so the records are sorted that way too. They are
// then read twice: to choose the size of a cell, and to fill each group's cells as it is packed.
func (m *mapBuild) writeInline() ([]byte, error) {
	byHash, err := m.sortByHash(m.records, m.hasher.Hash)
	if err != nil {
		return nil, err
	}
	m.releaseInput(byHash)
	hashes, err := m.measureCells(byHash)
	if err == nil {
		err = m.writeCells(byHash, hashes)
	}
	return container.EncodeParams(&m.params), err
}

// measureCells counts the records, settles the size of a cell, and returns the hashes to pack.
func (m *mapBuild) measureCells(byHash *extsort.Log) (*extsort.Pairs, error) {
	pairs := m.newPairs()
	var sizes sizeCounts
	m.lengths = noLengths
	err := m.recordsOf(byHash, hashLen)("measuring", func(r *extsort.Record) error {
		key := r.Key[hashLen:]
		m.countKey(r)
		m.countBytes(key, r.Value)
		m.lengths.note(len(key), len(r.Value), r.Deleted)
		sizes.note(len(key) + len(r.Value))
		pairs.Add(hashOf(r), 0)
		return pairs.Err()
	})
	m.fixLengths()
	m.params.CellLen = sizes.cellLen(m.codec.HeaderLen)
	return pairs, err
}

func (m *mapBuild) writeCells(byHash *extsort.Log, pairs *extsort.Pairs) error {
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

// cellFiller puts the records of each packed group in their cells.
type cellFiller struct {
	*mapBuild
	source  *kept // has a record for each entry, in the same order
	spills  io.Writer
	spilled uint64 // the bytes in spills, and so the offset of the next record there
	cells   []byte // of one group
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
			// The cell keeps the header, and a reference to the whole record.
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

// cellLen returns the size of a cell. A record that does not fit costs its lookup a second cache miss
// and a mispredicted branch, while one that leaves room costs padding. So a cell grows until nearly
// all records fit, unless the file would grow by too much first. If not even half of them can be made
// to fit, a cell holds only a reference.
func (s *sizeCounts) cellLen(header uint64) uint64 {
	const enoughPercent, maxGrowthPercent = 97, 60
	const slotLen = 4 // about what another layout spends to refer to a record
	unpadded := s.bytes + s.records*header
	budget := unpadded*(100+maxGrowthPercent)/100 + slotLen*s.records
	referenceOnly := header + record.RefLen

	best, enough := referenceOnly, false
	var fit, fitBytes uint64 // the records that a cell of this size holds, and their bytes
	for cell := header; cell <= record.MaxCellLen; cell++ {
		fit += s.counts[cell-header]
		fitBytes += s.counts[cell-header] * cell
		spilledBytes := unpadded - fitBytes
		switch {
		case fit < s.records && cell < referenceOnly: // no room for the reference to a spilled record
		case cell*s.records+spilledBytes > budget:
		case !enough && fitBytes == cell*s.records: // records of one size, with no padding at all
			return max(cell, 1)
		case !enough && 2*fit >= s.records:
			best, enough = cell, 100*fit >= enoughPercent*s.records
		case enough && cell <= 64 && bits.OnesCount64(cell) == 1 && cell <= best+best/4:
			best = cell // a little larger, but it never straddles a cache line
		}
	}
	return best
}
