package reader_test

import (
	"bytes"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// entry is a record that compares with ==.
type entry struct {
	key, value string
	deleted    bool
}

func entryOf(r reader.Record) entry { return entry{string(r.Key), string(r.Value), r.Deleted} }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func build(t testing.TB, entries []entry, opts writer.Options) []byte {
	t.Helper()
	var out bytes.Buffer
	opts.OnDuplicate = writer.KeepAll
	w, err := writer.New(&out, &opts)
	must(t, err)
	for _, e := range entries {
		if e.deleted {
			must(t, w.Delete([]byte(e.key)))
		} else {
			must(t, w.Add([]byte(e.key), []byte(e.value)))
		}
	}
	must(t, w.Finish(t.Context()))
	return out.Bytes()
}

// bothWays opens a map in memory, and behind an io.ReaderAt with a cache of a few pages.
func bothWays(t testing.TB, data []byte) []*reader.Map {
	t.Helper()
	inMemory, err := reader.New(data, nil)
	must(t, err)
	at, err := reader.NewAt(bytes.NewReader(data), int64(len(data)), &reader.Options{CacheSize: 16 << 10})
	must(t, err)
	return []*reader.Map{inMemory, at}
}

// randomKey is short and from a small alphabet, so that keys are often equal or prefixes of each other.
func randomKey(r *rand.Rand) string {
	key := make([]byte, r.IntN(7))
	for i := range key {
		key[i] = "\x00ab\xff"[r.IntN(4)]
	}
	return string(key)
}

// sortedEntries returns the records of about n keys: tombstones, single values and many.
func sortedEntries(r *rand.Rand, n int) (entries []entry) {
	keys := make([]string, n)
	for i := range keys {
		keys[i] = randomKey(r)
	}
	slices.Sort(keys)
	for _, key := range slices.Compact(keys) {
		values := []int{0, 1, 1, 1, 1, 2}[r.IntN(6)] + r.IntN(100)/99*150
		if values == 0 {
			entries = append(entries, entry{key: key, deleted: true})
		}
		for range values {
			entries = append(entries, entry{key: key, value: strings.Repeat(fmt.Sprint(r.Uint32()), r.IntN(4)+r.IntN(200)/199*900)})
		}
	}
	return entries
}

func randomBounds(r *rand.Rand) reader.Bounds {
	maybe := func() []byte {
		if key := randomKey(r); r.IntN(2) == 0 {
			return []byte(key[:min(len(key), 3)])
		}
		return nil
	}
	return reader.Bounds{From: maybe(), To: maybe(), Prefix: maybe(), Deleted: r.IntN(2) == 0}
}

// within is the model of a scan.
func within(entries []entry, b reader.Bounds) []entry {
	return slices.DeleteFunc(slices.Clone(entries), func(e entry) bool {
		return e.key < string(b.From) || b.To != nil && e.key >= string(b.To) || !strings.HasPrefix(e.key, string(b.Prefix)) || e.deleted && !b.Deleted
	})
}

func checkScan(t *testing.T, records iter.Seq2[reader.Record, error], want []entry) {
	t.Helper()
	var got []entry
	for r, err := range records {
		must(t, err)
		got = append(got, entryOf(r))
	}
	if !slices.Equal(got, want) {
		t.Fatalf("the scan gives %d records, which are not the %d wanted", len(got), len(want))
	}
	for r, err := range records { // a second time, and stopping early
		if err != nil || entryOf(r) != want[0] {
			t.Fatalf("a second scan starts at %q", r.Key)
		}
		break
	}
}
