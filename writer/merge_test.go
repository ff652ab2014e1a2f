package writer_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// save writes files into a new folder, and returns their paths.
func save(t *testing.T, files ...[]byte) (paths []string) {
	dir := t.TempDir()
	for i, data := range files {
		paths = append(paths, filepath.Join(dir, fmt.Sprint(i, ".idx")))
		must(t, os.WriteFile(paths[i], data, 0o644))
	}
	return paths
}

func merged(t *testing.T, opts *writer.MergeOptions, oldestFirst ...[]byte) []byte {
	t.Helper()
	paths := save(t, oldestFirst...)
	must(t, writer.Merge(t.Context(), paths[0], paths, opts))
	data, err := os.ReadFile(paths[0])
	must(t, err)
	return data
}

// newestWins is the model of a merge.
func newestWins(segments [][]entry, dropDeleted bool) (kept []entry) {
	decided := map[string]int{}
	for i, segment := range slices.Backward(segments) {
		for _, e := range segment {
			if by, ok := decided[e.key]; ok && by != i {
				continue
			}
			if decided[e.key] = i; !e.deleted || !dropDeleted {
				kept = append(kept, e)
			}
		}
	}
	return byKey(kept)
}

func TestMergeAgreesWithTheModel(t *testing.T) {
	for seed := range uint64(18) {
		var segments [][]entry
		var files [][]byte
		for i := range 1 + seed%5 {
			segment := randomEntries(10*seed+i, int((seed+i)%4*300), 500)
			// Each segment deletes a key that the one before has, and has one that the one before deletes.
			segment = append(segment, entry{key: fmt.Sprint("turn ", i), deleted: true},
				entry{key: fmt.Sprint("turn ", i+1), value: "old"}, entry{key: fmt.Sprint("turn ", i-1), value: "new"})
			opts := &writer.Options{OnDuplicate: writer.KeepAll, Layout: layouts[seed/2*i%4], Compression: compressions[seed/6*i%3]}
			segments, files = append(segments, segment), append(files, buildMap(t, segment, opts))
		}
		opts := &writer.MergeOptions{DropDeleted: seed%2 == 1}
		opts.Layout, opts.Compression, opts.MemoryLimit = layouts[seed/2%4], compressions[seed/3%3], 1<<20
		checkMap(t, merged(t, opts, files...), newestWins(segments, opts.DropDeleted))
	}
}

func TestMergeOfPartsEqualsOneBuild(t *testing.T) {
	for name, all := range map[string][]entry{"short": numbered(20_000), "learned": synthetic(9000, 200)} {
		var files [][]byte
		for part := range slices.Chunk(all, len(all)/3) {
			files = append(files, buildMap(t, part, nil))
		}
		if !bytes.Equal(merged(t, nil, files...), buildMap(t, all, nil)) {
			t.Errorf("%s keys: the merged file differs from one that is built directly", name)
		}
	}
}

func TestMergeIntMaps(t *testing.T) {
	older, newer := map[uint64]uint64{1: 10, 2: 20, 1 << 60: 7}, map[uint64]uint64{2: 0, 3: 30}
	data := merged(t, nil, buildIntMap(t, older, nil), buildIntMap(t, newer, nil))
	maps.Copy(older, newer)
	checkIntMap(t, data, older)
}

func TestMergeMetadata(t *testing.T) {
	older := buildMap(t, nil, &writer.Options{Metadata: map[string]string{"a": "1", "b": "1"}})
	newer := buildMap(t, nil, &writer.Options{Metadata: map[string]string{"b": "2"}})
	for want, given := range map[string]map[string]string{"map[a:1 b:2]": nil, "map[c:3]": {"c": "3"}, "map[]": {}} {
		m, err := reader.New(merged(t, &writer.MergeOptions{Options: writer.Options{Metadata: given}}, older, newer), nil)
		must(t, err)
		if got, err := m.Metadata(); err != nil || fmt.Sprint(got) != want {
			t.Errorf("given %v: the metadata is %v, %v; want %s", given, got, err, want)
		}
	}
}

func TestMergeKeepsRequiredMetadata(t *testing.T) {
	hex := buildMap(t, numbered(1), &writer.Options{Metadata: map[string]string{"dovetail.required.key-type": "hex", "a": "1"}})
	opts := &writer.MergeOptions{Options: writer.Options{Metadata: map[string]string{"b": "2"}}}
	if got := fmt.Sprint(metadataOf(t, save(t, merged(t, opts, hex, hex))[0])); got != "map[b:2 dovetail.required.key-type:hex]" {
		t.Errorf("the metadata is %s", got)
	}
	plain := buildMap(t, numbered(1), nil)
	for _, paths := range [][]string{save(t, hex, plain), save(t, plain, hex)} {
		if err := writer.Merge(t.Context(), paths[0], paths, nil); !errors.Is(err, format.ErrKind) || !strings.Contains(err.Error(), "key-type") {
			t.Errorf("keys of two types give %v", err)
		}
	}
}

func TestFailedMergeLeavesItsInputs(t *testing.T) {
	good := buildMap(t, numbered(5000), nil)
	damaged := bytes.Clone(good)
	damaged[len(good)/3]++
	var filter bytes.Buffer
	w, err := writer.NewFilter(&filter, nil)
	must(t, err)
	must(t, w.Finish(t.Context()))
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, c := range []struct {
		other   []byte
		ctx     context.Context
		opts    writer.Options
		want    error
		mention string
	}{
		{buildIntMap(t, nil, nil), t.Context(), writer.Options{}, format.ErrKind, "different kinds"},
		{filter.Bytes(), t.Context(), writer.Options{}, format.ErrKind, "stores no keys"},
		{damaged, t.Context(), writer.Options{}, format.ErrCorrupt, "1.idx"},
		{good[:len(good)/2], t.Context(), writer.Options{}, format.ErrCorrupt, "truncated"},
		{good, cancelled, writer.Options{}, context.Canceled, ""},
		{good, t.Context(), writer.Options{OnDuplicate: writer.KeepFirst}, writer.ErrOption, "newest input wins"},
		{good, t.Context(), writer.Options{FingerprintBits: 8}, writer.ErrOption, "locator"},
	} {
		paths := save(t, good, c.other)
		err := writer.Merge(c.ctx, paths[0], paths, &writer.MergeOptions{Options: c.opts})
		if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.mention) {
			t.Errorf("the error is %v; want %v, mentioning %q", err, c.want, c.mention)
		}
		checkFolder(t, filepath.Dir(paths[0]), map[string]string{"0.idx": string(good), "1.idx": string(c.other)})
	}
	out := filepath.Join(t.TempDir(), "out.idx")
	if writer.Merge(t.Context(), out, nil, nil) == nil || !errors.Is(writer.Merge(t.Context(), out, []string{out}, nil), os.ErrNotExist) {
		t.Error("a merge of no inputs, or of a missing one, did not fail as it should")
	}
}
