package mmapidx_test

import (
	"errors"
	"iter"
	"os"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// subject is an open file, with calls that each give nil if they find what was written.
type subject struct {
	path    string
	close   func() error
	lookups map[string]func() error // which must not allocate
	others  map[string]func() error
}

func count[T any](seq iter.Seq2[T, error], want int) func() error {
	return func() error {
		var n int
		for _, err := range seq {
			if err != nil {
				return err
			}
			n++
		}
		return verdict(n == want, nil)
	}
}

func mapSubject(t *testing.T, layout format.Layout, opts *mmapidx.Options) subject {
	path := writeMap(t, newPath(t), "v", &writer.Options{Layout: layout, Metadata: map[string]string{"a": "b"}})
	ix := open(t, path, opts)
	k, long, buf := key(4321), make([]byte, 2000), make([]byte, 0, 8)
	keys, values := [][]byte{k, key(-1)}, make([][]byte, 2)
	s := subject{path, ix.Close, map[string]func() error{
		"Get":               func() error { v, ok, err := ix.Get(k); return verdict(ok && string(v) == "v", err) },
		"Get of a long key": func() error { _, ok, err := ix.Get(long); return verdict(!ok && err == nil, err) },
		"Lookup":            func() error { _, state, err := ix.Lookup(k); return verdict(state == reader.Present, err) },
		"AppendGet":         func() error { v, _, err := ix.AppendGet(buf, k); return verdict(string(v) == "v", err) },
		"GetBatch": func() error {
			err := ix.GetBatch(keys, values)
			return verdict(values[0] != nil && values[1] == nil, err)
		},
	}, map[string]func() error{
		"Values":   count(ix.Values(k), 1),
		"All":      count(ix.All(), keyCount),
		"Metadata": func() error { m, err := ix.Metadata(); return verdict(m["a"] == "b" && ix.Len() == keyCount, err) },
		"Verify":   func() error { return ix.Verify(t.Context()) },
	}}
	if layout == format.Sorted {
		s.others["Range"] = count(ix.Range(key(10), key(30)), 20)
		s.others["Prefix"] = count(ix.Prefix([]byte("key 001")), 100)
		s.others["Scan"] = count(ix.Scan(reader.Bounds{From: key(keyCount - 7)}), 7)
		c, err := ix.Cursor()
		must(t, err)
		s.others["Cursor"] = func() error {
			ok := c.First() && !c.Prev() && c.Last() && c.Seek(key(4320)) && c.Next()
			return verdict(ok && string(c.Record().Key) == string(k), c.Err())
		}
	}
	return s
}

func otherSubjects(t *testing.T, opts *mmapidx.Options) []subject {
	paths := []string{newPath(t), newPath(t), newPath(t)}
	iw, err1 := writer.CreateIntMap(paths[0], nil)
	lw, err2 := writer.CreateLocator(paths[1], nil)
	fw, err3 := writer.CreateFilter(paths[2], nil)
	must(t, errors.Join(err1, err2, err3))
	for i := range keyCount {
		must(t, errors.Join(iw.Add(uint64(i*i), uint64(i)), lw.AddValue(key(i), uint64(i)), fw.Add(key(i))))
	}
	must(t, errors.Join(iw.Finish(t.Context()), lw.Finish(t.Context()), fw.Finish(t.Context())))
	m, err1 := mmapidx.OpenIntMap(paths[0], opts)
	l, err2 := mmapidx.OpenLocator(paths[1], opts)
	f, err3 := mmapidx.OpenFilter(paths[2], opts)
	must(t, errors.Join(err1, err2, err3))
	t.Cleanup(func() { _, _, _ = m.Close(), l.Close(), f.Close() })
	keys, numbers, values, found := [][]byte{key(9)}, []uint64{81}, make([]uint64, 1), make([]bool, 1)
	return []subject{
		{paths[0], m.Close, map[string]func() error{
			"Get": func() error { v, ok, err := m.Get(81); return verdict(ok && v == 9, err) },
			"GetBatch": func() error {
				err := m.GetBatch(numbers, values, found)
				return verdict(found[0] && values[0] == 9, err)
			},
		}, map[string]func() error{"All": count(m.All(), keyCount), "Verify": func() error { return m.Verify(t.Context()) }}},
		{paths[1], l.Close, map[string]func() error{
			"Get":      func() error { v, ok, err := l.Get(keys[0]); return verdict(ok && v == 9, err) },
			"GetBatch": func() error { err := l.GetBatch(keys, values, found); return verdict(found[0] && values[0] == 9, err) },
		}, map[string]func() error{"Verify": func() error { return l.Verify(t.Context()) }}},
		{paths[2], f.Close, map[string]func() error{
			"Contains":      func() error { return verdict(f.Contains(keys[0])) },
			"ContainsBatch": func() error { err := f.ContainsBatch(keys, found); return verdict(found[0], err) },
		}, map[string]func() error{"Verify": func() error { return f.Verify(t.Context()) }}},
	}
}

func subjects(t *testing.T, opts *mmapidx.Options) []subject {
	return append(otherSubjects(t, opts), mapSubject(t, format.Sorted, opts), mapSubject(t, format.Inline, opts))
}

func (s subject) expect(t *testing.T, want error) {
	t.Helper()
	for _, calls := range []map[string]func() error{s.lookups, s.others} {
		for name, call := range calls {
			if err := call(); !errors.Is(err, want) {
				t.Errorf("%s gives %v, want %v", name, err, want)
			}
			if debug.SetPanicOnFault(false) {
				t.Errorf("%s leaves faults panicking", name)
			}
		}
	}
}

func TestEveryCallWorksUntilClose(t *testing.T) {
	for _, opts := range []*mmapidx.Options{
		nil, {SkipChecksums: true, Advice: mmapidx.AdviseSequential}, {Preload: true, HugePages: true, Advice: mmapidx.AdviseRandom},
		{Pread: true}, {Pread: true, Preload: true, CacheSize: 1},
	} {
		for _, s := range subjects(t, opts) {
			s.expect(t, nil)
			s.expect(t, nil) // now that every page has passed
			must(t, s.close())
			s.expect(t, mmapidx.ErrClosed)
			if err := s.close(); !errors.Is(err, mmapidx.ErrClosed) {
				t.Errorf("a second Close gives %v", err)
			}
		}
	}
}

func TestEveryCallReportsTruncation(t *testing.T) {
	needChangesWhileOpen(t)
	for _, keep := range []func(size int64) int64{
		func(int64) int64 { return 0 }, func(n int64) int64 { return n / 2 }, func(n int64) int64 { return n - 1 },
	} {
		for _, s := range subjects(t, nil) {
			s.expect(t, nil)
			info, err := os.Stat(s.path)
			must(t, err)
			must(t, os.Truncate(s.path, keep(info.Size())))
			s.expect(t, format.ErrCorrupt)
			must(t, s.close())
		}
	}
}

func TestLookupsAllocateNothing(t *testing.T) {
	for _, s := range subjects(t, nil) {
		for range 2 {
			for name, lookup := range s.lookups {
				if n := testing.AllocsPerRun(10, func() { must(t, lookup()) }); n != 0 {
					t.Errorf("%s allocates %v times", name, n)
				}
			}
			must(t, s.others["Verify"]())
		}
	}
}

func TestOpenNamesTheCause(t *testing.T) {
	empty, foreign, index := newPath(t), newPath(t), writeMap(t, newPath(t), "v", nil)
	must(t, errors.Join(os.WriteFile(empty, nil, 0o644), os.WriteFile(foreign, []byte(strings.Repeat("a,b\n", 99)), 0o644)))
	for _, c := range []struct {
		path    string
		opts    mmapidx.Options
		mention string
	}{
		{empty, mmapidx.Options{}, "is empty"},
		{foreign, mmapidx.Options{}, "not a Dovetail index"},
		{index, mmapidx.Options{}, "kind is map"},
		{index, mmapidx.Options{Pread: true}, "kind is map"},
		{index + "x", mmapidx.Options{}, "a.idxx"},
		{t.TempDir(), mmapidx.Options{}, "not a regular file"},
		{index, mmapidx.Options{Advice: 9}, "advice"},
	} {
		if f, err := mmapidx.OpenFilter(c.path, &c.opts); f != nil || err == nil || !strings.Contains(err.Error(), c.mention) {
			t.Errorf("the error is %v; want one that mentions %q", err, c.mention)
		}
	}
}

func TestOpenIndexOutlivesARebuild(t *testing.T) {
	needChangesWhileOpen(t)
	s := mapSubject(t, format.Sorted, nil)
	writeMap(t, s.path, "another", nil)
	s.expect(t, nil)
}

func TestLoopBodyMayCloseOrPanic(t *testing.T) {
	ix := open(t, writeMap(t, newPath(t), "v", nil), nil)
	func() {
		defer func() {
			if got := recover(); got != "mine" {
				t.Errorf("the body's panic comes out as %v", got)
			}
		}()
		ix.All()(func(reader.Record, error) bool { panic("mine") })
	}()
	var errs []error
	for _, err := range ix.All() {
		if errs = append(errs, err); err == nil {
			must(t, ix.Close())
		}
	}
	if len(errs) != 2 || !errors.Is(errs[1], mmapidx.ErrClosed) {
		t.Errorf("a scan that closes its index gives %v", errs)
	}
}

func TestProgressMayCloseOrPanic(t *testing.T) {
	path := writeMap(t, newPath(t), "v", nil)
	for way := range 8 {
		closes, panics := way&1 != 0, way&2 != 0
		var ix *mmapidx.Index
		var calls int
		ix = open(t, path, &mmapidx.Options{Pread: way&4 != 0, Progress: func(_, _ uint64) {
			if calls++; debug.SetPanicOnFault(false) {
				t.Error("the callback runs under the guard")
			}
			if closes {
				must(t, ix.Close())
			}
			if panics {
				var none []int
				t.Log(none[calls])
			}
		}})
		var err error
		var recovered any
		func() {
			defer func() { recovered = recover() }()
			err = ix.Verify(t.Context())
		}()
		_, isRuntimes := recovered.(runtime.Error)
		if isRuntimes != panics || errors.Is(err, mmapidx.ErrClosed) != (closes && !panics) || calls == 0 || debug.SetPanicOnFault(false) {
			t.Errorf("way %d: after %d calls, Verify gives %v and panics with %v", way, calls, err, recovered)
		}
		if !closes {
			must(t, ix.Close()) // which would wait for ever, were the call still counted
		}
	}
}

func TestOverwrittenFileIsNeverWrong(t *testing.T) {
	needChangesWhileOpen(t)
	next, err := os.ReadFile(writeMap(t, newPath(t), "new", nil))
	must(t, err)
	for _, opts := range []mmapidx.Options{{}, {Pread: true}, {Pread: true, Preload: true}, {Pread: true, CacheSize: 1}} {
		for _, before := range []int{0, 20} {
			path := writeMap(t, newPath(t), "old", nil)
			ix := open(t, path, &opts)
			for i := range keyCount {
				if i == before {
					must(t, os.WriteFile(path, next, 0o644))
				}
				if value, _, err := ix.Get(key(i)); string(value) != "old" && !errors.Is(err, format.ErrCorrupt) {
					t.Fatalf("%+v: key %d gives %q, %v", opts, i, value, err)
				}
			}
		}
	}
}

func TestAClosedFileLeavesASharedCache(t *testing.T) {
	opts := &mmapidx.Options{Pread: true, Cache: reader.NewCache(0)}
	all := subjects(t, opts)
	for _, s := range all {
		s.expect(t, nil)
	}
	for _, s := range all {
		before := opts.Cache.Stats().Bytes
		if must(t, s.close()); opts.Cache.Stats().Bytes >= before {
			t.Errorf("Close frees none of %d bytes", before)
		}
	}
	if left := opts.Cache.Stats().Bytes; left != 0 {
		t.Errorf("%d bytes are left", left)
	}
}
