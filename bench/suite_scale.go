package main

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/report"
	"github.com/dovetail/dovetail/bench/internal/timing"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

func scaleSuite(b *bench) error {
	const full = 10_000_000
	few := uint64(b.loader.Cap(full))
	var costs [2]cost
	var perKey [2]timing.Sample
	var rows [][]string
	var name string
	for i, n := range []uint64{few, 10 * few} {
		path := filepath.Join(b.work, fmt.Sprint("scale-", n))
		build := b.spawn(job{Output: path, UUIDs: n}, &costs[i])
		build.Once = i > 0
		if _, err := timing.Interleave(b.builds, []timing.Job{build}); err != nil {
			return err
		}
		size, verifying, err := verifyAndSample(path, n)
		if err != nil {
			return fmt.Errorf("%d keys: %w", n, err)
		}
		if err := os.Remove(path); err != nil {
			return err
		}
		name = humanize.Comma(int64(n)) + " keys"
		perKey[i] = timing.Sample{1e9 * costs[i].seconds.Median() / float64(n)}
		gib := float64(size) / (1 << 30)
		rows = append(rows, []string{name, report.Cell(costs[i].seconds), report.Cell(perKey[i]), report.Cell(costs[i].peak), report.Number(gib), report.Number(verifying)})
		b.AtMost("Peak resident under a limit of 256 MiB", peakTarget, " MiB", name, costs[i].peak)
		if n == 10*full {
			b.Check("A file of over 4 GiB verifies and answers correctly", name, report.Number(gib)+" GiB", gib > 4)
		}
	}
	b.Table("`sorted` from unsorted UUIDs, made as they are added, under a limit of 256 MiB",
		[]string{"", "Build, s", "ns a key", "Peak resident MiB", "File, GiB", "Verify, s"}, rows)
	b.AtMost("The peak stays level with ten times the keys", 1.1, "×", name, costs[1].peak.Over(costs[0].peak))
	b.AtMost("Time for a key with ten times the keys", 1.5, "×", name, perKey[1].Over(perKey[0]))
	return nil
}

// buildUnsorted stores the first n UUIDs, each with its number.
func buildUnsorted(path string, n uint64) error {
	return writeMap(path, &writer.Options{MemoryLimit: memoryLimit}, func(w *writer.Writer) (err error) {
		var key, value []byte
		for i := uint64(0); i < n && err == nil; i++ {
			key, value = keyset.AppendUUID(key[:0], i), binary.NativeEndian.AppendUint64(value[:0], i)
			err = w.Add(key, value)
		}
		return err
	})
}

// verifyAndSample verifies a file of buildUnsorted's, and checks a sample of present and absent keys.
func verifyAndSample(path string, n uint64) (size int64, verifying float64, err error) {
	ix, err := mmapidx.Open(path, nil)
	if err != nil {
		return 0, 0, err
	}
	defer ix.Close()
	if ix.Len() != n {
		return 0, 0, fmt.Errorf("the file has %d keys", ix.Len())
	}
	if verifying, err = seconds(func() error { return ix.Verify(context.Background()) }); err != nil {
		return 0, 0, err
	}
	random := rand.New(rand.NewPCG(9, 10))
	var sample keyset.List
	want := make([]uint64, min(n, 1<<20))
	for i := range want {
		want[i] = random.Uint64N(2 * n)
		sample.Add(keyset.AppendUUID(nil, want[i]))
		if want[i] >= n {
			want[i] = keyset.Absent
		}
	}
	pool := keyset.Pool{Queries: keyset.NewQueries(sample, 0, sample.Len()), Want: want}
	return ix.Info().FileBytes, verifying, warm("sample", contender.OfIndex(ix).Get, pool)
}
