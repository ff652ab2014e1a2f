package lsm

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string, memtableBytes int) *Store {
	t.Helper()
	s, err := Open(dir, memtableBytes)
	must(t, err)
	t.Cleanup(func() { _ = s.Close() })
	return s
}

type model map[string]string

// check compares a range of the store with the model. It calls during after the first record.
func (m model) check(t *testing.T, s *Store, from, to []byte, during func()) {
	t.Helper()
	var got, want []string
	for _, key := range slices.Sorted(maps.Keys(m)) {
		if key >= string(from) && (to == nil || key < string(to)) {
			want = append(want, key+"="+m[key])
		}
	}
	for r, err := range s.Range(from, to) {
		must(t, err)
		if got == nil && during != nil {
			during()
		}
		got = append(got, string(r.Key)+"="+string(r.Value))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("from %q to %q:\n got %q\nwant %q", from, to, got, want)
	}
	for _, err := range s.Range(from, to) {
		must(t, err)
		break // a sequence that goes on panics
	}
}

// checkLevels fails if level 0 is full or another has segments that overlap, and returns the deepest.
func checkLevels(t *testing.T, s *Store) int {
	t.Helper()
	flushed := 0
	for i, a := range s.segments {
		if a.level == 0 {
			flushed++
			continue
		}
		for _, b := range s.segments[:i] {
			if a.level == b.level && a.first <= b.last && b.first <= a.last {
				t.Fatalf("%+v overlaps %+v", a, b)
			}
		}
	}
	if flushed >= width {
		t.Fatalf("level 0 has %d segments", flushed)
	}
	return s.deepest()
}

func TestAgainstAMap(t *testing.T) {
	for seed := range uint64(4) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			rng, ctx, dir, m := rand.New(rand.NewPCG(seed, 0)), t.Context(), t.TempDir(), model{}
			randomKey := func() []byte {
				n := rng.IntN(50 << (2 * seed))
				return []byte(strings.Repeat(strconv.Itoa(n), n%7)) // the empty key too
			}
			s, deepest := open(t, dir, 4<<10), 0
			for step := range 3000 {
				switch key, n := randomKey(), rng.IntN(1000); {
				case n < 450:
					m[string(key)] = strings.Repeat(strconv.Itoa(step), rng.IntN(4)*rng.IntN(20))
					must(t, s.Put(ctx, key, []byte(m[string(key)])))
				case n < 650:
					delete(m, string(key))
					must(t, s.Delete(ctx, key))
				case n < 980:
					want, present := m[string(key)]
					if value, ok, err := s.Get(key); err != nil || ok != present || string(value) != want {
						t.Fatalf("step %d: Get(%q) = %q, %v, %v; want %q, %v", step, key, value, ok, err, want, present)
					}
				case n < 996:
					m.check(t, s, key, randomKey(), nil)
				case n < 997:
					m.check(t, s, nil, nil, func() {
						delete(m, string(key))
						must(t, errors.Join(s.Delete(ctx, key), s.Flush(ctx), s.Compact(ctx)))
					})
				default:
					must(t, s.Close())
					s = open(t, dir, 4<<10)
					m.check(t, s, nil, nil, nil)
				}
				deepest = max(deepest, checkLevels(t, s))
			}
			must(t, errors.Join(s.Flush(ctx), s.Compact(ctx)))
			m.check(t, s, nil, nil, nil)
			if info := s.segments[0].index.Info(); len(s.segments) != 1 || info.Records != uint64(len(m)) {
				t.Errorf("%d records in the first of %d segments, want %d in one", info.Records, len(s.segments), len(m))
			}
			if seed == 3 && deepest < 2 || deepest > 3 {
				t.Errorf("there were levels down to %d", deepest)
			}
		})
	}
}

func TestTombstonesOutliveAPartialCompaction(t *testing.T) {
	ctx, s := t.Context(), open(t, t.TempDir(), 1)
	must(t, s.Put(ctx, []byte("a"), nil))
	must(t, s.merge(ctx, s.segments, 2, minSegmentBytes))
	must(t, errors.Join(s.Delete(ctx, []byte("a")), s.Put(ctx, []byte("b"), nil)))
	must(t, s.moveDown(ctx, s.segments[1:]))
	model{"b": ""}.check(t, s, nil, nil, nil)
}

