package writer_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// randomSegments returns segments over a few hundred keys, each of which may have several values
// in one segment and a tombstone in the next.
func randomSegments(r *rand.Rand, n int) (segments [][]entry) {
	for i := range n {
		var segment []entry
		for _, id := range r.Perm(300)[:r.IntN(200)] {
			key := strings.Repeat(fmt.Sprintf("%03d", id), min(id, 1+id%3))
			if r.IntN(6) == 0 {
				segment = append(segment, entry{key: key, deleted: true})
				continue
			}
			for j := range 1 + r.IntN(3)*r.IntN(2) {
				segment = append(segment, entry{key: key, value: strings.Repeat(fmt.Sprint(i, ".", j, " "), r.IntN(9))})
			}
		}
		segments = append(segments, segment)
	}
	return segments
}

// allValues is the model of a merge with KeepAll.
func allValues(segments [][]entry) []entry {
	keys := map[string][]entry{}
	for _, e := range slices.Concat(segments...) {
		if old := keys[e.key]; e.deleted || len(old) > 0 && old[0].deleted {
			keys[e.key] = nil
		}
		keys[e.key] = append(keys[e.key], e)
	}
	return byKey(slices.Concat(slices.Collect(maps.Values(keys))...))
}

// firstThree is a Resolve that describes a key's three newest records, but drops and deletes some keys.
func firstThree(v *writer.Versions) error {
	switch {
	case bytes.HasSuffix(v.Key(), []byte("0")):
		return nil
	case bytes.HasSuffix(v.Key(), []byte("1")):
		v.Delete()
		return nil
	}
	for range 3 {
		for i, r := range v.All() {
			v.Keep(fmt.Appendf(nil, "%d %s %s %v", i, r.Key, r.Value, r.Deleted))
			clear(r.Value[:cap(r.Value)])
			break
		}
	}
	clear(v.Key())
	return nil
}

// firstThreeModel is the model of a merge with firstThree.
func firstThreeModel(segments [][]entry) (kept []entry) {
	seen := map[string]int{}
	for i, segment := range slices.Backward(segments) {
		for _, e := range segment {
			switch seen[e.key]++; {
			case strings.HasSuffix(e.key, "1"):
				if seen[e.key] == 1 {
					kept = append(kept, entry{key: e.key, deleted: true})
				}
			case !strings.HasSuffix(e.key, "0") && seen[e.key] <= 3:
				kept = append(kept, entry{key: e.key, value: fmt.Sprintf("%d %s %s %v", i, e.key, e.value, e.deleted)})
			}
		}
	}
	return byKey(kept)
}

func namesIn(dir string) func(int) string {
	return func(n int) string { return filepath.Join(dir, fmt.Sprint("part-", n)) }
}

// TestEveryWayToMerge draws the inputs, the rule, the range and the output, whole and split.
func TestEveryWayToMerge(t *testing.T) {
	for seed := range uint64(36) {
		r := rand.New(rand.NewPCG(seed, 1))
		segments := randomSegments(r, []int{1, 3, 5, 12}[seed%4]) // the least memory holds eight
		opts := &writer.MergeOptions{DropDeleted: r.IntN(2) == 0}
		opts.Layout, opts.Compression = layouts[r.IntN(len(layouts))], compressions[r.IntN(2)]
		opts.MemoryLimit, opts.NoSync = 1<<20, true
		want := newestWins(segments, false)
		switch seed % 3 {
		case 1:
			opts.OnDuplicate, want = writer.KeepAll, allValues(segments)
		case 2:
			opts.Resolve, want = firstThree, firstThreeModel(segments)
		}
		if r.IntN(3) == 0 {
			opts.From = fmt.Appendf(nil, "%03d", r.IntN(150))
		}
		if r.IntN(3) == 0 {
			opts.To = fmt.Appendf(nil, "%03d", 150+r.IntN(150))
		}
		want = slices.DeleteFunc(want, func(e entry) bool {
			return e.deleted && opts.DropDeleted || e.key < string(opts.From) || opts.To != nil && e.key >= string(opts.To)
		})
		var files [][]byte
		for _, segment := range segments {
			o := &writer.Options{OnDuplicate: writer.KeepAll, Layout: layouts[r.IntN(len(layouts))], Compression: compressions[r.IntN(4)/3]}
			if !o.Layout.Ordered() && (opts.From != nil || opts.To != nil || r.IntN(4) > 0) {
				o.Layout = format.Sorted
			}
			files = append(files, buildMap(t, segment, o))
		}
		checkMap(t, merged(t, opts, files...), want)

		paths, err := writer.MergeSplit(t.Context(), namesIn(t.TempDir()), 5000, save(t, files...), opts)
		must(t, err)
		for _, path := range paths {
			data, err := os.ReadFile(path)
			must(t, err)
			n := int(infoOf(t, data).Records)
			if n == 0 || n > len(want) || n < len(want) && want[n-1].key == want[n].key {
				t.Fatalf("seed %d: %s has %d of the %d records left, or parts a key", seed, path, n, len(want))
			}
			checkMap(t, data, want[:n])
			want = want[n:]
		}
		if len(want) > 0 {
			t.Fatalf("seed %d: %d records are in no output", seed, len(want))
		}
	}
}

