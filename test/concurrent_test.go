package test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

const readers = 6

// readOnce reads an index that may go away at any moment, in the way numbered way. A slice dies
// with its mapping, so of a map's values it compares only copies, and of the others their lengths.
func readOnce(ctx context.Context, ix harness.Index, want *harness.Contents, way int) (o harness.Outcome) {
	note := func(call string, right bool, err error) {
		if err != nil {
			o.Errors = append(o.Errors, err)
		} else if !right {
			o.Wrong = fmt.Errorf("wrong answer from %s", call)
		}
	}
	table, isMap := ix.(harness.Table)
	switch {
	case way%5 == 4:
		note("Verify", true, ix.Verify(ctx))
	case !isMap:
		return want.Check(ix, way)
	case way%5 == 3:
		var n int
		var err error
		for _, err = range table.Scan(reader.Bounds{Deleted: true}) {
			n++
		}
		note("Scan", n == len(want.Records), err)
	default:
		for _, l := range want.Lookups {
			value, values, ok, err := []byte(nil), make([][]byte, 1), false, error(nil)
			switch way % 5 {
			case 0:
				value, ok, err = table.AppendGet(nil, l.Key)
				note("AppendGet", !ok || len(l.Values) > 0 && bytes.Equal(value, l.Values[0]), err)
			case 1:
				value, ok, err = table.Get(l.Key)
			case 2:
				err = table.GetBatch([][]byte{l.Key}, values)
				value, ok = values[0], values[0] != nil
			}
			note(fmt.Sprintf("lookup %d", way%5), ok == (len(l.Values) > 0) && (!ok || len(value) == len(l.Values[0])), err)
		}
	}
	return o
}

// disturb has many goroutines read an index, calls event among them, and lets each go on until
// it meets the error wanted. Nothing but that error and right answers may come.
func disturb(t *testing.T, ix harness.Index, want *harness.Contents, event func(), wantErr error) {
	var started, done sync.WaitGroup
	var happened atomic.Bool
	started.Add(readers)
	for first := range readers {
		done.Go(func() {
			started.Done()
			for way := first; ; way++ {
				after := happened.Load()
				outcome := readOnce(t.Context(), ix, want, way)
				if err := outcome.ErrBesides(wantErr); err != nil {
					t.Error(err)
					return
				}
				if after {
					if len(outcome.Errors) == 0 && way%5 == 4 {
						t.Errorf("Verify passes, where it should give %v", wantErr)
					} else if len(outcome.Errors) == 0 {
						continue
					}
					return
				}
				runtime.Gosched()
			}
		})
	}
	started.Wait()
	time.Sleep(rand.N(500 * time.Microsecond))
	event()
	happened.Store(true)
	done.Wait()
}

// eachOpenFile calls test many times for every kind, with a newly opened file of several pages.
func eachOpenFile(t *testing.T, test func(t *testing.T, ix harness.File, path string, want *harness.Contents)) {
	for _, r := range harness.EveryKind(600) {
		t.Run(r.Name, func(t *testing.T) {
			data, want := build(t, r, 20)
			for round := range scale(24, 8) {
				path := writeFile(t, data)
				opts := &mmapidx.Options{Pread: round%4 == 3, CacheSize: 16 << 10}
				ix, err := harness.OpenFile(r.Kind, path, opts)
				must(t, err)
				if round%4 == 1 {
					must(t, ix.Verify(t.Context())) // lookups then take their fastest path
				}
				test(t, ix, path, want)
			}
		})
	}
}

func TestConcurrentClose(t *testing.T) {
	eachOpenFile(t, func(t *testing.T, ix harness.File, _ string, want *harness.Contents) {
		disturb(t, ix, want, func() {
			second := make(chan error)
			go func() { second <- ix.Close() }()
			if a, b := ix.Close(), <-second; a != nil && b != nil || !errors.Is(errors.Join(a, b), mmapidx.ErrClosed) {
				t.Errorf("two calls of Close give %v and %v, want nil and ErrClosed", a, b)
			}
		}, mmapidx.ErrClosed)
		// Len alone works after Close.
		if o := want.Check(ix, 0); o.Right != 1 || o.ErrBesides(mmapidx.ErrClosed) != nil {
			t.Errorf("after Close, %d calls answer, and others give %v", o.Right, o.ErrBesides(mmapidx.ErrClosed))
		}
	})
}

func TestConcurrentTruncation(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not truncate a file that is mapped")
	}
	random := rand.New(rand.NewPCG(6, 6))
	eachOpenFile(t, func(t *testing.T, ix harness.File, path string, want *harness.Contents) {
		// Past a cut, whole pages fault, and the rest of the cut's own page reads as zeros.
		size := int64(len(readFile(t, path)))
		sizes := []int64{0, size - 1, random.Int64N(size), random.Int64N(size) &^ (harness.PageLen - 1)}
		newSize, lastPage := sizes[random.IntN(len(sizes))], (size-1)&^int64(os.Getpagesize()-1)
		// Nothing shows a cut inside the last page until the system has zeroed the rest of it, so that
		// one must not race: see docs/guarantees.md.
		if newSize > lastPage {
			must(t, os.Truncate(path, newSize))
		}
		disturb(t, ix, want, func() {
			if err := os.Truncate(path, newSize); err != nil {
				t.Error(err)
			}
		}, format.ErrCorrupt)
		must(t, ix.Close())
	})
}

