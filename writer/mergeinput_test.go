package writer_test

import (
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

func TestMergeDropsShardLabels(t *testing.T) {
	labelled := map[string]string{"dovetail.shard": "0", "dovetail.manifest": "{}", "a": "1"}
	for _, input := range [][]byte{buildMap(t, nil, &writer.Options{Metadata: labelled}), buildIntMap(t, nil, &writer.Options{Metadata: labelled})} {
		if got := metadataOf(t, save(t, merged(t, nil, input))[0]); fmt.Sprint(got) != "map[a:1]" {
			t.Errorf("the metadata is %v", got)
		}
	}
}

func TestMergeKeepsToItsLimit(t *testing.T) {
	drain := func(v *writer.Versions) error {
		for range v.All() {
		}
		return nil
	}
	for name, c := range map[string]struct {
		files, records, value int
		input                 writer.Options
		opts                  writer.MergeOptions
	}{
		"large values":      {files: 16, records: 1, value: 2 << 20},
		"compressed values": {files: 16, records: 1, value: 2 << 20, input: writer.Options{Compression: format.Fast}},
		"unordered values":  {files: 16, records: 1, value: 2 << 20, input: writer.Options{Layout: format.Arrival}},
		"all values kept":   {files: 16, records: 1, value: 2 << 20, opts: writer.MergeOptions{Options: writer.Options{OnDuplicate: writer.KeepAll}}},
		"values resolved":   {files: 16, records: 1, value: 2 << 20, opts: writer.MergeOptions{Resolve: drain}},
		"many inputs":       {files: 100, records: 400, value: 1000},
	} {
		entries := numbered(c.records)
		for i := range entries {
			entries[i].value = strings.Repeat("v", c.value)
		}
		inputs := slices.Repeat(save(t, buildMap(t, entries, &c.input)), c.files)
		before, peak := liveHeap(), int64(0)
		c.opts.MemoryLimit, c.opts.NoSync = 8<<20, true
		c.opts.Progress = func(p writer.Progress) {
			if p.Stage != "sorting" || p.Total == 1 {
				peak = max(peak, liveHeap()-before)
			}
		}
		must(t, writer.Merge(t.Context(), filepath.Join(t.TempDir(), "out"), inputs, &c.opts))
		if peak <= 0 || peak > 18<<20 {
			t.Errorf("%s: %d MiB of live heap", name, peak>>20)
		}
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