func TestKeepAllSpillsAKeyWithManyValues(t *testing.T) {
	var segments [][]entry
	var files [][]byte
	for i := range 3 {
		segment := []entry{{key: "z", value: fmt.Sprint(i)}}
		for j := range 100 {
			segment = append(segment, entry{key: "k", value: strings.Repeat(fmt.Sprint(i, j), 100)})
		}
		segments, files = append(segments, segment), append(files, buildMap(t, segment, &writer.Options{OnDuplicate: writer.KeepAll}))
	}
	opts := &writer.MergeOptions{Options: writer.Options{OnDuplicate: writer.KeepAll, MemoryLimit: 1 << 20}}
	checkMap(t, merged(t, opts, files...), allValues(segments))
}

func TestResolveIsAskedOnceForEachKey(t *testing.T) {
	var asked []string
	opts := &writer.MergeOptions{Options: writer.Options{Compression: format.Fast}, Resolve: func(v *writer.Versions) error {
		asked = append(asked, string(v.Key()))
		return nil
	}}
	file := buildMap(t, numbered(3), nil)
	if checkMap(t, merged(t, opts, file, file), nil); !slices.Equal(asked, []string{"0", "1", "2"}) {
		t.Errorf("it was asked about %q", asked)
	}
}

func TestSplitOutputsAreNearTheTarget(t *testing.T) {
	const target = 300 << 10
	inputs := save(t, buildMap(t, orders(40_000), &writer.Options{Metadata: map[string]string{"a": "1"}}))
	for i, layout := range layouts {
		opts := &writer.MergeOptions{Options: writer.Options{Layout: layout, Compression: compressions[i%3], NoSync: true}}
		paths, err := writer.MergeSplit(t.Context(), namesIn(t.TempDir()), target, inputs, opts)
		if must(t, err); len(paths) < 3 {
			t.Fatalf("%v: the outputs are %q", layout, paths)
		}
		for n, path := range paths {
			stat, err := os.Stat(path)
			must(t, err)
			if size := stat.Size(); size > target*115/100 || size < target*85/100 && n < len(paths)-1 || metadataOf(t, path)["a"] != "1" {
				t.Errorf("%v: output %d has %d bytes, and the metadata %v", layout, n, size, metadataOf(t, path))
			}
		}
	}
}