// Pages pass their checksums in whatever order the readers meet them.
func TestConcurrentFirstTouch(t *testing.T) {
	for _, r := range harness.EveryKind(600) {
		data, want := build(t, r, 20)
		for _, b := range backends {
			ix, err := b.open(t, r.Kind, data)
			must(t, err)
			errs := make([]error, readers)
			var done sync.WaitGroup
			for i := range errs {
				done.Go(func() { errs[i] = want.Check(ix, 2*i).Err() })
			}
			done.Wait()
			must(t, errors.Join(append(errs, closeIndex(ix))...), r.Name, b.name)
		}
	}
}

// Each snapshot must be one generation of segments, whole, and its slices must stay readable while
// the stack moves on and every Index is closed.
func TestConcurrentStackSwaps(t *testing.T) {
	var paths [][2]string
	var wants []*harness.Contents
	for i, layout := range append(slices.Clone(harness.Layouts), format.Sorted) {
		files, want := twoSegments(t, 300, byte(i), writer.Options{Layout: layout, Compression: harness.Compressions[i*2%3]})
		paths, wants = append(paths, [2]string{writeFile(t, files[0]), writeFile(t, files[1])}), append(wants, want)
	}
	stack, err := mmapidx.NewStack()
	must(t, err)
	swap := func(n int) {
		older, err := mmapidx.Open(paths[n%len(paths)][0], &mmapidx.Options{Pread: n%7 == 6})
		must(t, err)
		newer, err := mmapidx.Open(paths[n%len(paths)][1], nil)
		must(t, err)
		must(t, errors.Join(stack.Swap(older, newer), older.Close(), newer.Close()))
	}
	swap(0)
	var done sync.WaitGroup
	var checked atomic.Int64
	for way := range readers {
		done.Go(func() {
			for ; ; way++ {
				if err := checkSnapshot(stack, wants, way); err != nil {
					if !errors.Is(err, errStackClosed) {
						t.Error(err)
					}
					return
				}
				checked.Add(1)
				runtime.Gosched()
			}
		})
	}
	defer done.Wait()
	defer stack.Close()
	for n := 1; (n < scale(300, 40) || checked.Load() < int64(scale(300, 40))) && !t.Failed(); n++ {
		if swap(n); n%50 == 0 {
			runtime.GC() // gives back the addresses of closed mappings, for new ones to take
		}
		runtime.Gosched()
	}
}

var errStackClosed = errors.New("the stack is closed")

func checkSnapshot(stack *mmapidx.Stack, generations []*harness.Contents, way int) error {
	snapshot, err := stack.Snapshot()
	if errors.Is(err, mmapidx.ErrClosed) {
		return errStackClosed
	} else if err != nil {
		return err
	}
	defer snapshot.Release()
	marked, _, err := snapshot.Get([]byte("k0"))
	if err != nil || len(marked) != 9 {
		return errors.Join(fmt.Errorf("k0 has the value %x", marked), err)
	}
	generation := marked[8]
	if err = generations[generation].CheckTable(snapshot, way).Err(); err == nil && marked[8] != generation {
		err = errors.New("a slice changed under its snapshot")
	}
	return err
}

func TestConcurrentRebuild(t *testing.T) {
	j := job{Path: writeFile(t, nil), Keys: 500, ValueLen: 20}
	must(t, j.run(t.Context()))
	want := harness.Model(format.Map, format.Sorted, j.allRecords(), 20)
	ix, err := mmapidx.Open(j.Path, nil)
	must(t, err)
	defer ix.Close()
	errs := make([]error, 4)
	var done sync.WaitGroup
	for i := range errs {
		other := j
		other.Keys = uint64(i)
		done.Go(func() { errs[i] = other.run(t.Context()) })
	}
	must(t, want.Check(ix, 0).Err(), "during the builds")
	done.Wait()
	must(t, errors.Join(want.Check(ix, 0).Err(), ix.Verify(t.Context())), "after the builds")
	// Windows may refuse to replace a file that is open.
	if runtime.GOOS != "windows" {
		must(t, errors.Join(errs...))
	}
	data := readFile(t, j.Path)
	holdsOnly(t, j.Path, data)
	last, err := reader.New(data, nil)
	must(t, err)
	if must(t, last.Verify(t.Context())); (last.Len() < j.Keys) != slices.Contains(errs, nil) {
		t.Errorf("the path has %d keys, after builds that gave %v", last.Len(), errs)
	}
}
