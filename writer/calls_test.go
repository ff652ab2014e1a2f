package writer_test

import (
	"bytes"
	"context"
	"errors"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

var errPanic = errors.New("the caller's own panic")

// checkPanics fails unless f panics with errPanic.
func checkPanics(t *testing.T, f func()) {
	t.Helper()
	defer func() {
		if got, _ := recover().(error); !errors.Is(got, errPanic) {
			t.Errorf("the callback's panic became %v", got)
		}
	}()
	f()
}

// Each way to end a build from its progress callback is tried at each report in turn.
func TestCallsFromProgress(t *testing.T) {
	for mention, call := range map[string]func(anyWriter){
		"aborted":        func(w anyWriter) { w.Abort() },
		"one at a":       func(w anyWriter) { _ = w.add(1 << 40) },
		"a callback":     func(w anyWriter) { _ = w.Finish(t.Context()) },
		errPanic.Error(): func(anyWriter) { panic(errPanic) },
	} {
		for _, kind := range kinds {
			for last, reports := 1, 1; reports >= last-1; last++ {
				var w anyWriter
				var path string
				reports = 0
				// So many keys take the log's memory off the heap.
				w, path = started(t, kind, 60_000, &writer.Options{NoSync: true, Progress: func(writer.Progress) {
					if reports++; w.Size() > 0 && reports == last {
						call(w)
					}
				}})
				err := func() (err error) {
					defer func() {
						if panicked, ok := recover().(error); ok {
							err = panicked
						}
					}()
					return w.Finish(t.Context())
				}()
				if reports < last && last > 1 {
					must(t, err)
					break
				}
				if err == nil || !strings.Contains(err.Error(), mention) {
					t.Fatalf("%v, at report %d: the error is %v; want one that mentions %q", kind, last, err, mention)
				}
				checkFolder(t, filepath.Dir(path), untouched)
			}
		}
	}
}

func TestPanicsInAMergeAreTheCallers(t *testing.T) {
	input := buildMap(t, numbered(10), nil)
	inputs := save(t, input)
	var kept *writer.Versions
	for _, opts := range []writer.MergeOptions{
		{Options: writer.Options{Progress: func(writer.Progress) { panic(errPanic) }}},
		{Resolve: func(v *writer.Versions) error { kept = v; panic(errPanic) }},
	} {
		checkPanics(t, func() { _ = writer.Merge(t.Context(), inputs[0], inputs, &opts) })
		checkFolder(t, filepath.Dir(inputs[0]), map[string]string{"0.idx": string(input)})
	}
	for range kept.All() {
		t.Error("a Versions gives records after its merge")
	}
}

func TestAddFromTwoGoroutines(t *testing.T) {
	for _, kind := range kinds {
		w, path := started(t, kind, 0, &writer.Options{MemoryLimit: 1 << 20})
		// The second goroutine comes during the Add that first spills.
		var second error
		var once sync.Once
		restore := failpoint.Inject(func(string) error {
			once.Do(func() {
				var other sync.WaitGroup
				other.Go(func() { second = w.add(0) })
				other.Wait()
			})
			return nil
		})
		for key := uint64(1e9); key < 2e9 && w.add(key) == nil; key++ {
		}
		restore()
		if err := w.Finish(t.Context()); err == nil || !errors.Is(second, err) || !strings.Contains(err.Error(), "second goroutine") {
			t.Errorf("%v: the errors are %v and %v", kind, second, err)
		}
		checkFolder(t, filepath.Dir(path), untouched)
	}
}

// hookedBuffer calls a function at each write.
type hookedBuffer struct {
	bytes.Buffer
	hook func()
}

func (b *hookedBuffer) Write(p []byte) (int, error) {
	b.hook()
	return b.Buffer.Write(p)
}

// A build to an io.Writer fails exactly if its output is not a whole file.
func TestStoppingDuringAWrite(t *testing.T) {
	for _, valueLen := range []int{1, 5 << 20} {
		for _, abort := range []bool{false, true} {
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			out := &hookedBuffer{hook: stop}
			w, err := writer.New(out, nil)
			if must(t, err); abort {
				out.hook = w.Abort
			}
			must(t, w.Add(nil, make([]byte, valueLen)))
			err = w.Finish(ctx)
			if _, openErr := reader.New(out.Bytes(), nil); (err == nil) != (valueLen == 1) || (err == nil) != (openErr == nil) {
				t.Errorf("with a value of %d bytes, Finish gives %v and opening %v", valueLen, err, openErr)
			}
		}
	}
}
