package writer_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/writer"
)

func namesIn(dir string) func(int) string {
	return func(n int) string { return filepath.Join(dir, fmt.Sprint("part-", n)) }
}

func TestSplitOutputsAreNearTheTarget(t *testing.T) {
	const target = 300 << 10
	inputs := save(t, buildMap(t, orders(40_000), &writer.Options{Metadata: map[string]string{"a": "1"}}))
	for i, layout := range layouts {
		opts := &writer.MergeOptions{Options: writer.Options{Layout: layout, Compression: compressions[i%3], NoSync: true}}
		paths, err := writer.MergeSplit(t.Context(), namesIn(t.TempDir()), target, inputs, opts)
		if must(t, err); len(paths) < 3 {
			t.Fatalf("%v: the outputs are %q", layout, paths)
		}
		for n, path := range paths {
			stat, err := os.Stat(path)
			must(t, err)
			if size := stat.Size(); size > target*115/100 || size < target*85/100 && n < len(paths)-1 || metadataOf(t, path)["a"] != "1" {
				t.Errorf("%v: output %d has %d bytes, and the metadata %v", layout, n, size, metadataOf(t, path))
			}
		}
	}
}

func TestFailedSplitLeavesNoOutput(t *testing.T) {
	input := buildMap(t, append(numbered(600), entry{key: "z", value: strings.Repeat("v", 3000)}), nil)
	inputs := save(t, input)
	dir := filepath.Dir(inputs[0])
	refused := func(ctx context.Context, pathOf func(int) string, target int64, want error) {
		t.Helper()
		if paths, err := writer.MergeSplit(ctx, pathOf, target, inputs, nil); !errors.Is(err, want) || paths != nil {
			t.Errorf("got %q and %v, want %v", paths, err, want)
		}
		checkFolder(t, dir, map[string]string{"0.idx": string(input)})
	}
	second := func(f func() string) func(int) string {
		return func(n int) string {
			if n == 1 {
				return f()
			}
			return namesIn(dir)(n)
		}
	}
	refused(t.Context(), namesIn(dir), 0, writer.ErrOption)
	refused(t.Context(), nil, 4000, writer.ErrOption)
	refused(t.Context(), namesIn(dir), 3000, writer.ErrTooLarge)
	refused(t.Context(), second(func() string { return inputs[0] }), 4000, fs.ErrExist)
	refused(t.Context(), second(func() string { return namesIn(dir)(0) }), 4000, fs.ErrExist)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	refused(ctx, second(func() string { cancel(); return namesIn(dir)(1) }), 4000, context.Canceled)

	checkPanics(t, func() { refused(t.Context(), second(func() string { panic(errPanic) }), 4000, nil) })
	checkFolder(t, dir, map[string]string{"0.idx": string(input)})

	// Each file operation fails in turn.
	errDisk := errors.New("no space left")
	operations, failing := 0, 0
	defer failpoint.Inject(func(string) error {
		if operations++; operations == failing {
			return errDisk
		}
		return nil
	})()
	paths, err := writer.MergeSplit(t.Context(), namesIn(t.TempDir()), 4000, inputs, nil)
	if must(t, err); len(paths) < 3 {
		t.Fatalf("the outputs are %q", paths)
	}
	for failing = operations; failing > 0; failing-- {
		operations = 0
		refused(t.Context(), namesIn(dir), 4000, errDisk)
	}
}