func TestCompactionsSplitAndRewriteOnlyWhatOverlaps(t *testing.T) {
	ctx, s, m := t.Context(), open(t, t.TempDir(), 1), model{}
	put := func(keys string, size int) {
		for _, key := range strings.Fields(keys) {
			m[key] = strings.Repeat(key, size)
			must(t, s.Put(ctx, []byte(key), []byte(m[key])))
		}
		m.check(t, s, nil, nil, nil)
	}
	put("a b c d", 1500)
	before := s.segments
	put("d e f g", 10)
	if len(before) != 2 || s.segments[0] != before[0] || slices.Contains(s.segments, before[1]) {
		t.Errorf("the segments were %v, and are %v", before, s.segments)
	}
	put("h i j k", 5*minSegmentBytes)
}

// interruption is a context that fails the nth time that it is asked, and calls a function then.
type interruption struct {
	context.Context
	left *int
	then func()
}

var errInterrupted = errors.New("interrupted")

func (c interruption) Err() error {
	if *c.left--; *c.left != 0 {
		return nil
	}
	c.then()
	return errInterrupted
}

// A flush and its compaction fail at each of their steps in turn. A copy of the folder from that
// moment stands for a crash.
func TestFailuresAndCrashes(t *testing.T) {
	long := strings.Repeat("v", minSegmentBytes/2) // so that the compaction splits
	for n := 1; ; n++ {
		dir, crashed := t.TempDir(), t.TempDir()
		s, m := open(t, dir, 1), model{"a": long, "b": long, "c": long}
		for key, value := range m {
			must(t, s.Put(t.Context(), []byte(key), []byte(value)))
		}
		left := n
		err := s.Delete(interruption{t.Context(), &left, func() { must(t, os.CopyFS(crashed, os.DirFS(dir))) }}, []byte("a"))
		if left > 0 {
			if err != nil || len(s.segments) != 2 || s.deepest() != 1 {
				t.Fatalf("with no failure: %v, and %d segments", err, len(s.segments))
			}
			return
		} else if !errors.Is(err, errInterrupted) {
			t.Fatalf("failure %d gave %v", n, err)
		}

		recovered := open(t, crashed, 1)
		m.check(t, recovered, []byte("b"), nil, nil) // "a" may have either state
		if files, _ := os.ReadDir(crashed); len(files) != len(recovered.segments)+1 {
			t.Errorf("failure %d leaves %v for %d segments", n, files, len(recovered.segments))
		}
		delete(m, "a")
		m.check(t, s, nil, nil, nil)
		m["d"] = "later"
		must(t, errors.Join(s.Put(t.Context(), []byte("d"), []byte("later")), s.Close()))
		m.check(t, open(t, dir, 1), nil, nil, nil)
	}
}

func TestRefusals(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	s := open(t, dir, 1<<10)
	want := func(err, target error) {
		t.Helper()
		if !errors.Is(err, target) {
			t.Errorf("got %v, want %v", err, target)
		}
	}
	want(s.Put(ctx, make([]byte, format.MaxKeyLen+1), nil), writer.ErrTooLarge)
	must(t, errors.Join(s.Compact(ctx), s.Put(ctx, []byte("a"), nil), s.Close()))
	want(s.Put(ctx, nil, nil), mmapidx.ErrClosed)
	_, _, err := s.Get([]byte("a"))
	want(err, mmapidx.ErrClosed)

	must(t, os.Remove(filepath.Join(dir, catalogueName)))
	_, err = Open(dir, 1)
	want(err, fs.ErrNotExist)
	_, err = os.Stat(s.path(0))
	must(t, err)
}

func TestConcurrentReadersNeverGoBackInTime(t *testing.T) {
	s, key := open(t, t.TempDir(), 1<<10), []byte("counter")
	must(t, s.Put(t.Context(), key, []byte("0")))
	var written atomic.Int64
	var done atomic.Bool
	var readers sync.WaitGroup
	defer readers.Wait()
	defer done.Store(true)
	for _, read := range []func() ([]byte, error){
		func() ([]byte, error) { value, _, err := s.Get(key); return value, err },
		func() ([]byte, error) {
			for r, err := range s.Range(key, nil) {
				return slices.Clone(r.Value), err
			}
			return nil, nil
		},
	} {
		readers.Go(func() {
			for !done.Load() {
				least := written.Load()
				value, err := read()
				if n, parseErr := strconv.ParseInt(string(value), 10, 64); err != nil || parseErr != nil || n < least {
					t.Errorf("read %q, %v after %d was written", value, err, least)
					return
				}
			}
		})
	}
	for n := range int64(200) {
		must(t, s.Put(t.Context(), key, strconv.AppendInt(nil, n, 10)))
		written.Store(n)
	}
}
