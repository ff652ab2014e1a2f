package shard_test

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

func TestShardsBuiltAloneAreThoseOfAWholeBuild(t *testing.T) {
	arrival := shard.Options{Options: writer.Options{Layout: format.Arrival, Compression: format.Small}}
	recipes := []recipe{{format.Map, 3, span(0, 9000), arrival}}
	for _, kind := range kinds {
		recipes = append(recipes, recipe{kind, 3, span(0, 9000), hashed(writer.HashFull)})
		if kind != format.IntMap {
			recipes = append(recipes, recipe{kind, 3, span(0, 9000), hashed(writer.HashLearned)})
		}
	}
	for _, r := range recipes {
		t.Run(fmt.Sprint(r.kind, " ", r.opts.Hash), func(t *testing.T) {
			whole, gathered := contents(t, r.build(t)), t.TempDir()
			for n := range r.shards {
				alone := r.only(n)
				alone.opts.MemoryLimit, alone.opts.Workers = 1<<(20+n), 1+n
				outcome := alone.into(t, t.TempDir())
				if len(outcome.Paths) != 1 || len(outcome.Missing) != r.shards-1 || slices.Contains(outcome.Missing, n) {
					t.Fatalf("shard %d: %+v", n, outcome)
				}
				gather(t, gathered, outcome.Paths...)
			}
			must(t, shard.Publish(gathered))
			wantContents(t, gathered, whole)
			r.check(t, gathered)
		})
	}
}

func TestOrderOfInputCountsOnlyWhereItChangesAnswers(t *testing.T) {
	for _, c := range []struct {
		opts writer.Options
		same bool
	}{
		{writer.Options{}, true},
		{writer.Options{Layout: format.Inline}, true},
		{writer.Options{Layout: format.Arrival}, false},
		{writer.Options{OnDuplicate: writer.KeepLast}, false},
	} {
		r := recipe{format.Map, 2, span(0, 500), shard.Options{Options: c.opts}}
		forwards := r.build(t)
		slices.Reverse(r.ids)
		if backwards := r.build(t); c.same {
			wantContents(t, backwards, contents(t, forwards))
		} else if manifestOf(t, forwards).Build == manifestOf(t, backwards).Build {
			t.Errorf("%+v: two orders make one build", c.opts)
		}
	}
}

func TestOptionsThatChangeBytesChangeTheBuild(t *testing.T) {
	seeded, err := keyhash.New(7)
	must(t, err)
	seen := map[uint64]int{}
	for i, r := range []recipe{
		{kind: format.Map}, {kind: format.IntMap}, {kind: format.Locator}, {kind: format.Filter},
		{ids: span(0, 1)}, {ids: span(1, 2)},
		{opts: shard.Options{Scheme: shard.Jump}},
		{opts: shard.Options{PartitionHasher: seeded}},
		{opts: shard.Options{Options: writer.Options{Hasher: seeded}}},
		{opts: hashed(writer.HashFull)},
		{opts: shard.Options{Options: writer.Options{Layout: format.Inline}}},
		{opts: shard.Options{Options: writer.Options{Compression: format.Fast}}},
		{opts: shard.Options{Options: writer.Options{OnDuplicate: writer.KeepAll}}},
		{opts: shard.Options{Options: writer.Options{Metadata: map[string]string{"a": "b"}}}},
		{opts: shard.Options{Options: writer.Options{Hasher: keyed}}},
		{opts: shard.Options{PartitionHasher: keyed}},
		{opts: shard.Options{PartitionHasher: keyhash.NewKeyed([16]byte{2})}},
		{kind: format.Locator, opts: shard.Options{Options: writer.Options{Compact: true}}},
		{kind: format.Filter, opts: shard.Options{Options: writer.Options{Compact: true}}},
		{kind: format.Locator, opts: shard.Options{Options: writer.Options{Alpha: 0.5}}},
		{kind: format.Locator, opts: shard.Options{Options: writer.Options{FingerprintBits: 3}}},
		{kind: format.Filter, opts: shard.Options{Options: writer.Options{FalsePositiveRate: 0.1}}},
	} {
		r.shards = 1
		build := manifestOf(t, r.build(t)).Build
		if other, ok := seen[build]; ok {
			t.Errorf("recipes %d and %d make one build", other, i)
		}
		seen[build] = i
	}
}

func TestGrowingWithJumpMovesKeysOnlyToTheNewShard(t *testing.T) {
	r := recipe{format.Map, 4, span(0, 5000), hashed(writer.HashLearned)}
	r.opts.Scheme = shard.Jump
	before := manifestOf(t, r.build(t)).Partitioner
	r.shards, r.ids, r.opts.PartitionHasher = 5, span(0, 8000), before.Hasher()
	dir := r.build(t)
	r.check(t, dir)
	after := manifestOf(t, dir).Partitioner
	for _, key := range each(r.ids, keyOf) {
		if from, to := before.Shard(key), after.Shard(key); to != from && to != 4 {
			t.Fatalf("%s moved from shard %d to %d", key, from, to)
		}
	}
}

