package main

import (
	"errors"
	"math/rand/v2"
	"path/filepath"

	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/bench/internal/contender"
	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
	"github.com/dovetail/dovetail/bench/internal/report"
)

// squeezeSuite looks keys up in a file of twice the memory that is left. It takes the rest of the
// machine's memory for that, so it runs only when it is asked for by name.
func squeezeSuite(b *bench) error {
	n, path := uint64(b.loader.Cap(40_000_000)), filepath.Join(b.work, "squeezed.idx")
	if err := buildUnsorted(path, n); err != nil {
		return err
	}
	data, unmap, err := pages.Map(path)
	if err != nil {
		return err
	}
	size := int64(len(data))
	if err := errors.Join(unmap(), pages.Evict(path)); err != nil {
		return err
	}
	release, err := pages.Occupy(max(size/2, 512*mib))
	if err != nil {
		return err
	}
	defer release()

	var rows [][]string
	for _, way := range []struct {
		name string
		open func(string) (contender.Handle, error)
		hits int // enough to fill the memory, or to count as wide use, and then as many again
	}{
		{"default", mapped(nil), 40_000},
		{"a mapping with no advice", unguarded(nil), 2_000},
	} {
		micros, kib, err := laterHits(path, way.open, n, way.hits/2)
		if err != nil {
			return err
		}
		rows = append(rows, []string{way.name, report.Number(micros), report.Number(kib)})
	}
	b.Table("Hits all over a file of "+humanize.Bytes(uint64(size))+", when only half of it fits in memory",
		[]string{"", "µs a hit", "KiB read for each"}, rows)
	return nil
}

// laterHits opens an evicted file of buildUnsorted's, asks it twice for so many keys, and returns what a
// hit cost the second time.
func laterHits(path string, open func(string) (contender.Handle, error), keys uint64, hits int) (micros, kib float64, err error) {
	if err := pages.Evict(path); err != nil {
		return 0, 0, err
	}
	h, err := open(path)
	if err != nil {
		return 0, 0, err
	}
	defer func() { err = errors.Join(err, h.Close()) }()
	random := rand.New(rand.NewPCG(11, 12))
	for range 2 {
		var sample keyset.List
		want := make([]uint64, hits)
		for i := range want {
			want[i] = random.Uint64N(keys)
			sample.Add(keyset.AppendUUID(nil, want[i]))
		}
		before, beforeErr := pages.BytesRead()
		taken, err := seconds(func() error {
			return warm("hits", h.Get, keyset.Pool{Queries: keyset.NewQueries(sample, 0, hits), Want: want})
		})
		after, afterErr := pages.BytesRead()
		if err := errors.Join(beforeErr, err, afterErr); err != nil {
			return 0, 0, err
		}
		micros, kib = taken*1e6/float64(hits), float64(after-before)/1024/float64(hits)
	}
	return micros, kib, nil
}
