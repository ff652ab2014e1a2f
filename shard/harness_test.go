package shard_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

const manifestName = "dovetail.manifest"

var kinds = []format.Kind{format.Map, format.IntMap, format.Locator, format.Filter}

var layouts = []format.Layout{format.Sorted, format.Arrival, format.Inline, format.Packed}

// A record of any kind is made from a number, so a model is only a list of numbers.
// The frozen folders depend on these functions.

func intKey(id uint64) uint64 { return id * 0x9e3779b97f4a7c15 }

// keyOf returns a long key of which only eight bytes vary, so that learning pays.
func keyOf(id uint64) []byte {
	return fmt.Appendf(nil, "warehouse/inventory/items/by-id/%08x/attributes/current/description.json", uint32(intKey(id)>>32))
}

func numberOf(id uint64) uint64 { return id * 3 }
func valueOf(id uint64) []byte  { return fmt.Appendf(nil, "value %d", numberOf(id)) }

func span(from, to uint64) (ids []uint64) {
	for id := from; id < to; id++ {
		ids = append(ids, id)
	}
	return ids
}

func each[T any](ids []uint64, f func(uint64) T) (all []T) {
	for _, id := range ids {
		all = append(all, f(id))
	}
	return all
}

// recipe is a build.
type recipe struct {
	kind   format.Kind
	shards int
	ids    []uint64
	opts   shard.Options
}

func (r recipe) only(shards ...int) recipe {
	r.opts.Only = shards
	return r
}

func hashed(mode writer.HashMode) shard.Options {
	return shard.Options{Options: writer.Options{Hash: mode}}
}

func (r recipe) run(ctx context.Context, dir string) (shard.Outcome, error) {
	w, err := anyindex.Create(dir, r.kind, r.shards, &r.opts)
	if err != nil {
		return shard.Outcome{}, err
	}
	defer w.Abort()
	for _, id := range r.ids {
		switch w := w.(type) {
		case *shard.Writer:
			err = w.Add(keyOf(id), valueOf(id))
		case *shard.IntMapWriter:
			err = w.Add(intKey(id), numberOf(id))
		case *shard.LocatorWriter:
			err = w.AddValue(keyOf(id), numberOf(id))
		case *shard.FilterWriter:
			err = w.Add(keyOf(id))
		}
		if err != nil {
			return shard.Outcome{}, err
		}
	}
	err = w.Finish(ctx)
	return anyindex.Outcome(w, dir), err
}

func (r recipe) into(t *testing.T, dir string) shard.Outcome {
	t.Helper()
	outcome, err := r.run(t.Context(), dir)
	must(t, err)
	return outcome
}

// build returns a new folder.
func (r recipe) build(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "shards")
	r.into(t, dir)
	return dir
}

func open(t *testing.T, dir string) anyindex.Index {
	t.Helper()
	ix, err := anyindex.Open(dir, nil)
	must(t, err)
	t.Cleanup(func() { _ = ix.Close() })
	return ix
}

// answer is what any kind says of a key: whether it is found and, if so, with the right value.
type answer struct{ found, right bool }

// ask looks ids up, one by one or as a batch.
func ask(ix anyindex.Index, ids []uint64, asBatch bool) (answers []answer, err error) {
	keys, n := each(ids, keyOf), len(ids)
	values, numbers, found := make([][]byte, n), make([]uint64, n), make([]bool, n)
	var single func(i int) error
	var batch func() error
	right := func(i int) bool { return numbers[i] == numberOf(ids[i]) }
	switch ix := ix.(type) {
	case *shard.Index:
		// Copies, since the index may be closed at any moment.
		single = func(i int) (err error) { values[i], found[i], err = ix.AppendGet(nil, keys[i]); return err }
		batch = func() error {
			err := ix.GetBatch(keys, values)
			for i := range values {
				found[i] = values[i] != nil
			}
			return err
		}
		right = func(i int) bool { return slices.Equal(values[i], valueOf(ids[i])) }
	case *shard.IntMap:
		single = func(i int) (err error) { numbers[i], found[i], err = ix.Get(intKey(ids[i])); return err }
		batch = func() error { return ix.GetBatch(each(ids, intKey), numbers, found) }
	case *shard.Locator:
		single = func(i int) (err error) { numbers[i], found[i], err = ix.Get(keys[i]); return err }
		batch = func() error { return ix.GetBatch(keys, numbers, found) }
	case *shard.Filter:
		single = func(i int) (err error) { found[i], err = ix.Contains(keys[i]); return err }
		batch = func() error { return ix.ContainsBatch(keys, found) }
		right = func(int) bool { return true }
	}
	if asBatch {
		err = batch()
	}
	for i := 0; i < n && !asBatch && err == nil; i++ {
		err = single(i)
	}
	for i := range n {
		answers = append(answers, answer{found[i], found[i] && right(i)})
	}
	return answers, err
}

