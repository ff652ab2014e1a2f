package naive

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// contents is a fixture's JSON, which fixtures/README.md describes.
type contents struct {
	Kind, Layout, Compression string
	Keys                      uint64
	Metadata                  map[string]string
	Lookups                   []struct {
		Key, State string
		Values     []string
	}
	Records []hexRecord
}

type hexRecord struct {
	Key, Value string
	Deleted    bool
}

// A lookupFunc answers as the JSON does.
type lookupFunc func(key []byte) (state string, values []string)

func TestFixtures(t *testing.T) {
	paths, err := filepath.Glob("../fixtures/*.idx")
	if err != nil {
		t.Fatal(err)
	}
	tried, met := map[string]int{}, map[string][]byte{}
	for _, path := range paths {
		var want contents
		if err := json.Unmarshal(readFile(t, strings.TrimSuffix(path, "idx")+"json"), &want); err != nil {
			t.Fatal(err)
		}
		for _, l := range want.Lookups {
			tried[want.Kind+" "+l.State]++
		}
		t.Run(filepath.Base(path), func(t *testing.T) {
			err := try(func() {
				f := openFile(readFile(t, path))
				maps.Copy(met, f.sections)
				checkFixture(t, f, want)
			})
			if err != nil {
				t.Fatal(err)
			}
		})
	}
	t.Log(len(paths), "fixtures; lookups:", tried)
	for _, name := range sectionNames {
		if met[name] == nil {
			t.Errorf("no fixture has the section %s", name)
		}
	}
	for _, kind := range kindNames {
		if tried[kind+" present"] == 0 || tried[kind+" absent"] == 0 {
			t.Errorf("no %s fixtures with both present and absent keys", kind)
		}
	}
}

func checkFixture(t *testing.T, f file, want contents) {
	if f.kind != want.Kind || !maps.Equal(f.metadata(), want.Metadata) {
		t.Fatalf("a %s with metadata %q, want a %s with %q", f.kind, f.metadata(), want.Kind, want.Metadata)
	}
	keys, lookup := openKind(f)
	if keys != want.Keys {
		t.Errorf("%d keys, want %d", keys, want.Keys)
	}
	// Of compressed values, this reader can tell only how many there are.
	compressed := f.kind == "map" && want.Compression != "none"
	for _, l := range want.Lookups {
		state, values := lookup(unhex(t, l.Key))
		if state != l.State || len(values) != len(l.Values) || !compressed && !slices.Equal(values, l.Values) {
			t.Errorf("key %q is %s %q, want %s %q", l.Key, state, values, l.State, l.Values)
		}
	}
	switch f.kind {
	case "map":
		checkMap(t, openMap(f), want)
	case "intmap":
		for _, r := range want.Records {
			if _, values := lookup(unhex(t, r.Key)); !slices.Equal(values, []string{r.Value}) {
				t.Errorf("key %s has %q, want %s", r.Key, values, r.Value)
			}
		}
	}
}

func openKind(f file) (keys uint64, lookup lookupFunc) {
	switch f.kind {
	case "map":
		m := openMap(f)
		return m.keys, func(key []byte) (string, []string) { return mapAnswer(m.lookup(key)) }
	case "intmap":
		m := openIntmap(f)
		return m.keys, func(key []byte) (string, []string) {
			return numberAnswer(m.lookup(binary.BigEndian.Uint64(key)))
		}
	case "locator":
		l := openLocator(f)
		return l.keys, func(key []byte) (string, []string) { return numberAnswer(l.lookup(key)) }
	}
	if len(f.sections["fuse"]) > 0 {
		z := openCompactFilter(f)
		return z.keys, filterLookup(z.passes)
	}
	b := openFilter(f)
	return b.keys, filterLookup(b.passes)
}

func filterLookup(passes func(key []byte) bool) lookupFunc {
	return func(key []byte) (string, []string) {
		if passes(key) {
			return "present", nil
		}
		return "absent", nil
	}
}

