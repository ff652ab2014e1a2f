package writer_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/writer"
)

// checkFolder fails unless a folder has just the given files.
func checkFolder(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	names, err := os.ReadDir(dir)
	must(t, err)
	got := map[string]string{}
	for _, name := range names {
		data, _ := os.ReadFile(filepath.Join(dir, name.Name()))
		got[name.Name()] = string(data)
	}
	if !maps.Equal(got, want) {
		t.Fatalf("the folder has %v, and not just the %d files wanted, with their bytes", names, len(want))
	}
}

// anyWriter is a writer of any kind, whose keys are numbers.
type anyWriter struct {
	add func(key uint64) error
	finisher
}

type finisher interface {
	Finish(context.Context) error
	Abort()
	SetOrigin(uint64)
	SetMetadata(name, value string) error
	Size() int64
}

var kinds = []format.Kind{format.Map, format.IntMap, format.Locator, format.Filter}

func create(kind format.Kind, path string, opts *writer.Options) (anyWriter, error) {
	text := func(key uint64) []byte { return fmt.Append(nil, key) }
	switch kind {
	case format.Map:
		w, err := writer.Create(path, opts)
		return anyWriter{func(key uint64) error { return w.Add(text(key), text(key)) }, w}, err
	case format.IntMap:
		w, err := writer.CreateIntMap(path, opts)
		return anyWriter{func(key uint64) error { return w.Add(key, key) }, w}, err
	case format.Locator:
		w, err := writer.CreateLocator(path, opts)
		return anyWriter{func(key uint64) error { return w.Add(text(key)) }, w}, err
	}
	w, err := writer.CreateFilter(path, opts)
	return anyWriter{func(key uint64) error { return w.Add(text(key)) }, w}, err
}

// started returns a writer that has been given n keys, and will replace a file that holds "old".
func started(t *testing.T, kind format.Kind, n uint64, opts *writer.Options) (w anyWriter, path string) {
	t.Helper()
	path = save(t, []byte("old"))[0]
	w, err := create(kind, path, opts)
	must(t, err)
	for key := range n {
		must(t, w.add(key))
	}
	return w, path
}

var untouched = map[string]string{"0.idx": "old"}

func TestDuplicatesAreShownWithTheirOrigins(t *testing.T) {
	check := func(kind format.Kind, opts writer.Options) {
		opts.MemoryLimit = 1 << 20
		w, path := started(t, kind, 60_000, &opts)
		w.SetOrigin(1 << 50)
		must(t, errors.Join(w.add(41_999), w.add(7), w.add(7)))
		err := w.Finish(t.Context())
		want := &writer.DuplicateError{Keys: 2, Repeats: []writer.Repeat{
			{Key: []byte("7"), Origins: []uint64{8, 1<<50 + 1, 1<<50 + 2}}, {Key: []byte("41999"), Origins: []uint64{42_000, 1 << 50}},
		}}
		var got *writer.DuplicateError
		if !errors.Is(err, writer.ErrDuplicate) || !errors.As(err, &got) || !reflect.DeepEqual(got, want) ||
			!strings.HasPrefix(err.Error(), `duplicate key "7" in records 8, `) {
			t.Errorf("%v, %+v: the error is %v", kind, opts, err)
		}
		checkFolder(t, filepath.Dir(path), untouched)
	}
	for _, kind := range kinds {
		check(kind, writer.Options{})
	}
	check(format.Map, writer.Options{Layout: format.Arrival, Compression: format.Fast})
	check(format.Map, writer.Options{Layout: format.Inline})
	check(format.Locator, writer.Options{Alpha: 0.3})
}

func TestDuplicateErrorIsBounded(t *testing.T) {
	w, err := writer.New(io.Discard, nil)
	must(t, err)
	for i := range 2000 {
		must(t, w.Add(fmt.Appendf(nil, "%05000d", i%50), nil))
	}
	var e *writer.DuplicateError
	if !errors.As(w.Finish(t.Context()), &e) || e.Keys != 50 || len(e.Repeats) != 10 || len(e.Repeats[0].Origins) != 10 || len(e.Error()) > 300 {
		t.Errorf("the error is %.400v", e)
	}
}

func TestTombstoneIsItsKeysOnlyRecord(t *testing.T) {
	for _, layout := range layouts {
		w, err := writer.New(io.Discard, &writer.Options{Layout: layout, OnDuplicate: writer.KeepAll})
		must(t, err)
		addAll(t, w, []entry{{key: "k", value: "v"}, {key: "k", deleted: true}})
		if err := w.Finish(t.Context()); !errors.Is(err, writer.ErrDuplicate) {
			t.Errorf("%v: the error is %v", layout, err)
		}
	}
}

func TestAbortedAndCancelledBuildsLeaveTheOldFile(t *testing.T) {
	for _, kind := range kinds {
		w, path := started(t, kind, 50_000, &writer.Options{MemoryLimit: 1 << 20})
		w.Abort()
		if w.add(1) == nil || w.Finish(t.Context()) == nil {
			t.Errorf("%v: an aborted writer goes on", kind)
		}
		checkFolder(t, filepath.Dir(path), untouched)

		// Cancel at each report of progress in turn.
		for last, err := 1, context.Canceled; err != nil; last++ {
			ctx, cancel := context.WithCancel(t.Context())
			var reports int
			w, path := started(t, kind, 20_000, &writer.Options{MemoryLimit: 1 << 20, Progress: func(p writer.Progress) {
				if reports++; reports == last {
					cancel()
				}
				if p.Stage == "" || p.Done > p.Total {
					t.Errorf("%v: progress of %+v", kind, p)
				}
			}})
			err = w.Finish(ctx)
			if cancel(); reports == 0 || (reports >= last) != errors.Is(err, context.Canceled) {
				t.Fatalf("%v: cancelled at report %d of %d, Finish gives %v", kind, last, reports, err)
			}
			if w.Abort(); err != nil {
				checkFolder(t, filepath.Dir(path), untouched)
				continue
			}
			data, err := os.ReadFile(path)
			must(t, err)
			if info := infoOf(t, data); info.Kind != kind || info.Keys != 20_000 {
				t.Errorf("%v: the file is %+v", kind, info)
			}
			checkFolder(t, filepath.Dir(path), map[string]string{"0.idx": string(data)})
		}
	}
}

