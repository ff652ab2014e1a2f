package lsm

import (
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
	"github.com/dovetail/dovetail/internal/failpoint"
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
				deepest = max(deepest, len(s.segments))
			}
			must(t, errors.Join(s.Flush(ctx), s.Compact(ctx)))
			m.check(t, s, nil, nil, nil)
			if info := s.segments[0].index.Info(); len(s.segments) != 1 || info.Records != uint64(len(m)) {
				t.Errorf("%d records in the first of %d segments, want %d in one", info.Records, len(s.segments), len(m))
			}
			if deepest < 3 || deepest > 10 {
				t.Errorf("the stack was up to %d deep", deepest)
			}
		})
	}
}

func TestTombstonesOutliveAPartialCompaction(t *testing.T) {
	ctx, s := t.Context(), open(t, t.TempDir(), 1)
	must(t, errors.Join(s.Put(ctx, []byte("a"), nil), s.Delete(ctx, []byte("a")), s.Put(ctx, []byte("b"), nil), s.compact(ctx, 1)))
	model{"b": ""}.check(t, s, nil, nil, nil)
}

// Each file operation of a flush and its compaction fails in turn. A copy of the folder from that
// moment stands for a crash.
func TestFailuresAndCrashes(t *testing.T) {
	errDisk, ctx := errors.New("no space left"), t.Context()
	for n := int64(1); ; n++ {
		dir, crashed := t.TempDir(), t.TempDir()
		s, m := open(t, dir, 1), model{"a": "1", "b": "1", "c": "1"}
		for key, value := range m {
			must(t, s.Put(ctx, []byte(key), []byte(value)))
		}
		var count atomic.Int64
		restore := failpoint.Inject(func(string) error {
			if count.Add(1) != n {
				return nil
			}
			if err := os.CopyFS(crashed, os.DirFS(dir)); err != nil {
				t.Error(err)
			}
			return errDisk
		})
		err := s.Delete(ctx, []byte("a"))
		if restore(); count.Load() < n {
			if err != nil || len(s.segments) != 1 {
				t.Fatalf("with no failure: %v, and %d segments", err, len(s.segments))
			}
			return
		} else if !errors.Is(err, errDisk) {
			t.Fatalf("failure %d gave %v", n, err)
		}

		recovered := open(t, crashed, 1)
		m.check(t, recovered, []byte("b"), nil, nil) // "a" may have either state
		if files, _ := os.ReadDir(crashed); len(files) != len(recovered.segments)+1 {
			t.Errorf("failure %d leaves %v for %d segments", n, files, len(recovered.segments))
		}
		delete(m, "a")
		m.check(t, s, nil, nil, nil)
		must(t, s.Close())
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