func TestBadMerges(t *testing.T) {
	errMine := errors.New("mine")
	atTheEnd := func(f func(*writer.Versions) error) writer.MergeOptions {
		return writer.MergeOptions{Resolve: func(v *writer.Versions) error {
			if v.Keep([]byte("v")); string(v.Key()) == "999" {
				return f(v)
			}
			return nil
		}}
	}
	good, intMap := buildMap(t, numbered(1000), nil), buildIntMap(t, nil, nil)
	keepAll := writer.Options{OnDuplicate: writer.KeepAll}
	for _, c := range []struct {
		input   []byte
		opts    writer.MergeOptions
		want    error // nil for any
		mention string
	}{
		{good, atTheEnd(func(*writer.Versions) error { return errMine }), errMine, `key "999"`},
		{good, atTheEnd(func(v *writer.Versions) error { v.Delete(); return nil }), nil, "only record"},
		{good, writer.MergeOptions{From: []byte("b"), To: []byte("a")}, writer.ErrOption, "ends before"},
		{good, writer.MergeOptions{Options: keepAll, Resolve: firstThree}, writer.ErrOption, "one of the two"},
		{good, writer.MergeOptions{Options: writer.Options{MemoryLimit: -1}}, writer.ErrOption, "negative"},
		{buildMap(t, nil, &writer.Options{Layout: format.Inline}), writer.MergeOptions{To: []byte("a")}, reader.ErrUnordered, "0.idx"},
		{intMap, writer.MergeOptions{From: []byte("a")}, writer.ErrOption, "not in key order"},
		{intMap, writer.MergeOptions{Options: keepAll}, writer.ErrOption, "only maps"},
		{intMap, writer.MergeOptions{Resolve: firstThree}, writer.ErrOption, "only maps"},
	} {
		inputs := save(t, c.input)
		dir := filepath.Dir(inputs[0])
		_, splitErr := writer.MergeSplit(t.Context(), namesIn(dir), 4000, inputs, &c.opts)
		for _, err := range []error{splitErr, writer.Merge(t.Context(), inputs[0], inputs, &c.opts)} {
			if err == nil || c.want != nil && !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.mention) {
				t.Errorf("the error is %v; want %v, mentioning %q", err, c.want, c.mention)
			}
		}
		checkFolder(t, dir, map[string]string{"0.idx": string(c.input)})
	}
}

func TestFailedSplitLeavesNoOutput(t *testing.T) {
	input := buildMap(t, append(numbered(600), entry{key: "z", value: strings.Repeat("v", 3000)}), nil)
	inputs := save(t, input)
	dir := filepath.Dir(inputs[0])
	refused := func(ctx context.Context, pathOf func(int) string, target int64, want error) {
		t.Helper()
		if paths, err := writer.MergeSplit(ctx, pathOf, target, inputs, nil); !errors.Is(err, want) || paths != nil {
			t.Errorf("got %q and %v, want %v", paths, err, want)
		}
		checkFolder(t, dir, map[string]string{"0.idx": string(input)})
	}
	second := func(f func() string) func(int) string {
		return func(n int) string {
			if n == 1 {
				return f()
			}
			return namesIn(dir)(n)
		}
	}
	refused(t.Context(), namesIn(dir), 0, writer.ErrOption)
	refused(t.Context(), nil, 4000, writer.ErrOption)
	refused(t.Context(), namesIn(dir), 3000, writer.ErrTooLarge)
	refused(t.Context(), second(func() string { return inputs[0] }), 4000, fs.ErrExist)
	refused(t.Context(), second(func() string { return namesIn(dir)(0) }), 4000, fs.ErrExist)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	refused(ctx, second(func() string { cancel(); return namesIn(dir)(1) }), 4000, context.Canceled)

	checkPanics(t, func() { refused(t.Context(), second(func() string { panic(errPanic) }), 4000, nil) })
	checkFolder(t, dir, map[string]string{"0.idx": string(input)})

	// Each file operation fails in turn.
	errDisk := errors.New("no space left")
	operations, failing := 0, 0
	defer failpoint.Inject(func(string) error {
		if operations++; operations == failing {
			return errDisk
		}
		return nil
	})()
	paths, err := writer.MergeSplit(t.Context(), namesIn(t.TempDir()), 4000, inputs, nil)
	if must(t, err); len(paths) < 3 {
		t.Fatalf("the outputs are %q", paths)
	}
	for failing = operations; failing > 0; failing-- {
		operations = 0
		refused(t.Context(), namesIn(dir), 4000, errDisk)
	}
}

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
