package writer_test

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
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
