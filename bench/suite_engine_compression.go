package main

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"
	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

var compressionTargets = map[format.Compression]float64{format.Fast: 60, format.Small: 42}

// compression charges the values with every byte by which a file exceeds the uncompressed one
// less its values, and so with the dictionary and the references too.
func (b *bench) compression() error {
	keys, values, err := b.readNouns()
	if err != nil {
		return err
	}
	pool := digestPool(keys, values)
	r := &race{b: b}
	var rows [][]string
	var rest int64
	for _, mode := range []format.Compression{format.Uncompressed, format.Fast, format.Small} {
		path := filepath.Join(b.work, "nouns-"+mode.String())
		err := writeMap(path, &writer.Options{Compression: mode}, func(w *writer.Writer) (err error) {
			for i := 0; i < keys.Len() && err == nil; i++ {
				err = w.Add(keys.At(i), values.At(i))
			}
			return err
		})
		if err != nil {
			return err
		}
		ix, err := mmapidx.Open(path, nil)
		if err != nil {
			return err
		}
		defer ix.Close()
		size := ix.Info().FileBytes
		if mode == format.Uncompressed {
			rest = size - int64(len(values.Data))
		}
		share := 100 * float64(size-rest) / float64(len(values.Data))
		if bound, ok := compressionTargets[mode]; ok {
			b.AtMost("Size of the values with `"+mode.String()+"`", bound, "%", "nouns", timing.Sample{share})
		}
		rows = append(rows, []string{mode.String(), report.Number(float64(size) / mib), report.Number(share) + "%"})
		r.add(mode.String(), hits, func(q keyset.Queries, digests []uint64) (err error) {
			var value []byte
			for i := 0; i < len(digests) && err == nil; i++ {
				value, _, err = ix.AppendGet(value[:0], q.Keys[i])
				digests[i] = xxhash.Sum64(value)
			}
			return err
		}, pool)
	}
	if err := r.run(); err != nil {
		return err
	}
	for i, row := range rows {
		rows[i] = append(row, report.Cell(r.time(row[0], hits)))
	}
	b.Table(fmt.Sprintf("nouns, %s keys: compression", humanize.Comma(int64(keys.Len()))),
		[]string{"", "File, MiB", "Values, with dictionary and references", "AppendGet and a hash of the value, ns"}, rows)
	return nil
}

func (b *bench) readNouns() (keys, values keyset.List, err error) {
	text, err := os.ReadFile(filepath.Join(b.data, "nouns.txt"))
	lines := bytes.Split(bytes.TrimSuffix(text, []byte("\n")), []byte("\n"))
	for _, line := range lines[:b.loader.Cap(len(lines))] {
		key, value, _ := bytes.Cut(line, []byte("\t"))
		keys.Add(key)
		values.Add(value)
	}
	return keys, values, err
}

// digestPool asks for every key in a shuffled order, and expects the hash of its value.
func digestPool(keys, values keyset.List) keyset.Pool {
	var shuffled keyset.List
	var want []uint64
	for _, i := range rand.New(rand.NewPCG(7, 8)).Perm(keys.Len()) {
		shuffled.Add(keys.At(i))
		want = append(want, xxhash.Sum64(values.At(i)))
	}
	return keyset.Pool{Queries: keyset.NewQueries(shuffled, 0, shuffled.Len()), Want: want}
}