func TestDuplicatesOfAllShardsAreReported(t *testing.T) {
	for _, kind := range kinds {
		dir := filepath.Join(t.TempDir(), "shards")
		_, err := recipe{kind: kind, shards: 8, ids: append(span(0, 100), span(0, 15)...)}.run(t.Context(), dir)
		var repeats *writer.DuplicateError
		if !errors.As(err, &repeats) || repeats.Keys != 15 || len(repeats.Repeats) != 10 {
			t.Fatalf("%v: %#v", kind, err)
		}
		for i, repeat := range repeats.Repeats {
			if want := []uint64{uint64(i) + 1, uint64(i) + 101}; !slices.Equal(repeat.Origins, want) {
				t.Errorf("%v: repeat %d is of records %d, want %d", kind, i, repeat.Origins, want)
			}
		}
		wantContents(t, dir, nil)
	}
	w, err := shard.CreateFilter(t.TempDir(), 2, nil)
	must(t, err)
	w.SetOrigin(40)
	must(t, errors.Join(w.Add([]byte("k")), w.Add([]byte("k"))))
	wantError(t, w.Finish(t.Context()), writer.ErrDuplicate, `"k" in records 40, 41`)
}

func TestBadOptions(t *testing.T) {
	learned, err := keyhash.New(0, keyhash.Window{Width: 4})
	must(t, err)
	for phrase, r := range map[string]recipe{
		"-1 shards: choose from 1 to 4096": {shards: -1},
		"4097 shards":                      {shards: shard.MaxShards + 1},
		"no shard 2 among 2":               {shards: 2, opts: shard.Options{Only: []int{0, 2}}},
		"no shard -1":                      {shards: 2, opts: shard.Options{Only: []int{-1}}},
		"scheme":                           {shards: 2, opts: shard.Options{Scheme: 9}},
		"reserved":                         {shards: 2, opts: shard.Options{Options: writer.Options{Metadata: map[string]string{"dovetail.shard": ""}}}},
		"negative":                         {shards: 2, opts: shard.Options{Options: writer.Options{MemoryLimit: -1}}},
		"crowd one shard":                  {shards: 2, opts: shard.Options{Options: writer.Options{Hasher: keyed}, PartitionHasher: learned}},
		"partitioned whole":                {kind: format.IntMap, shards: 2, opts: shard.Options{PartitionHasher: learned}},
		"fits only the kind filter":        {kind: format.Locator, shards: 2, opts: shard.Options{Options: writer.Options{FalsePositiveRate: 0.1}}},
		"fits only the kind map":           {kind: format.Filter, shards: 2, opts: shard.Options{Options: writer.Options{Layout: format.Inline}}},
	} {
		dir := filepath.Join(t.TempDir(), "shards")
		if r.shards < 0 {
			_, err = shard.Create(dir, r.shards, nil)
		} else {
			_, err = anyindex.Create(dir, r.kind, r.shards, &r.opts)
		}
		wantError(t, err, writer.ErrOption, phrase)
		wantContents(t, dir, nil)
	}
}

func TestBadFolder(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	write(t, file, []byte("mine"))
	_, err := shard.Create(file, 2, nil)
	wantError(t, err, nil, "shards need a folder")
	_, err = shard.Open(file, nil)
	wantError(t, err, nil, "not a folder of shards")
	_, err = shard.Create(filepath.Join(t.TempDir(), "no", "parent"), 2, nil)
	wantError(t, err, fs.ErrNotExist, "cannot create shards in")
	_, err = shard.Open(filepath.Join(t.TempDir(), "absent"), nil)
	wantError(t, err, fs.ErrNotExist)
	wantContents(t, filepath.Dir(file), map[string]string{"file": "mine"})
}

// Records are judged as they are added, before any shard's writer exists, and in that writer's words.
func TestBadRecordsAreRefusedAsInOneFile(t *testing.T) {
	key := []byte("k")
	for _, c := range []struct {
		opts writer.Options
		add  func(w anyindex.LocatorWriter) error
	}{
		{add: func(w anyindex.LocatorWriter) error { return w.Add(make([]byte, format.MaxKeyLen+1)) }},
		{add: func(w anyindex.LocatorWriter) error { return errors.Join(w.Add(key), w.AddValue(nil, 1)) }},
		{add: func(w anyindex.LocatorWriter) error { return errors.Join(w.AddValue(key, 1), w.Add(nil)) }},
		{writer.Options{Alpha: 0.5}, func(w anyindex.LocatorWriter) error { return w.AddValue(key, 1) }},
	} {
		single, err := writer.NewLocator(io.Discard, &c.opts)
		must(t, err)
		want := c.add(single).Error()
		dir := filepath.Join(t.TempDir(), "shards")
		w, err := shard.CreateLocator(dir, 4, &shard.Options{Options: c.opts})
		must(t, err)
		wantError(t, c.add(w), nil, want)
		wantError(t, w.Add(key), nil, want)
		wantError(t, w.Finish(t.Context()), nil, want)
		wantContents(t, dir, nil)
	}
}

