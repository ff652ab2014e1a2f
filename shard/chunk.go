package shard

import (
	"bytes"
	"encoding/binary"
)

// A chunk is a list of items, each an entry with its origin. An item is stored as the step from the
// origin before and its own length, both as varints, and then its bytes.
const maxItemHeader = 2 * binary.MaxVarintLen64

// packer makes a list of items.
type packer struct {
	data []byte
	last uint64 // origin
}

func (p *packer) add(origin uint64, item []byte) {
	p.data = binary.AppendVarint(p.data, int64(origin-p.last))
	p.data = append(binary.AppendUvarint(p.data, uint64(len(item))), item...)
	p.last = origin
}

// take returns the list, and starts another.
func (p *packer) take() (list []byte) {
	list, *p = p.data, packer{}
	return list
}

// sink takes items.
type sink func(origin uint64, item []byte) error

// unpack passes on the items of a list.
func unpack(list []byte, to sink) error {
	for origin := uint64(0); len(list) > 0; {
		step, n := binary.Varint(list)
		length, m := binary.Uvarint(list[max(n, 0):])
		if n <= 0 || m <= 0 || length > uint64(len(list)-n-m) {
			return errMalformed
		}
		origin, list = origin+uint64(step), list[n+m:]
		if err := to(origin, list[:length]); err != nil {
			return err
		}
		list = list[length:]
	}
	return nil
}

// tally is what the census needs to know of some records. An unordered digest is a sum, so parts
// of it add up. An ordered one has no parts: its tallies have no sum, and are each followed by a
// list whose items are the hashes of the records.
type tally struct {
	used         tags
	sum, records uint64
	dealt        []uint64 // how many records went to each shard; empty in all but a Flush's last tally
}

const tallyLen = 1 + 8 + 8

func (t tally) encode(hashes []byte) []byte {
	b := binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint64([]byte{byte(t.used)}, t.sum), t.records)
	return append(appendCounts(b, t.dealt), hashes...)
}

func decodeTally(b []byte) (t tally, hashes []byte, err error) {
	if len(b) < tallyLen {
		return t, nil, errMalformed
	}
	t = tally{used: tags(b[0]), sum: binary.LittleEndian.Uint64(b[1:]), records: binary.LittleEndian.Uint64(b[9:])}
	t.dealt, hashes, err = cutCounts(b[tallyLen:])
	return t, hashes, err
}

// appendCounts appends the number of counts and then each of them, as varints.
func appendCounts(b []byte, counts []uint64) []byte {
	b = binary.AppendUvarint(b, uint64(len(counts)))
	for _, count := range counts {
		b = binary.AppendUvarint(b, count)
	}
	return b
}

func cutCounts(b []byte) (counts []uint64, rest []byte, err error) {
	r := bytes.NewBuffer(b)
	n, err := binary.ReadUvarint(r)
	counts = make([]uint64, min(n, MaxShards))
	for i := 0; i < len(counts) && err == nil; i++ {
		counts[i], err = binary.ReadUvarint(r)
	}
	if err != nil || n > MaxShards {
		return nil, nil, errMalformed
	}
	return counts, r.Bytes(), nil
}
