package input

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/dovetail/dovetail/format"
)

// A cdb file is a header that gives the place and length of 256 hash tables, then the records,
// then those tables. Each record has one occupied slot in them.
const (
	cdbTables     = 256
	cdbPairSize   = 8 // two numbers: an entry of the header, a record's lengths, or a slot
	cdbHeaderSize = cdbTables * cdbPairSize
)

func cdbPair(b []byte) (first, second int64) {
	return int64(binary.LittleEndian.Uint32(b)), int64(binary.LittleEndian.Uint32(b[4:]))
}

// cdbExtent returns where the tables start and end, if head is a header: the tables follow the
// header and fill the space between their two ends.
func cdbExtent(head []byte) (start, end int64, ok bool) {
	if len(head) < cdbHeaderSize {
		return 0, 0, false
	}
	start = 1 << 32
	var size int64
	for entry := range slices.Chunk(head[:cdbHeaderSize], cdbPairSize) {
		at, slots := cdbPair(entry)
		if at == 0 && slots == 0 { // as some writers mark an empty table
			continue
		}
		start, end = min(start, at), max(end, at+slots*cdbPairSize)
		size += slots * cdbPairSize
	}
	return start, end, start >= cdbHeaderSize && end-start == size
}

func isCDBHeader(head []byte) bool {
	_, _, ok := cdbExtent(head)
	return ok
}

// cdbSlot digests a slot. The sums over the records and over the tables agree if each record can
// be found, which shows damage to keys and lengths without a seek.
func cdbSlot(hash, at int64) uint64 {
	x := (uint64(hash)<<32 | uint64(at)) * 0x9e3779b97f4a7c15
	return x ^ x>>29
}

func cdbHash(key []byte) int64 {
	hash := uint32(5381)
	for _, b := range key {
		hash = hash*33 ^ uint32(b)
	}
	return int64(hash)
}

func (p *parser) readCDB(source io.Reader) error {
	r := bufio.NewReaderSize(source, blockSize)
	buf, err := readBytes(r, nil, cdbHeaderSize)
	if err != nil && !errors.Is(err, errTruncated) {
		return err
	}
	start, end, ok := cdbExtent(buf)
	if !ok {
		return &sourceError{errors.New("this is not a cdb database; for the text that cdb -d prints, use --format cdbtext")}
	}
	var sum uint64
	for at := int64(cdbHeaderSize); at < start; {
		p.record.Line++
		if buf, err = readBytes(r, buf[:0], cdbPairSize); err != nil {
			return err
		}
		keyLen, valueLen := cdbPair(buf)
		next := at + cdbPairSize + keyLen + valueLen
		if next > start {
			return Refuse("the database is damaged: the record runs into the hash tables")
		}
		if err := checkLengths(keyLen, valueLen); err != nil {
			return err
		}
		if buf, err = readBytes(r, buf[:0], int(keyLen+valueLen)); err != nil {
			return err
		}
		p.record.Key, p.record.Value, p.record.HasValue = buf[:keyLen], buf[keyLen:], valueLen > 0
		sum += cdbSlot(cdbHash(p.record.Key), at)
		if err := p.emitCDB(); err != nil {
			return err
		}
		at = next
	}
	for at := start; at < end; at += cdbPairSize {
		if buf, err = readBytes(r, buf[:0], cdbPairSize); errors.Is(err, errTruncated) {
			return &sourceError{errors.New("the database is truncated in its hash tables")}
		} else if err != nil {
			return err
		}
		if hash, record := cdbPair(buf); record != 0 {
			sum -= cdbSlot(hash, record)
		}
	}
	if sum != 0 {
		return &sourceError{errors.New("the hash tables do not match the records: the database is damaged, or has records that cdb -c -0 erased; " +
			"to take the records as they stand, pipe cdb -d into --format cdbtext")}
	}
	// Reading to the end lets a decompressor compare its checksum.
	_, err = io.Copy(io.Discard, r)
	return err
}

func checkLengths(keyLen, valueLen int64) error {
	switch {
	case keyLen > format.MaxKeyLen:
		return errLongKey
	case valueLen > format.MaxValueLen:
		return errLongValue
	}
	return nil
}

var errTruncated = Refuse("the input is truncated: it ends inside this record")

// readBytes appends n bytes of r to buf, which grows only as they arrive: n is not to be trusted.
func readBytes(r io.Reader, buf []byte, n int) ([]byte, error) {
	for n > 0 {
		step := min(n, max(len(buf), blockSize))
		buf = slices.Grow(buf, step)
		got, err := io.ReadFull(r, buf[len(buf):len(buf)+step])
		buf, n = buf[:len(buf)+got], n-got
		if err != nil {
			return buf, truncated(err)
		}
	}
	return buf, nil
}

func truncated(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errTruncated
	}
	return err
}
