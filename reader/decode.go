package reader

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/compress"
	"github.com/dovetail/dovetail/internal/container"
)

// decoder decompresses values. It reads its dictionary when first needed, so that opening stays cheap.
type decoder struct {
	mu     sync.Mutex
	decode atomic.Pointer[decodeFunc]
}

type decodeFunc func(dst, stored []byte, limit uint64) ([]byte, error)

func (m *Map) loadDecoder() error {
	if m.info.Compression == format.Uncompressed {
		return nil
	}
	m.values = new(decoder)
	if !compress.ValidDictionary(m.f.Section(container.Dictionary).Len) {
		return m.f.Corrupt(container.Dictionary, 0, "the section's length is out of range")
	}
	if m.info.Compression != format.Small {
		return nil
	}
	blocks := m.info.ValueBytes/compress.BlockLen + min(m.info.ValueBytes%compress.BlockLen, 1)
	_, err := m.expect(container.BlockEnds, 8*blocks)
	return err
}

func (m *Map) prepareDecoder() (*decodeFunc, error) {
	m.values.mu.Lock()
	defer m.values.mu.Unlock()
	if decode := m.values.decode.Load(); decode != nil {
		return decode, nil
	}
	s := m.f.Section(container.Dictionary)
	dictionary, err := m.f.Bytes(s.Offset, s.Len)
	if err != nil {
		return nil, err
	}
	var decode decodeFunc
	if m.info.Compression == format.Fast {
		decode = compress.NewFast(dictionary).Decode
	} else {
		small, err := compress.NewSmallDecoder(dictionary, m.info.ValueBytes, m.packedBlock)
		if err != nil {
			return nil, m.f.Corrupt(container.Dictionary, 0, err.Error())
		}
		decode = small.Decode
	}
	m.values.decode.Store(&decode)
	return &decode, nil
}

func (m *Map) packedBlock(number uint64) (_ []byte, err error) {
	blocks, endsAt := m.f.Section(container.Blocks), m.f.Section(container.BlockEnds).Offset
	var start uint64
	if number > 0 {
		if start, err = m.f.Word(endsAt + 8*(number-1)); err != nil {
			return nil, err
		}
	}
	end, err := m.f.Word(endsAt + 8*number)
	if err != nil {
		return nil, err
	}
	if start >= end || end > blocks.Len || end-start > compress.MaxPackedBlock {
		return nil, m.f.Corrupt(container.BlockEnds, 8*number, fmt.Sprintf("block %d lies outside its section", number))
	}
	return m.f.Bytes(blocks.Offset+start, end-start)
}

// decode appends to dst the value that a compressed map holds as stored.
func (m *Map) decode(dst, stored []byte) (value []byte, state State, err error) {
	decode := m.values.decode.Load()
	if decode == nil {
		if decode, err = m.prepareDecoder(); err != nil {
			return nil, Absent, err
		}
	}
	value, err = (*decode)(dst, stored, min(m.info.ValueBytes, format.MaxValueLen))
	if errors.Is(err, compress.ErrMalformed) {
		err = m.f.Corrupt(container.Records, 0, err.Error())
	}
	if err != nil {
		return nil, Absent, err
	}
	return value, Present, nil
}

// decoded turns the result of a lookup into that of Lookup.
func (m *Map) decoded(stored []byte, state State, err error) ([]byte, State, error) {
	if m.values != nil && state == Present {
		return m.decode([]byte{}, stored)
	}
	return stored, state, err
}

// appendValue appends to buf the value that is stored so. The result is never nil. After an error it is buf.
func (m *Map) appendValue(buf, stored []byte) (value []byte, err error) {
	if m.values == nil {
		value = append(buf, stored...)
	} else if value, _, err = m.decode(buf, stored); err != nil {
		return buf, err
	}
	if value == nil {
		value = []byte{}
	}
	return value, nil
}

// decodeInPlace replaces a record's stored value, if that is compressed, with its value in *buf.
func (m *Map) decodeInPlace(r *stored, buf *[]byte) (err error) {
	if m.values != nil && !r.Deleted {
		*buf, err = m.appendValue((*buf)[:0], r.Value)
		r.Value = *buf
	}
	return err
}
