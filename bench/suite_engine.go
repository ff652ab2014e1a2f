package main

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// peakTarget is the most MiB that a process may have resident under memoryLimit.
const peakTarget = 400

func engineSuite(b *bench) error {
	err := b.eachSet(headlineSets, func(set *keyset.Set) error {
		if err := b.timeMerge(set); err != nil {
			return err
		}
		return b.countReads(set)
	})
	if err != nil || !b.keys.match("nouns") || !b.only.match("compression") {
		return err
	}
	return b.compression()
}

func writeMap(path string, options *writer.Options, fill func(*writer.Writer) error) error {
	w, err := writer.Create(path, options)
	if err != nil {
		return err
	}
	defer w.Abort()
	if err := fill(w); err != nil {
		return err
	}
	return w.Finish(context.Background())
}

func (b *bench) timeMerge(set *keyset.Set) error {
	if !b.only.match("merge") || !b.measure.match("build") {
		return nil
	}
	segments, err := b.buildSegments(set, dealt(set, overlapping))
	if err != nil {
		return err
	}
	var merge, build cost
	merged := b.path(set, "merged")
	defer os.Remove(merged)
	_, err = timing.Interleave(b.builds, []timing.Job{
		b.spawn(job{Output: merged, Merge: segments}, &merge),
		b.spawn(job{Output: b.path(set, "sorted"), Contender: "sorted", Keys: set.File}, &build),
	})
	if err != nil {
		return err
	}
	h, err := byDefault.open(merged)
	if err != nil {
		return err
	}
	defer func() { _ = h.Close() }()
	if err := warm("merged", h.Get, set.Hits()); err != nil {
		return err
	}
	verifies, err := timing.Interleave(b.builds, []timing.Job{{Run: func() (float64, error) { return seconds(func() error { return verify(merged) }) }}})
	if err != nil {
		return err
	}
	b.Table(title(set, "a merge and Verify, against a build from the same records, sorted and in memory"), []string{"", "Seconds", "Peak MiB beyond the input"}, [][]string{
		{"merge of 8", report.Against(merge.seconds, build.seconds), report.Cell(merge.added)},
		{"Verify", report.Against(verifies[""], build.seconds), ""},
		{"build", report.Cell(build.seconds), report.Cell(build.added)},
	})
	b.AtLeast("Merge against a build from sorted input", 1, "×", set.Name, build.seconds.Over(merge.seconds))
	b.AtMost("Merge under a limit of 256 MiB, peak resident", peakTarget, " MiB", set.Name, merge.peak)
	return nil
}

func verify(path string) error {
	ix, err := mmapidx.Open(path, nil)
	if err != nil {
		return err
	}
	return errors.Join(ix.Verify(context.Background()), ix.Close())
}

type countingReader struct {
	io.ReaderAt
	reads, bytes atomic.Int64
}

func (c *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	c.reads.Add(1)
	c.bytes.Add(int64(len(p)))
	return c.ReaderAt.ReadAt(p, offset)
}

func (b *bench) countReads(set *keyset.Set) error {
	if !b.only.match("reads") {
		return nil
	}
	present := set.Hits()
	var rows [][]string
	for i, c := range []contender.Contender{contender.Sorted, contender.Inline} {
		e, err := b.build(set, c)
		if err != nil {
			return err
		}
		for _, preload := range []bool{true, false} {
			reads, meanReads, meanKiB, err := coldHits(e, &reader.Options{PreloadIndex: preload}, present)
			if err != nil {
				return err
			}
			name := c.Name
			if preload {
				name += ", PreloadIndex"
				b.AtMost("`"+c.Name+"`, median reads for a cold hit with the index preloaded", float64(2-i), "", set.Name, reads)
			}
			rows = append(rows, []string{name, fmt.Sprint(reads.Median()), report.Number(meanReads), fmt.Sprint(slices.Max(reads)), report.Number(meanKiB)})
		}
	}
	b.Table(title(set, "reads for the first hit after opening an io.ReaderAt"), []string{"", "Median", "Mean", "Most", "Mean KiB"}, rows)
	return nil
}

// coldHits opens the file anew for each hit, so that none finds a page that another read.
func coldHits(e *entry, options *reader.Options, present keyset.Pool) (reads timing.Sample, meanReads, meanKiB float64, err error) {
	const count = 200
	f, err := os.Open(e.path)
	if err != nil {
		return nil, 0, 0, err
	}
	defer f.Close()
	for i, key := range present.Keys[:count] {
		source := &countingReader{ReaderAt: f}
		m, err := reader.NewAt(source, e.bytes, options)
		if err != nil {
			return nil, 0, 0, err
		}
		source.reads.Store(0)
		source.bytes.Store(0)
		value, _, err := m.Get(key)
		if err != nil {
			return nil, 0, 0, err
		}
		if len(value) != 8 || binary.NativeEndian.Uint64(value) != present.Want[i] {
			return nil, 0, 0, fmt.Errorf("%s gave %x for %q", e.Name, value, key)
		}
		reads = append(reads, float64(source.reads.Load()))
		meanReads += reads[i] / count
		meanKiB += float64(source.bytes.Load()) / 1024 / count
	}
	return reads, meanReads, meanKiB, nil
}
