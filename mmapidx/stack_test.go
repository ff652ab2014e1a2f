package mmapidx_test

import (
	"errors"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// checkSnapshot makes every kind of call, and expects an error from each or else the given value.
func checkSnapshot(t *testing.T, snap *mmapidx.Snapshot, value string, want error) {
	t.Helper()
	keys, values := [][]byte{key(1)}, make([][]byte, 1)
	got, _, getErr := snap.Get(keys[0])
	copied, _, copyErr := snap.AppendGet(nil, keys[0])
	batchErr := snap.GetBatch(keys, values)
	for i, err := range []error{
		verdict(string(got) == value, getErr), verdict(string(copied) == value, copyErr), verdict(string(values[0]) == value, batchErr),
		count(snap.Values(keys[0]), 1)(), count(snap.Scan(reader.Bounds{}), keyCount)(),
	} {
		if !errors.Is(err, want) {
			t.Errorf("call %d gives %v, want %v", i, err, want)
		}
	}
}

func checkMapped(t *testing.T, path string, want bool) {
	t.Helper()
	if runtime.GOOS != "linux" {
		return
	}
	mappings, err := os.ReadFile("/proc/self/maps")
	must(t, err)
	if strings.Contains(string(mappings), path) != want {
		t.Errorf("the file should be mapped: %v", want)
	}
}

func TestSnapshotKeepsItsFiles(t *testing.T) {
	path := writeMap(t, newPath(t), "old", nil)
	older, newer := open(t, path, nil), open(t, writeMap(t, newPath(t), "new", nil), nil)
	stack, err := mmapidx.NewStack(newer, older)
	must(t, err)
	before, err := stack.Snapshot()
	must(t, err)
	held, _, err := before.Get(key(2))
	must(t, errors.Join(err, older.Close(), stack.Swap(newer)))
	after, err := stack.Snapshot()
	must(t, err)
	if err := stack.Swap(newer, older); !errors.Is(err, mmapidx.ErrClosed) {
		t.Errorf("a swap to a closed index gives %v", err)
	}
	if value, _, err := stack.AppendGet(nil, key(2)); err != nil || string(value) != "new" {
		t.Errorf("the stack has %q, %v", value, err)
	}
	must(t, errors.Join(stack.Close(), newer.Close()))

	runtime.GC()
	checkSnapshot(t, before, "old", nil)
	checkSnapshot(t, after, "new", nil)
	if checkMapped(t, path, true); string(held) != "old" {
		t.Errorf("a slice from before the swap holds %q", held)
	}
	before.Release()
	before.Release()
	checkMapped(t, path, false)
	checkSnapshot(t, before, "old", mmapidx.ErrClosed)
	checkSnapshot(t, after, "new", nil)
	after.Release()

	_, snapErr := stack.Snapshot()
	_, _, getErr := stack.AppendGet(nil, key(2))
	for i, err := range []error{snapErr, getErr, stack.Swap(), stack.Close()} {
		if !errors.Is(err, mmapidx.ErrClosed) {
			t.Errorf("call %d on a closed stack gives %v", i, err)
		}
	}
}

func TestStackLookupsAllocateNothing(t *testing.T) {
	ix := open(t, writeMap(t, newPath(t), "v", nil), nil)
	stack, err := mmapidx.NewStack(ix, ix)
	must(t, err)
	defer stack.Close()
	snap, err := stack.Snapshot()
	must(t, err)
	defer snap.Release()
	keys, values, buf := [][]byte{key(1), key(-1)}, make([][]byte, 2), make([]byte, 0, 8)
	n := testing.AllocsPerRun(10, func() {
		_, _, err1 := snap.Get(keys[1])
		_, _, err2 := stack.AppendGet(buf, keys[0])
		must(t, errors.Join(err1, err2, snap.GetBatch(keys, values)))
	})
	if n != 0 {
		t.Errorf("lookups allocate %v times", n)
	}
}
