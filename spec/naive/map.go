package naive

import (
	"bytes"
	"slices"
)

// The layouts.
const (
	sorted = iota
	arrival
	inline
	packedLayout
)

type mapFile struct {
	hasher
	table
	layout, compression, keys, tombstones, recordCount, keyBytes, valueBytes uint64
	cellLen, minKey, maxKey, minValue, maxValue, flagged                     uint64
	sharedBits, distanceBits                                                 uint64

	keyBits, valueBits, headerLen, referenceBits uint64
	records, slots, cells, fences, heads         []byte
}

// A record's value is as stored, so perhaps compressed.
type record struct {
	key, value []byte
	deleted    bool
}

func openMap(f file) *mapFile {
	m := &mapFile{hasher: openHasher(f), records: f.sections["records"]}
	fields := []*uint64{&m.layout, &m.compression, &m.keys, &m.tombstones, &m.recordCount, &m.keyBytes, &m.valueBytes,
		&m.cellLen, &m.minKey, &m.maxKey, &m.minValue, &m.maxValue, &m.flagged, &m.g, &m.b, &m.s, &m.r}
	f.params(fields...)
	known(m.layout <= packedLayout, "layout")
	known(m.compression <= 2, "compression")
	need(m.minKey <= m.maxKey && m.maxKey <= 1<<20, "key lengths within bounds")
	need(m.minValue <= m.maxValue && m.maxValue <= 1<<30+1<<20, "value lengths within bounds")
	need(m.flagged <= 1 && m.recordCount <= maxRecords, "flagged and records within bounds")
	m.open(f, 2, 16)

	m.keyBits = width(m.maxKey - m.minKey)
	m.valueBits = width(m.maxValue - m.minValue)
	m.headerLen = packedLen(m.keyBits + m.valueBits + m.flagged)
	if m.headerLen == 0 && m.minKey+m.minValue == 0 {
		m.headerLen = 1
	}
	if m.layout == packedLayout {
		f.params(append(fields, &m.sharedBits, &m.distanceBits)...)
		need(m.sharedBits <= 16 && m.distanceBits <= 16 && m.linkEnd() <= 64, "a link's widths within bounds")
		m.headerLen = packedLen(m.used())
	}
	if m.layout == inline {
		need(m.cellLen >= 1 && m.cellLen <= 4608, "cellLen within bounds")
		m.cells = f.sized("cells", m.s*m.cellLen)
	} else {
		m.referenceBits = 8 + width(length(m.records))
		m.slots = f.sized("slots", packedLen(m.s*m.referenceBits))
	}
	if m.ordered() {
		m.fences = f.sized("fences", 8*((m.recordCount+63)/64))
		m.heads = f.sections["heads"]
	}
	return m
}

func (m *mapFile) ordered() bool { return m.layout == sorted || m.layout == packedLayout }

// used is how many bits an anchor's header takes in the packed layout, and
// linkEnd how many a header with a link takes.
func (m *mapFile) used() uint64    { return m.keyBits + m.valueBits + m.flagged + 1 }
func (m *mapFile) linkEnd() uint64 { return m.used() + m.sharedBits + m.distanceBits }

// link returns the first bytes of the key of the record at b[at], if it has a
// link to them, and the length of its header.
func (m *mapFile) link(b []byte, at, keyLen uint64) (prefix []byte, headerLen uint64) {
	if m.layout != packedLayout || packed(b[at:], m.used()-1, 1) == 0 {
		return nil, m.headerLen
	}
	shared := packed(b[at:], m.used(), m.sharedBits)
	distance := packed(b[at:], m.used()+m.sharedBits, m.distanceBits)
	need(distance <= at && shared <= distance && shared <= keyLen, "a link to bytes before its record")
	return cut(b, at-distance, shared), packedLen(m.linkEnd())
}

// header decodes the header that b begins with.
func (m *mapFile) header(b []byte) (keyLen, valueLen uint64, deleted bool) {
	keyLen = m.minKey + packed(b, 0, m.keyBits)
	valueLen = m.minValue + packed(b, m.keyBits, m.valueBits)
	need(keyLen <= m.maxKey && valueLen <= m.maxValue, "a record's lengths within bounds")
	return keyLen, valueLen, packed(b, m.keyBits+m.valueBits, m.flagged) == 1
}

// record decodes the record at b[at], and says where it ends.
func (m *mapFile) record(b []byte, at uint64) (r record, end uint64) {
	keyLen, valueLen, deleted := m.header(cut(b, at, m.headerLen))
	prefix, headerLen := m.link(b, at, keyLen)
	rest := cut(b, at+headerLen, keyLen-length(prefix))
	at += headerLen + length(rest)
	return record{slices.Concat(prefix, rest), cut(b, at, valueLen), deleted}, at + valueLen
}

// inSlot returns a slot's record. Unless that lies whole in a cell, it also
// returns its reference.
func (m *mapFile) inSlot(slot uint64) (r record, reference uint64, referred bool) {
	if m.layout == inline {
		cell := cut(m.cells, slot*m.cellLen, m.cellLen)
		if keyLen, valueLen, _ := m.header(cell); m.headerLen+keyLen+valueLen <= m.cellLen {
			r, _ = m.record(cell, 0)
			return r, 0, false
		}
		reference = little(cell, m.headerLen, 7)
	} else {
		reference = packed(m.slots, slot*m.referenceBits, m.referenceBits)
	}
	r, _ = m.record(m.records, reference>>8)
	return r, reference, true
}

// lookup returns a key's records in the order added: none if it is absent, and
// one tombstone if it is deleted.
func (m *mapFile) lookup(key []byte) (found []record) {
	h := m.hash(key)
	var at uint64 // in an ordered layout, the offset of the key's first record
	if slot, ok := m.slot(h); ok {
		r, reference, referred := m.inSlot(slot)
		if referred && reference&255 != h&255 {
			return nil
		}
		if bytes.Equal(r.key, key) {
			found, at = append(found, r), reference>>8
		}
	}
	for _, i := range m.run(h) {
		offset := u64(m.runs[i], 8)
		if r, _ := m.record(m.records, offset); bytes.Equal(r.key, key) {
			found, at = append(found, r), offset
		}
	}
	if m.ordered() && found != nil {
		for _, at = m.record(m.records, at); at < length(m.records); {
			r, end := m.record(m.records, at)
			if !bytes.Equal(r.key, key) {
				break
			}
			found, at = append(found, r), end
		}
	}
	return found
}

// list returns every record.
func (m *mapFile) list() (all []record) {
	if m.layout == inline {
		for slot := range m.s {
			r, _, _ := m.inSlot(slot)
			all = append(all, r)
		}
		for _, entry := range m.runs {
			r, _ := m.record(m.records, u64(entry, 8))
			all = append(all, r)
		}
		return all
	}
	for at := uint64(0); at < length(m.records); {
		if n := uint64(len(all)); m.ordered() && n%64 == 0 {
			need(u64(m.fences, n/64*8) == at, "a fence at every 64th record")
		}
		r, end := m.record(m.records, at)
		all, at = append(all, r), end
	}
	return all
}
