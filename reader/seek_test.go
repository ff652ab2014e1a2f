package reader_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

// keyShapes are sets of sorted keys that strain the search tree and the packed layout.
func keyShapes() map[string][]entry {
	r := rand.New(rand.NewPCG(6, 6))
	shapes := map[string][]entry{}
	for name, key := range map[string]func() string{
		"short":        func() string { return randomKey(r) + randomKey(r) },
		"folders":      func() string { return fmt.Sprintf("/usr/share/%09d/%012d/%d", r.IntN(5), r.IntN(30), r.IntN(1000)) },
		"zeros":        func() string { return strings.Repeat("\x00", r.IntN(40)) + randomKey(r) },
		"long prefix":  func() string { return strings.Repeat("p", 250) + fmt.Sprint(r.IntN(1e8)) },
		"longer still": func() string { return strings.Repeat("p", 600*r.IntN(2)) + fmt.Sprint(r.IntN(1e8)) },
	} {
		keys := make([]string, 6000)
		for i := range keys {
			keys[i] = key()
		}
		slices.Sort(keys)
		for i, key := range slices.Compact(keys) {
			shapes[name] = append(shapes[name], entry{key: key, value: fmt.Sprint(i)})
		}
	}
	return shapes
}

func TestSeekFindsEveryGap(t *testing.T) {
	for name, entries := range keyShapes() {
		for _, layout := range orderedLayouts {
			for _, m := range bothWays(t, build(t, entries, writer.Options{Layout: layout})) {
				must(t, m.Verify(t.Context()))
				c, err := m.Cursor()
				must(t, err)
				for i := 0; i < len(entries); i += 3 {
					key := entries[i].key
					checkHit(t, m, entries[i])
					for _, key := range []string{key, key + "\x00", key[:max(len(key)-1-i%9, 0)]} {
						at, _ := slices.BinarySearchFunc(entries, key, func(e entry, key string) int { return strings.Compare(e.key, key) })
						if ok := c.Seek([]byte(key)); ok != (at < len(entries)) || ok && entryOf(c.Record()) != entries[at] {
							t.Fatalf("%s, %v: Seek(%q) comes to %q, %v", name, layout, key, c.Record().Key, c.Err())
						}
					}
				}
			}
		}
	}
}

func TestReadsForASeek(t *testing.T) {
	for _, valueLen := range []int{8, 300, 20_000} {
		entries := keyShapes()["folders"][:min(5000, 5_000_000/valueLen)]
		for i := range entries {
			entries[i].value = strings.Repeat("v", valueLen+i%7)
		}
		for _, layout := range orderedLayouts {
			s := &source{data: build(t, entries, writer.Options{Layout: layout})}
			for i := 0; i < len(entries)-1; i += 1 + len(entries)/150 {
				c, err := s.open(t, &reader.Options{PreloadIndex: true}).Cursor()
				must(t, err)
				s.reads, s.bytes = 0, 0
				if !c.Seek([]byte(entries[i].key+"x"[:i%2])) || s.reads > 3 || s.bytes > valueLen+32<<10 {
					t.Fatalf("%v, values of %d bytes: a seek takes %d reads of %d bytes, %v", layout, valueLen, s.reads, s.bytes, c.Err())
				}
			}
		}
	}
}

func TestLargeValueLeavesOthersAlone(t *testing.T) {
	entries := numbered(2001)
	entries[2000].value = string(make([]byte, 16<<20))
	for _, layout := range []format.Layout{format.Sorted, format.Arrival, format.Inline, format.Packed} {
		s := &source{data: build(t, entries, writer.Options{Layout: layout})}
		s.data[len(s.data)/2] ^= 1 // in the large value
		m := s.open(t, &reader.Options{PreloadIndex: true})
		s.bytes = 0
		for range 100 {
			checkHit(t, m, entries[1999])
		}
		if s.bytes > 16<<10 {
			t.Errorf("%v: 100 lookups of one small record read %d bytes", layout, s.bytes)
		}
		if _, _, err := m.Get([]byte(entries[2000].key)); !errors.Is(err, format.ErrCorrupt) {
			t.Errorf("%v: the damaged value gives %v", layout, err)
		}
	}
}

func TestPackedSizes(t *testing.T) {
	size := func(entries []entry, layout format.Layout) int {
		return len(build(t, entries, writer.Options{Layout: layout}))
	}
	if folders := keyShapes()["folders"]; size(folders, format.Packed) > size(folders, format.Sorted)/2 {
		t.Errorf("keys that share most of their bytes take %d bytes", size(folders, format.Packed))
	}
	var unlike []entry
	for i := range 256 {
		unlike = append(unlike, entry{key: string([]byte{byte(i)}) + strings.Repeat("k", i)})
	}
	const moreParams = 16 + 64 // and the padding of a section
	if extra := size(unlike, format.Packed) - size(unlike, format.Sorted); extra > len(unlike)+moreParams {
		t.Errorf("%d keys that share nothing take %d bytes more", len(unlike), extra)
	}
}

func TestPackedTakesTheLongestKeys(t *testing.T) {
	long := strings.Repeat("k", format.MaxKeyLen-1)
	entries := []entry{{key: ""}, {key: long[:5000], value: "a"}, {key: long[:5000] + "a", deleted: true}, {key: long + "a", value: "b"}, {key: long + "b", value: "c"}}
	for _, m := range bothWays(t, build(t, entries, writer.Options{Layout: format.Packed})) {
		must(t, m.Verify(t.Context()))
		checkScan(t, m.Scan(reader.Bounds{Deleted: true}), entries)
		checkHit(t, m, entries[4])
	}
}
