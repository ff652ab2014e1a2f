package writer

import (
	"bufio"
	"cmp"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/heads"
)

// writeSorted writes the sorted layout: whole records in key order.
func (m *mapBuild) writeSorted() ([]byte, error) {
	m.fixLengths()
	err := m.writeOrdered(func(index *orderedIndex) error {
		return m.records("writing", func(r *extsort.Record) error {
			size, err := m.put(m.out, r.Key, r.Value, r.Deleted)
			return cmp.Or(err, index.add(r, size))
		})
	})
	return container.EncodeParams(&m.params), err
}

// orderedIndex gathers all that leads to records in key order: the pairs of a hash and an offset
// for the slots, the fences and the search tree.
type orderedIndex struct {
	m      *mapBuild
	offset uint64 // of the next record
	pairs  *extsort.Pairs
	fences *bitpack.Writer
	tree   *heads.Builder
}

// add notes a record that has been written in size bytes.
func (x *orderedIndex) add(r *extsort.Record, size uint64) error {
	if x.m.params.Records%container.FenceEvery == 0 {
		x.fences.Put(x.offset, 64)
	}
	x.m.countKey(r)
	x.m.countBytes(r.Key, r.Value)
	x.tree.Add(r.Key, size)
	// A key's later values follow its first, and need no slot.
	if !r.Repeat {
		x.pairs.Add(x.m.hasher.Hash(r.Key), x.offset)
	}
	x.offset += size
	return x.pairs.Err()
}

// writeOrdered has writeRecords write the records section, and then writes the sections that lead to it.
func (m *mapBuild) writeOrdered(writeRecords func(*orderedIndex) error) error {
	fences, tree := m.newSpool(), m.newSpool()
	nodes := bufio.NewWriter(tree)
	index := &orderedIndex{m: m, pairs: m.newPairs(), fences: bitpack.NewWriter(fences), tree: heads.NewBuilder(nodes)}
	size, err := m.out.Section(container.Records, func() error {
		return cmp.Or(writeRecords(index), m.flush(m.out), index.fences.Flush(), index.tree.Finish(), nodes.Flush())
	})
	if err != nil {
		return err
	}
	m.releaseInput(nil)
	if err := cmp.Or(m.out.Copy(container.Fences, fences), m.out.Copy(container.Heads, tree)); err != nil {
		return err
	}
	return m.writeSlots(index.pairs, size)
}
