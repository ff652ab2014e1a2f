package writer_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/writer"
)

// checkSize finishes a writer, and fails unless Size was near to the file's size and is now exact.
func checkSize(t *testing.T, name string, w finisher, out *bytes.Buffer, tolerance float64) {
	t.Helper()
	foretold := w.Size()
	must(t, w.Finish(t.Context()))
	const padding = 200 // which varies by that much between the smallest files
	actual := int64(out.Len())
	t.Logf("%s: %.3f", name, float64(foretold)/float64(actual))
	if off := max(foretold-actual, actual-foretold); float64(off-padding) > tolerance*float64(actual) || w.Size() != actual {
		t.Errorf("%s: Size was %d and then %d, for a file of %d bytes", name, foretold, w.Size(), actual)
	}
}

// orders returns records in key order, whose keys share prefixes and whose values compress.
func orders(n int) (entries []entry) {
	r := rand.New(rand.NewPCG(3, 3))
	for i := range n {
		entries = append(entries, entry{
			key:   fmt.Sprintf("customer/%06d/order/%d", i/5, i%5*1000+r.IntN(1000)),
			value: fmt.Sprintf(`{"total":%d,"note":"%s"}`, r.IntN(1e6), strings.Repeat("urgent ", r.IntN(6))),
		})
	}
	return byKey(entries)
}

func TestSizeOfMaps(t *testing.T) {
	for _, n := range []int{0, 100, 30_000} {
		entries := orders(n)
		for _, layout := range layouts {
			for _, compression := range compressions {
				var out bytes.Buffer
				w, err := writer.New(&out, &writer.Options{Layout: layout, Compression: compression})
				must(t, err)
				for i := range entries {
					addAll(t, w, entries[i:i+1])
					w.Size()
				}
				checkSize(t, fmt.Sprint(n, " ", layout, " ", compression), w, &out, 0.15)
			}
		}
	}
}

func TestSizeChangesNoByte(t *testing.T) {
	entries := randomEntries(1, 20_000, 15_000)
	opts := &writer.Options{OnDuplicate: writer.KeepAll, MemoryLimit: 1 << 20}
	var out bytes.Buffer
	w, err := writer.New(&out, opts)
	must(t, err)
	for some := range slices.Chunk(entries, 50) {
		addAll(t, w, some)
		w.Size()
	}
	if checkSize(t, "skewed values in no order", w, &out, 0.15); !bytes.Equal(out.Bytes(), buildMap(t, entries, opts)) {
		t.Error("the file differs from one whose size was never asked for")
	}
}

func TestSizeOfTheOtherKinds(t *testing.T) {
	for _, n := range []uint64{0, 100, 100_000} {
		each := func(add func(key []byte, i uint64) error) {
			for i := range n {
				must(t, add(binary.BigEndian.AppendUint64(nil, i), i))
			}
		}
		for _, step := range []uint64{1, 1 << 40} {
			var out bytes.Buffer
			w, err := writer.NewIntMap(&out, nil)
			must(t, err)
			each(func(_ []byte, i uint64) error { return w.Add(i*step, i%step) })
			checkSize(t, fmt.Sprint(n, " in an intmap, ", step, " apart"), w, &out, 0.01)
		}
		for name, opts := range map[string]writer.Options{"plain": {}, "values": {FingerprintBits: 8}, "alpha": {Alpha: 0.8}, "compact": {Compact: true}} {
			var out bytes.Buffer
			w, err := writer.NewLocator(&out, &opts)
			must(t, err)
			if name == "values" {
				each(w.AddValue)
			} else {
				each(func(key []byte, _ uint64) error { return w.Add(key) })
			}
			checkSize(t, fmt.Sprint(n, " in a locator, ", name), w, &out, 0.1)
		}
		for name, opts := range map[string]writer.Options{"plain": {}, "strict": {FalsePositiveRate: 1e-6}, "compact": {Compact: true}} {
			var out bytes.Buffer
			w, err := writer.NewFilter(&out, &opts)
			must(t, err)
			each(func(key []byte, _ uint64) error { return w.Add(key) })
			checkSize(t, fmt.Sprint(n, " in a filter, ", name), w, &out, 0.1)
		}
	}
}

func TestSetMetadata(t *testing.T) {
	given := map[string]string{"a": "1", "b": "1"}
	long := strings.Repeat("x", 9<<20)
	for _, kind := range kinds {
		w, path := started(t, kind, 10, &writer.Options{Metadata: given})
		before := w.Size()
		// A value that has been replaced no longer counts against the limit.
		must(t, errors.Join(w.SetMetadata("b", long), w.SetMetadata("b", long)))
		if grown := w.Size() - before; grown != int64(len(long))-1 {
			t.Errorf("%v: Size grew by %d", kind, grown)
		}
		must(t, errors.Join(w.SetMetadata("b", "2"), w.SetMetadata("c", "3"), w.Finish(t.Context())))
		if w.SetMetadata("d", "4") == nil {
			t.Errorf("%v: a finished writer takes metadata", kind)
		}
		if got := fmt.Sprint(metadataOf(t, path), given); got != "map[a:1 b:2 c:3] map[a:1 b:1]" {
			t.Errorf("%v: the file's metadata and the caller's are %s", kind, got)
		}
	}
	w, _ := started(t, format.Map, 0, nil)
	must(t, w.SetMetadata("a", long))
	if err := w.SetMetadata("b", long); !errors.Is(err, writer.ErrOption) || !errors.Is(w.Finish(t.Context()), err) {
		t.Errorf("18 MiB of metadata gives %v", err)
	}
}

func metadataOf(t *testing.T, path string) map[string]string {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	f, err := container.Open(data, false)
	must(t, err)
	metadata, err := f.ReadMetadata()
	must(t, err)
	return metadata
}

func TestNoSync(t *testing.T) {
	for _, noSync := range []bool{false, true} {
		w, path := started(t, format.Map, 10, &writer.Options{NoSync: noSync})
		var syncs int
		restore := failpoint.Inject(func(op string) error {
			syncs += strings.Count(op, "sync")
			return nil
		})
		err := w.Finish(t.Context())
		restore()
		must(t, err)
		data, err := os.ReadFile(path)
		if must(t, err); infoOf(t, data).Keys != 10 || noSync && syncs != 0 || !noSync && syncs != 2 {
			t.Errorf("with NoSync %v there were %d syncs, and the file is %+v", noSync, syncs, infoOf(t, data))
		}
	}
}