// The JSON has a sample of the keys, which few bumped ones are among. This
// fixture's keys are known, so all of them can be tried.
func TestCompactLocatorGivesEachKeyASlot(t *testing.T) {
	err := try(func() {
		l := openLocator(openFile(readFile(t, "../fixtures/locator-compact.idx")))
		taken := make([]bool, l.keys)
		for i := range l.keys {
			slot, ok := l.lookup(fmt.Appendf(nil, "k%d", i))
			if !ok || taken[slot] {
				t.Fatalf("key %d gives slot %d and %v", i, slot, ok)
			}
			taken[slot] = true
		}
		if l.s <= 32 {
			t.Errorf("%d bumped keys need only one mark", l.s)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
}

func mapAnswer(found []record) (state string, values []string) {
	if len(found) == 0 {
		return "absent", nil
	}
	if found[0].deleted {
		return "deleted", nil
	}
	for _, r := range found {
		values = append(values, hex.EncodeToString(r.value))
	}
	return "present", values
}

func numberAnswer(n uint64, ok bool) (state string, values []string) {
	if !ok {
		return "absent", nil
	}
	return "present", []string{fmt.Sprintf("%016x", n)}
}

// checkMap holds a map's listing against its params, its lookups and the JSON.
func checkMap(t *testing.T, m *mapFile, want contents) {
	layout := []string{"sorted", "arrival", "inline", "packed"}[m.layout]
	compression := []string{"none", "fast", "small"}[m.compression]
	if layout != want.Layout || compression != want.Compression {
		t.Errorf("%s and %s, want %s and %s", layout, compression, want.Layout, want.Compression)
	}

	var listed []hexRecord
	var tombstones, keyBytes, valueBytes uint64
	for _, r := range m.list() {
		listed = append(listed, hexRecord{hex.EncodeToString(r.key), hex.EncodeToString(r.value), r.deleted})
		keyBytes += length(r.key)
		valueBytes += length(r.value)
		if r.deleted {
			tombstones++
		}
		if !slices.ContainsFunc(m.lookup(r.key), func(found record) bool { return bytes.Equal(found.value, r.value) }) {
			t.Errorf("a lookup of %q misses its listed value %q", r.key, r.value)
		}
	}
	if uint64(len(listed)) != m.recordCount || tombstones != m.tombstones || keyBytes != m.keyBytes {
		t.Errorf("listed %d records, %d tombstones and %d key bytes, want %d, %d and %d",
			len(listed), tombstones, keyBytes, m.recordCount, m.tombstones, m.keyBytes)
	}
	if m.heads != nil {
		checkSeeks(t, m)
	}
	if compression != "none" {
		return
	}
	if valueBytes != m.valueBytes {
		t.Errorf("listed %d value bytes, want %d", valueBytes, m.valueBytes)
	}
	if m.layout == inline {
		slices.SortStableFunc(listed, func(a, b hexRecord) int { return cmp.Compare(a.Key, b.Key) })
	}
	if want.Records != nil && !slices.Equal(listed, want.Records) {
		t.Errorf("listed %v, want %v", listed, want.Records)
	}
}

// checkSeeks holds the search tree against the listing. Each key, and the least
// key above it, must lead to a stretch that begins at or before its place.
func checkSeeks(t *testing.T, m *mapFile) {
	stretches := map[uint64]bool{}
	all := m.list()
	all = slices.CompactFunc(all, func(a, b record) bool { return bytes.Equal(a.key, b.key) })
	for i, r := range all {
		stretches[m.stretch(r.key)] = true
		if got, ok := m.seek(r.key); !ok || !bytes.Equal(got.key, r.key) || !bytes.Equal(got.value, r.value) {
			t.Errorf("a seek of %q gives %q", r.key, got.key)
		}
		if got, ok := m.seek(append(r.key, 0)); ok != (i+1 < len(all)) || ok && !bytes.Equal(got.key, all[i+1].key) {
			t.Errorf("a seek past %q gives %q", r.key, got.key)
		}
	}
	if len(stretches) < 2 {
		t.Error("the search tree leads every key to one stretch")
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func unhex(t *testing.T, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return b
}
