package writer

import (
	"cmp"
	"encoding/binary"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
)

// writeArrival writes the arrival layout: whole records in the order added. Their keys are then
// sorted by hash, which brings duplicates to light and puts each run in order.
func (m *mapBuild) writeArrival() ([]byte, error) {
	m.fixLengths()
	byHash := m.newHashLog()
	size, err := m.out.Section(container.Records, func() error {
		var offset uint64
		var buf [8]byte
		err := m.records("writing", func(r *extsort.Record) error {
			entry := *r
			entry.Value = binary.LittleEndian.AppendUint64(buf[:0], offset)
			m.countBytes(r.Key, r.Value)
			size, err := m.put(m.out, r.Key, r.Value, r.Deleted)
			offset += size
			return cmp.Or(err, byHash.add(m.hasher.Hash(r.Key), entry))
		})
		return cmp.Or(err, m.flush(m.out))
	})
	if err != nil {
		return nil, err
	}
	m.releaseInput(byHash.Log)
	pairs := m.newPairs()
	err = m.recordsOf(byHash.Log, hashLen)("sorting", func(r *extsort.Record) error {
		m.countKey(r)
		pairs.Add(hashOf(r), number(r))
		return pairs.Err()
	})
	if err != nil {
		return nil, err
	}
	m.releaseInput(nil)
	err = m.writeSlots(pairs, size)
	return container.EncodeParams(&m.params), err
}