func TestLargestKeyAndLargeValue(t *testing.T) {
	dir, key, value := t.TempDir(), make([]byte, format.MaxKeyLen), slices.Repeat([]byte("value"), 1<<20)
	w, err := shard.Create(dir, 2, &shard.Options{Options: writer.Options{MemoryLimit: 1 << 20}})
	must(t, err)
	must(t, errors.Join(w.Add(key, value), w.Finish(t.Context())))
	wantError(t, w.Add(nil, nil), nil, "already finished")
	if got, _, err := open(t, dir).(*shard.Index).Get(key); err != nil || !slices.Equal(got, value) {
		t.Errorf("got %d bytes, %v", len(got), err)
	}
}

func TestProgressRisesToItsTotal(t *testing.T) {
	last := map[string]writer.Progress{}
	r := recipe{kind: format.Map, shards: 2, ids: span(0, 70000)}
	r.opts.Progress = func(p writer.Progress) {
		if p.Done < last[p.Stage].Done || p.Done > p.Total {
			t.Errorf("%+v after %+v", p, last[p.Stage])
		}
		last[p.Stage] = p
	}
	r.build(t)
	for _, stage := range []string{"partitioning", "building shards"} {
		if p := last[stage]; p.Done != 70000 || p.Total != 70000 {
			t.Errorf("%s ends at %+v", stage, p)
		}
	}
}

// residentBytes returns the memory that the process holds, on Linux.
func residentBytes(t *testing.T) int64 {
	t.Helper()
	statm, err := os.ReadFile("/proc/self/statm")
	var size, resident int64
	if _, scanErr := fmt.Sscan(string(statm), &size, &resident); err != nil || scanErr != nil {
		t.Skip("this system does not report resident memory")
	}
	return resident * int64(os.Getpagesize())
}

func TestOneMemoryLimitForAllShards(t *testing.T) {
	if testing.Short() || raceDetector {
		t.Skip("it writes 128 MiB, and counts the process's memory")
	}
	const limit, buffers, records, valueLen = 16 << 20, 25 << 20, 1 << 15, 4 << 10
	defer debug.SetGCPercent(debug.SetGCPercent(20)) // or the figure would depend on when garbage is collected
	debug.FreeOSMemory()
	start := residentBytes(t)
	peak := start
	note := func(writer.Progress) { peak = max(peak, residentBytes(t)) }
	w, err := shard.Create(t.TempDir(), 32, &shard.Options{Options: writer.Options{MemoryLimit: limit, Workers: 2, Progress: note}})
	must(t, err)
	defer w.Abort()
	value := make([]byte, valueLen)
	for id := range uint64(records) {
		if must(t, w.Add(keyOf(id), value)); id%256 == 0 {
			note(writer.Progress{})
		}
	}
	must(t, w.Finish(t.Context()))
	t.Logf("the process grew by %d MiB", (peak-start)>>20)
	if peak-start > limit+buffers {
		t.Errorf("the process grew by %d MiB under a limit of %d", (peak-start)>>20, limit>>20)
	}
}

func TestSetMetadataIsTheOption(t *testing.T) {
	r := recipe{kind: format.Filter, shards: 2}
	r.opts.Metadata = map[string]string{"a": "new", "b": "late"}
	dir, given := t.TempDir(), map[string]string{"a": "old"}
	w, err := shard.CreateFilter(dir, 2, &shard.Options{Options: writer.Options{Metadata: given}})
	must(t, err)
	must(t, errors.Join(w.SetMetadata("a", "new"), w.SetMetadata("b", "late"), w.Finish(t.Context())))
	if wantContents(t, dir, contents(t, r.build(t))); given["a"] != "old" {
		t.Error("the caller's map was changed")
	}
	for phrase, entry := range map[string][2]string{"reserved": {"dovetail.manifest"}, "metadata of over": {"a", string(make([]byte, 16<<20))}} {
		w, err := shard.Create(dir, 2, nil)
		must(t, err)
		wantError(t, w.SetMetadata(entry[0], entry[1]), writer.ErrOption, phrase)
		wantError(t, w.Finish(t.Context()), writer.ErrOption, phrase)
	}
}