// check opens dir and compares it with the recipe. Ids from 2^30 on are taken to be absent.
func (r recipe) check(t *testing.T, dir string) {
	t.Helper()
	ix := open(t, dir)
	defer ix.Close()
	r.checkIndex(t, ix)
}

func (r recipe) checkIndex(t *testing.T, ix anyindex.Index) {
	t.Helper()
	if info := ix.Info(); info.Kind != r.kind || info.Keys != uint64(len(r.ids)) {
		t.Fatalf("a %v of %d keys, want a %v of %d", info.Kind, info.Keys, r.kind, len(r.ids))
	}
	const absent = 3000
	mayPass := map[format.Kind]int{format.Locator: 2 * absent >> r.opts.FingerprintBits, format.Filter: 2 * absent / 100}[r.kind]
	for _, asBatch := range []bool{false, true} {
		answers, err := ask(ix, slices.Concat(r.ids, span(1<<30, 1<<30+absent)), asBatch)
		must(t, err)
		passed := 0
		for i, a := range answers {
			if i < len(r.ids) && !a.right {
				t.Fatalf("id %d, batch %v: %+v", r.ids[i], asBatch, a)
			} else if i >= len(r.ids) && a.found {
				passed++
			}
		}
		if passed > mayPass {
			t.Fatalf("batch %v: %d absent keys pass, want at most %d", asBatch, passed, mayPass)
		}
	}
	must(t, ix.Verify(t.Context()))
}

func skipOnWindows(t *testing.T) {
	t.Helper()
	if runtime.GOOS == "windows" {
		t.Skip("Windows neither replaces nor truncates a file that is open")
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantError checks that err matches target, unless that is nil, and says each of the phrases.
func wantError(t *testing.T, err, target error, phrases ...string) {
	t.Helper()
	if err == nil || target != nil && !errors.Is(err, target) {
		t.Fatalf("got %v, want %v %q", err, target, phrases)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Fatalf("%q does not say %q", err, phrase)
		}
	}
}

// contents returns all that is in dir, hidden or not, by name. It is nil if dir does not exist.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	must(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		if files[entry.Name()] = "a folder"; !entry.IsDir() {
			files[entry.Name()] = string(read(t, filepath.Join(dir, entry.Name())))
		}
	}
	return files
}

func wantContents(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	if got := contents(t, dir); !maps.Equal(got, want) || (got == nil) != (want == nil) {
		t.Fatalf("the folder differs: it has %q, want %q", slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	return data
}

func write(t *testing.T, path string, data []byte) {
	t.Helper()
	must(t, os.WriteFile(path, data, 0o666))
}

func manifestOf(t *testing.T, dir string) shard.Manifest {
	t.Helper()
	m, err := shard.ReadManifest(dir)
	must(t, err)
	return m
}

func shardPath(t *testing.T, dir string, n int) string {
	t.Helper()
	return filepath.Join(dir, manifestOf(t, dir).FileName(n))
}

// gather copies files into dir.
func gather(t *testing.T, dir string, paths ...string) {
	t.Helper()
	for _, path := range paths {
		write(t, filepath.Join(dir, filepath.Base(path)), read(t, path))
	}
}
