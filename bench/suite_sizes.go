package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

// sizesSuite compares the two layouts in key order with Pebble's table, in each compression.
func sizesSuite(b *bench) error {
	b.Note("A value is its key's rank in 8 bytes, and then any more are running text from nouns.txt. Dovetail's hits are by " +
		"AppendGet, and decode their value each time. Pebble's cache holds all of its blocks, decoded.")
	return b.eachSet(segmentSets, func(set *keyset.Set) error {
		text, err := os.ReadFile(filepath.Join(b.data, "nouns.txt"))
		if err != nil {
			return err
		}
		return errors.Join(b.raceSizes(set, contender.Padding{}), b.raceSizes(set, contender.Padding{Text: text, Len: 92}))
	})
}

func (b *bench) raceSizes(set *keyset.Set, padding contender.Padding) error {
	var all []contender.Contender
	for _, layout := range []format.Layout{format.Sorted, format.Packed} {
		for _, mode := range []format.Compression{format.Uncompressed, format.Fast, format.Small} {
			all = append(all, contender.NewPaddedMap(fmt.Sprint(layout, ", ", mode), writer.Options{Layout: layout, Compression: mode}, padding))
		}
	}
	const peer = "pebble, none"
	all = append(all, contender.NewPebble(peer, sstable.NoCompression, padding),
		contender.NewPebble("pebble, Snappy", sstable.SnappyCompression, padding),
		contender.NewPebble("pebble, Zstandard", sstable.ZstdCompression, padding))

	r, present, sweep := &race{b: b}, set.Hits(), set.Sweep()
	var rows [][]string
	for _, c := range b.selected(all...) {
		path := b.path(set, fmt.Sprint(c.Name, padding.Len))
		if err := c.Build(path, set.Keys); err != nil {
			return err
		}
		defer os.Remove(path)
		info, err := os.Stat(path)
		if err != nil {
			return err
		}
		h, err := c.Open(path, set.Keys)
		if err != nil {
			return err
		}
		defer func() { _ = h.Close() }()
		if h.Append != nil {
			h.Get = h.Append
		}
		if err := warm(c.Name, h.Get, sweep); err != nil {
			return err
		}
		r.add(c.Name, hits, h.Get, present)
		rows = append(rows, []string{c.Name, report.Number(float64(info.Size()) / float64(set.Keys.Len()))})
	}
	if err := r.run(); err != nil {
		return err
	}
	for i, row := range rows {
		rows[i] = append(row, report.Against(r.time(row[0], hits), r.time(peer, hits)))
	}
	b.Table(title(set, fmt.Sprint("values of ", 8+padding.Len, " bytes, against Pebble")), []string{"", "Bytes a record", "Hit, ns"}, rows)
	return nil
}
