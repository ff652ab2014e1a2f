package writer

import (
	"bufio"
	"bytes"
	"cmp"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/compress"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
)

// compress replaces the records' values with their stored forms, and writes the sections that
// decoding them needs.
func (m *mapBuild) compress() error {
	dictionary, err := m.sampleValues()
	if err != nil {
		return err
	}
	if err := m.out.Copy(container.Dictionary, bytes.NewReader(dictionary)); err != nil {
		return err
	}
	if m.opts.Compression == format.Fast {
		return m.encodeValues(compress.NewFast(dictionary).Append)
	}
	endSpool := m.newSpool()
	ends := bufio.NewWriter(endSpool)
	encoder, err := compress.NewSmallEncoder(dictionary, m.out, ends)
	if err != nil {
		return err
	}
	_, err = m.out.Section(container.Blocks, func() error {
		return cmp.Or(m.encodeValues(encoder.Append), encoder.Flush(), ends.Flush())
	})
	if err != nil {
		return err
	}
	return m.out.Copy(container.BlockEnds, endSpool)
}

func (m *mapBuild) sampleValues() (dictionary []byte, err error) {
	err = m.records("measuring", func(r *extsort.Record) error {
		m.params.ValueBytes += uint64(len(r.Value))
		return nil
	})
	if err != nil {
		return nil, err
	}
	sampler := compress.NewSampler(m.params.ValueBytes)
	err = m.records("sampling", func(r *extsort.Record) error {
		sampler.Add(r.Value)
		return nil
	})
	return sampler.Dictionary(), err
}

func (m *mapBuild) encodeValues(encode func(dst, value []byte) ([]byte, error)) error {
	order := extsort.AsAdded
	if m.opts.Layout.Ordered() {
		order = extsort.ByKey // they are so already; this way the log marks repeated keys
	}
	log := m.newLog(order)
	m.lengths = noLengths
	var stored []byte
	err := m.records("compressing", func(r *extsort.Record) (err error) {
		if stored, err = encode(stored[:0], r.Value); err != nil {
			return err
		}
		m.lengths.note(len(r.Key), len(stored), r.Deleted)
		return log.Add(&extsort.Record{Key: r.Key, Value: stored, Origin: r.Origin, Deleted: r.Deleted})
	})
	m.releaseInput(log)
	m.records = m.recordsOf(log, 0)
	return err
}