func TestFirstErrorSticks(t *testing.T) {
	path := save(t, []byte("old"))[0]
	w, err := writer.Create(path, nil)
	must(t, err)
	first := w.Add(make([]byte, format.MaxKeyLen+1), nil)
	if !errors.Is(first, writer.ErrTooLarge) || !errors.Is(w.Add(nil, nil), first) || !errors.Is(w.Finish(t.Context()), first) {
		t.Errorf("the error %v does not stick", first)
	}
	checkFolder(t, filepath.Dir(path), untouched)
}

func TestBadPaths(t *testing.T) {
	file := save(t, nil)[0]
	dir := filepath.Dir(file)
	for _, c := range []struct{ path, tempDir, mention string }{
		{filepath.Join(dir, "no", "a.idx"), "", "a.idx"},
		{dir, "", "is a directory"},
		{"", "", "not a file's name"},
		{file, filepath.Join(dir, "no"), "temporary folder"},
		{file, file, "not a folder"},
	} {
		for _, kind := range kinds {
			if _, err := create(kind, c.path, &writer.Options{TempDir: c.tempDir}); err == nil || !strings.Contains(err.Error(), c.mention) {
				t.Errorf("%+v: the error is %v", c, err)
			}
		}
	}
	checkFolder(t, dir, map[string]string{"0.idx": ""})
}

func TestSpillsGoToTheChosenFolder(t *testing.T) {
	temp := t.TempDir()
	w, _ := started(t, format.Map, 0, &writer.Options{TempDir: temp, MemoryLimit: 1 << 20})
	must(t, os.Remove(temp))
	var err error
	for key := uint64(0); key < 100_000 && err == nil; key++ {
		err = w.add(key)
	}
	if err = errors.Join(err, w.Finish(t.Context())); !errors.Is(err, os.ErrNotExist) || !strings.Contains(err.Error(), temp) {
		t.Errorf("with the folder gone, the error is %v", err)
	}
}

func TestBadOptions(t *testing.T) {
	for _, c := range []struct {
		kind    format.Kind
		opts    writer.Options
		mention string
	}{
		{format.Map, writer.Options{Layout: 9}, "layout"},
		{format.Map, writer.Options{OnDuplicate: 9}, "duplicate policy"},
		{format.Map, writer.Options{Workers: -1}, "negative"},
		{format.Map, writer.Options{Metadata: map[string]string{"": strings.Repeat("x", 16<<20)}}, "metadata"},
		{format.Map, writer.Options{FingerprintBits: 8}, "build a locator"},
		{format.Map, writer.Options{Alpha: 0.5}, "build a locator"},
		{format.Map, writer.Options{FalsePositiveRate: 0.1}, "build a filter"},
		{format.Map, writer.Options{Hasher: new(keyhash.Hasher), Hash: writer.HashFull}, "set one of"},
		{format.IntMap, writer.Options{Layout: format.Inline}, "build a map"},
		{format.IntMap, writer.Options{Hash: writer.HashLearned}, "does not hash"},
		{format.Locator, writer.Options{Compression: format.Fast}, "build a map"},
		{format.Locator, writer.Options{FingerprintBits: 33}, "0 to 32"},
		{format.Locator, writer.Options{Alpha: math.NaN()}, "at most 1"},
		{format.Locator, writer.Options{Alpha: 0.5, FingerprintBits: 1}, "use alpha 1"},
		{format.Filter, writer.Options{OnDuplicate: writer.KeepAll}, "build a map"},
		{format.Filter, writer.Options{FalsePositiveRate: 1}, "below 1"},
	} {
		dir := t.TempDir()
		if _, err := create(c.kind, filepath.Join(dir, "a.idx"), &c.opts); !errors.Is(err, writer.ErrOption) || !strings.Contains(err.Error(), c.mention) {
			t.Errorf("%v: the error is %v; want one that mentions %q", c.kind, err, c.mention)
		}
		checkFolder(t, dir, nil)
	}
}

func TestLocatorValuesAreAllOrNone(t *testing.T) {
	locator := func(alpha float64) *writer.LocatorWriter {
		w, err := writer.NewLocator(io.Discard, &writer.Options{Alpha: alpha})
		must(t, err)
		return w
	}
	plain, valued, loose := locator(1), locator(1), locator(0.9)
	must(t, errors.Join(plain.Add([]byte("a")), valued.AddValue([]byte("a"), 1)))
	if plain.AddValue([]byte("b"), 1) == nil || valued.Add([]byte("b")) == nil || !errors.Is(loose.AddValue(nil, 1), writer.ErrOption) {
		t.Error("a locator took a key that it cannot answer for")
	}
}

func TestOptionWords(t *testing.T) {
	var hash writer.HashMode
	var policy writer.DuplicatePolicy
	must(t, errors.Join(hash.UnmarshalText([]byte("learned")), policy.UnmarshalText([]byte("last"))))
	if hash != writer.HashLearned || policy != writer.KeepLast || fmt.Sprint(writer.HashFull, writer.Reject) != "full error" {
		t.Errorf("the words give %v and %v", hash, policy)
	}
}
