package writer_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

var (
	layouts      = []format.Layout{format.Sorted, format.Arrival, format.Inline, format.Packed}
	compressions = []format.Compression{format.Uncompressed, format.Fast, format.Small}
)

// entry is a record that compares with ==.
type entry struct {
	key, value string
	deleted    bool
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func addAll(t testing.TB, w *writer.Writer, entries []entry) {
	t.Helper()
	for _, e := range entries {
		if e.deleted {
			must(t, w.Delete([]byte(e.key)))
		} else {
			must(t, w.Add([]byte(e.key), []byte(e.value)))
		}
	}
}

func buildMap(t testing.TB, entries []entry, opts *writer.Options) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := writer.New(&out, opts)
	must(t, err)
	addAll(t, w, entries)
	must(t, w.Finish(t.Context()))
	return out.Bytes()
}

// applyPolicy is the model of a writer: the entries that are kept, in the order added.
func applyPolicy(entries []entry, policy writer.DuplicatePolicy) (kept []entry) {
	winner := map[string]int{}
	for i, e := range entries {
		if _, seen := winner[e.key]; !seen || policy == writer.KeepLast {
			winner[e.key] = i
		}
	}
	for i, e := range entries {
		if policy == writer.KeepAll || winner[e.key] == i {
			kept = append(kept, e)
		}
	}
	return kept
}

func byKey(entries []entry) []entry {
	return slices.SortedStableFunc(slices.Values(entries), func(a, b entry) int { return strings.Compare(a.key, b.key) })
}

func collect(t testing.TB, records iter.Seq2[reader.Record, error]) (entries []entry) {
	t.Helper()
	for r, err := range records {
		must(t, err)
		entries = append(entries, entry{string(r.Key), string(r.Value), r.Deleted})
	}
	return entries
}

// checkMap compares a file with the entries that it should hold: before and after all of its
// pages have passed, and through an io.ReaderAt.
func checkMap(t testing.TB, data []byte, want []entry) {
	t.Helper()
	m, err := reader.New(data, nil)
	must(t, err)
	checkLookups(t, m, want)
	must(t, m.Verify(t.Context()))
	checkLookups(t, m, want)
	at, err := reader.NewAt(bytes.NewReader(data), int64(len(data)), &reader.Options{CacheSize: 1 << 20})
	must(t, err)
	if len(want) <= 5000 {
		checkLookups(t, at, want)
	}
	for _, m := range []*reader.Map{m, at} {
		got, want := collect(t, m.Scan(reader.Bounds{Deleted: true})), want
		if layout := m.Info().Layout; layout == format.Inline {
			got, want = byKey(got), byKey(want)
		} else if layout.Ordered() {
			want = byKey(want)
		}
		if !slices.Equal(got, want) {
			t.Fatalf("a scan gives %d records, which are not the %d wanted", len(got), len(want))
		}
	}
}

func checkLookups(t testing.TB, m *reader.Map, entries []entry) {
	t.Helper()
	model := map[string][]entry{}
	var live uint64
	for _, e := range entries {
		if model[e.key] = append(model[e.key], e); len(model[e.key]) == 1 && !e.deleted {
			live++
		}
	}
	if m.Len() != live {
		t.Fatalf("Len is %d, want %d", m.Len(), live)
	}
	keys := [][]byte{nil}
	for i, key := range slices.Sorted(maps.Keys(model)) {
		near := []byte(key + "\x00")
		if i%2 == 0 && key != "" {
			near = near[:len(key)]
			near[i/2%len(key)] ^= 0x80
		}
		keys = append(keys, []byte(key), near)
	}
	batch := make([][]byte, len(keys))
	must(t, m.GetBatch(keys, batch))
	for i, key := range keys {
		wantState, want := reader.Absent, model[string(key)]
		if len(want) > 0 {
			if wantState = reader.Present; want[0].deleted {
				wantState, want = reader.Deleted, nil
			}
		}
		var got []entry
		for value, err := range m.Values(key) {
			must(t, err)
			got = append(got, entry{key: string(key), value: string(value)})
		}
		value, state, err := m.Lookup(key)
		must(t, err)
		direct, ok, err := m.Get(key)
		must(t, err)
		copied, copiedOK, err := m.AppendGet([]byte(">"), key)
		must(t, err)
		found := wantState == reader.Present
		if state != wantState || ok != found || copiedOK != found || (value != nil) != found || (batch[i] != nil) != found ||
			!slices.Equal(got, want) || found && string(value) != want[0].value ||
			!bytes.Equal(direct, value) || !bytes.Equal(batch[i], value) || string(copied) != ">"+string(value) {
			t.Fatalf("key %.80q: %v with %d values, Get %.40q, batch %.40q; want %v with %d", key, state, len(got), direct, batch[i], wantState, len(want))
		}
	}
}

// randomEntries draws from a limited set of keys, so that some repeat. A key is either always
// deleted or never, which every policy but Reject accepts unless a tombstone repeats.
func randomEntries(seed uint64, n, distinct int) (entries []entry) {
	r := rand.New(rand.NewPCG(seed, uint64(n)))
	deleted := map[int]bool{}
	for len(entries) < n {
		id := r.IntN(distinct)
		e := entry{key: strings.Repeat("k", id%7*id%11*9%70) + fmt.Sprint(id)}
		switch {
		case id == 0:
			e.key = ""
		case id%13 == 1 && deleted[id]:
			continue
		case id%13 == 1:
			e.deleted, deleted[id] = true, true
		}
		if !e.deleted {
			e.value = strings.Repeat(fmt.Sprint(r.IntN(50), " "), r.IntN(6)*r.IntN(2)+r.IntN(100)/99*r.IntN(3000))
		}
		entries = append(entries, e)
	}
	return entries
}

func numbered(n int) (entries []entry) {
	for i := range n {
		entries = append(entries, entry{key: fmt.Sprint(i), value: fmt.Sprint(3 * i)})
	}
	return entries
}

// narrowHasher reads only a key's first four bytes, which makes keys share hashes at will.
func narrowHasher(t testing.TB) *keyhash.Hasher {
	h, err := keyhash.New(0, keyhash.Window{Offset: 0, Width: 4})
	must(t, err)
	return h
}

// crowding returns n keys whose full hashes begin with so many zero bits.
func crowding(n, zeros int) (entries []entry) {
	var h keyhash.Hasher
	var key [8]byte
	for i := uint64(0); len(entries) < n; i++ {
		if binary.LittleEndian.PutUint64(key[:], i); h.Hash(key[:])>>(64-zeros) == 0 {
			entries = append(entries, entry{key: string(key[:]), value: fmt.Sprint(i)})
		}
	}
	return entries
}

// synthetic returns keys that are constant but for random letters in bytes 32 to 39.
func synthetic(n, length int) (entries []entry) {
	r := rand.New(rand.NewPCG(7, 7))
	key := bytes.Repeat([]byte("."), length)
	for range n {
		for i := 32; i < 40; i++ {
			key[i] = byte('a' + r.IntN(26))
		}
		entries = append(entries, entry{key: string(key), value: "v"})
	}
	return applyPolicy(entries, writer.KeepFirst)
}
