package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"slices"
	"sync/atomic"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

const segmentCount = 8

// peakTarget is the most MiB that a process may have resident under memoryLimit.
const peakTarget = 400

func engineSuite(b *bench) error {
	err := b.eachSet(headlineSets, func(set *keyset.Set) error {
		if b.only.match("stack") || b.only.match("merge") {
			segments, err := b.buildSegments(set)
			if err != nil {
				return err
			}
			if err := b.raceStack(set, segments); err != nil {
				return err
			}
			if err := b.timeMerge(set, segments); err != nil {
				return err
			}
		}
		return b.countReads(set)
	})
	if err != nil || !b.keys.match("nouns") || !b.only.match("compression") {
		return err
	}
	return b.compression()
}

// buildSegments deals a set's records out to segments in turn, so that their ranges overlap fully.
func (b *bench) buildSegments(set *keyset.Set) ([]string, error) {
	var paths []string
	for segment := range segmentCount {
		path := b.path(set, fmt.Sprint("segment-", segment))
		value := make([]byte, 8)
		err := writeMap(path, nil, func(w *writer.Writer) (err error) {
			for i := segment; i < set.Keys.Len() && err == nil; i += segmentCount {
				binary.NativeEndian.PutUint64(value, uint64(i))
				err = w.Add(set.Keys.At(i), value)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		b.closers = append(b.closers, func() error { return os.Remove(path) })
		paths = append(paths, path)
	}
	return paths, nil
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

func (b *bench) raceStack(set *keyset.Set, segments []string) error {
	if !b.only.match("stack") {
		return nil
	}
	const one, alone, all, whole = "one segment", "stack of that one", "stack of 8", "one file of all the keys"
	merged, err := b.build(set, contender.Sorted)
	if err != nil {
		return err
	}
	r, present, absent := &race{b: b}, set.Hits(), set.Misses()
	for _, c := range []struct {
		name string
		open func() (contender.Handle, error)
	}{
		{one, func() (contender.Handle, error) { return byDefault.open(segments[0]) }},
		{alone, func() (contender.Handle, error) { return contender.OpenStack(segments[:1]) }},
		{whole, func() (contender.Handle, error) { return byDefault.open(merged.path) }},
		{all, func() (contender.Handle, error) { return contender.OpenStack(segments) }},
	} {
		h, err := c.open()
		if err != nil {
			return err
		}
		defer func() { _ = h.Close() }()
		if _, err := contender.Answers(h.Get, present.List); err != nil { // to touch every page
			return err
		}
		if c.name == all || c.name == whole {
			r.addAll(c.name, h, present, absent)
		} else {
			r.add(c.name, misses, h.Get, absent)
			r.add(c.name, batchMisses, h.Batch, absent)
		}
	}
	if err := r.run(); err != nil {
		return err
	}
	r.table(set, "nanoseconds a lookup", all)
	for _, base := range []string{one, alone, whole} {
		b.AtMost("Time of a miss in 8 segments against "+base, 5, "×", set.Name, r.speedup(base, misses, all))
	}
	return nil
}

func (b *bench) timeMerge(set *keyset.Set, segments []string) error {
	if !b.only.match("merge") || !b.measure.match("build") {
		return nil
	}
	var merge, build cost
	merged := b.path(set, "merged")
	defer os.Remove(merged)
	_, err := timing.Interleave(b.builds, []timing.Job{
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
	b.Table(title(set, "a merge, against a build from the same records, sorted and in memory"), []string{"", "Seconds", "Peak MiB beyond the input"}, [][]string{
		{"merge of 8", report.Against(merge.seconds, build.seconds), report.Cell(merge.added)},
		{"build", report.Cell(build.seconds), report.Cell(build.added)},
	})
	b.AtLeast("Merge against a build from sorted input", 1, "×", set.Name, build.seconds.Over(merge.seconds))
	b.AtMost("Merge under a limit of 256 MiB, peak resident", peakTarget, " MiB", set.Name, merge.peak)
	return nil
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
