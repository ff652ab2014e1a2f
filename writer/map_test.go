package writer_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

func infoOf(t testing.TB, data []byte) reader.Info {
	t.Helper()
	info, err := reader.Inspect(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	return info
}

func sectionLen(info reader.Info, name string) (n int64) {
	for _, s := range info.Sections {
		if s.Name == name {
			n += s.Bytes
		}
	}
	return n
}

func TestEveryConfigurationAgreesWithTheModel(t *testing.T) {
	var seed uint64
	for _, layout := range layouts {
		for _, compression := range compressions {
			for _, policy := range []writer.DuplicatePolicy{writer.KeepFirst, writer.KeepLast, writer.KeepAll} {
				for _, hasher := range []*keyhash.Hasher{nil, narrowHasher(t)} {
					seed++
					t.Run(fmt.Sprint(layout, "/", compression, "/", policy, "/", hasher != nil), func(t *testing.T) {
						entries := randomEntries(seed, 700, 500)
						opts := &writer.Options{Layout: layout, Compression: compression, OnDuplicate: policy, Hasher: hasher}
						checkMap(t, buildMap(t, entries, opts), applyPolicy(entries, policy))
						checkMap(t, buildMap(t, nil, opts), nil)
					})
				}
			}
		}
	}
}

func TestEveryCountBuilds(t *testing.T) {
	all := numbered(1025)
	for n := range len(all) + 1 {
		for _, layout := range layouts {
			m, err := reader.New(buildMap(t, all[:n], &writer.Options{Layout: layout}), nil)
			must(t, err)
			for i, e := range all[:min(n+3, len(all))] {
				if value, ok, err := m.Get([]byte(e.key)); err != nil || ok != (i < n) || ok && string(value) != e.value {
					t.Fatalf("%v with %d keys: Get(%s) = %q, %v, %v", layout, n, e.key, value, ok, err)
				}
			}
		}
	}
}

func TestOddRecords(t *testing.T) {
	cases := map[string][]entry{
		"empty key and value":  {{}},
		"only a tombstone":     {{deleted: true}},
		"many empty records":   slices.Repeat([]entry{{}}, 200),
		"one size":             {{key: "ab", value: "1"}, {key: "cd", value: "2"}, {key: "cd", value: "3"}},
		"one size, split anew": {{key: "a", value: "bcd"}, {key: "abc", value: "d"}},
		"the longest key":      {{key: strings.Repeat("k", format.MaxKeyLen), value: "v"}, {key: "k"}},
		"large values":         {{key: "b", value: strings.Repeat("xyz", 1<<20)}, {key: "c"}, {key: "a", value: strings.Repeat("\x00", 3<<20)}},
		"all bits set":         {{key: strings.Repeat("\xff", 9)}, {key: strings.Repeat("\xff", 8)}, {key: "\xff"}},
	}
	for name, entries := range cases {
		for _, layout := range layouts {
			for _, compression := range compressions {
				t.Run(fmt.Sprint(name, "/", layout, "/", compression), func(t *testing.T) {
					opts := &writer.Options{Layout: layout, Compression: compression, OnDuplicate: writer.KeepAll, MemoryLimit: 1}
					checkMap(t, buildMap(t, entries, opts), entries)
				})
			}
		}
	}
}

func TestStructuredKeysNeedNoRuns(t *testing.T) {
	sets := map[string]func(i int) []byte{
		"counters":         func(i int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(i)) },
		"multiples of 2^k": func(i int) []byte { return binary.LittleEndian.AppendUint64(nil, uint64(i)<<44) },
		"only the length":  func(i int) []byte { return make([]byte, i/4+i%4*5000) },
		"one byte": func(i int) []byte {
			key := make([]byte, 64)
			key[i/255] = byte(i%255 + 1)
			return key
		},
	}
	for name, keyOf := range sets {
		var entries []entry
		for i := range 8000 {
			entries = append(entries, entry{key: string(keyOf(i))})
			if name == "only the length" && i == 1000 {
				break
			}
		}
		data := buildMap(t, entries, nil)
		checkMap(t, data, entries)
		if n := sectionLen(infoOf(t, data), "runs"); n != 0 {
			t.Errorf("%s: %d bytes of runs", name, n)
		}
	}
}

func TestKeysMadeToCollide(t *testing.T) {
	var oneHash []entry
	for i := range 70_000 {
		oneHash = append(oneHash, entry{key: fmt.Sprintf("same%07d", i*7919%70_000), value: fmt.Sprint(i)})
	}
	cases := map[string]struct {
		entries []entry
		hasher  *keyhash.Hasher
	}{
		"a crowded bucket":          {crowding(400, 10), nil},
		"a crowded group":           {append(crowding(5000, 3), numbered(9000)...), nil},
		"more than a group buffers": {append(oneHash, numbered(9000)...), narrowHasher(t)},
	}
	for name, c := range cases {
		for _, layout := range layouts {
			t.Run(fmt.Sprint(name, "/", layout), func(t *testing.T) {
				t.Parallel()
				data := buildMap(t, c.entries, &writer.Options{Layout: layout, Hasher: c.hasher, MemoryLimit: 1})
				if sectionLen(infoOf(t, data), "runs") == 0 {
					t.Error("no key is in a run, so the case is not tested")
				}
				m, err := reader.New(data, nil)
				must(t, err)
				if len(c.entries) < 20_000 {
					checkMap(t, data, c.entries)
				}
				for i := 0; i < len(c.entries); i += 7 {
					if value, _, err := m.Get([]byte(c.entries[i].key)); err != nil || string(value) != c.entries[i].value {
						t.Fatalf("Get(%q) = %q, %v", c.entries[i].key, value, err)
					}
				}
			})
		}
	}
}

func TestBytesDependOnNeitherMemoryNorWorkers(t *testing.T) {
	entries := randomEntries(1, 60_000, 50_000)
	for i, layout := range layouts {
		for _, policy := range []writer.DuplicatePolicy{writer.KeepLast, writer.KeepAll} {
			opts := writer.Options{Layout: layout, OnDuplicate: policy, Workers: 1}
			if policy == writer.KeepLast {
				opts.Compression = compressions[(i+1)%3]
			}
			want := buildMap(t, entries, &opts)
			opts.MemoryLimit, opts.Workers = 1, 5
			if !bytes.Equal(buildMap(t, entries, &opts), want) {
				t.Errorf("%v, %v: the bytes differ", layout, policy)
			}
			m, err := reader.New(want, nil)
			must(t, err)
			if got := collect(t, m.Scan(reader.Bounds{Deleted: true})); !slices.Equal(byKey(got), byKey(applyPolicy(entries, policy))) {
				t.Errorf("%v, %v: the records are wrong", layout, policy)
			}
		}
	}
}

func TestSortedFileDoesNotDependOnInputOrder(t *testing.T) {
	entries := synthetic(20_000, 80)
	if !bytes.Equal(buildMap(t, entries, nil), buildMap(t, byKey(entries), &writer.Options{MemoryLimit: 1})) {
		t.Error("the bytes differ")
	}
}

func TestAutoLearnsOnlyWhereItPays(t *testing.T) {
	for _, length := range []int{64, 80, 1024} {
		for _, n := range []int{100, 20_000} {
			got := infoOf(t, buildMap(t, synthetic(n, length), nil)).Hasher.Windows()
			if want := []keyhash.Window{{Offset: 32, Width: 8}}; !slices.Equal(got, want) {
				t.Errorf("%d keys of %d bytes: windows %v, want %v", n, length, got, want)
			}
		}
	}
	for _, short := range [][]entry{numbered(5000), synthetic(5000, 40)} {
		if infoOf(t, buildMap(t, short, nil)).Hasher.Learned() {
			t.Errorf("a hash was learned for keys as short as %q", short[0].key)
		}
	}
	if infoOf(t, buildMap(t, synthetic(1000, 80), &writer.Options{Hash: writer.HashFull})).Hasher.Learned() {
		t.Error("a hash was learned despite HashFull")
	}
}

func TestLearnedAnswersAreExact(t *testing.T) {
	entries := synthetic(3000, 80)
	hasher := infoOf(t, buildMap(t, entries, nil)).Hasher
	for _, e := range entries[:50] {
		entries = append(entries, entry{key: "!" + e.key[1:], value: "twin"})
	}
	entries = append(entries, entry{key: "short"})
	for _, layout := range layouts {
		checkMap(t, buildMap(t, entries, &writer.Options{Layout: layout, Hasher: hasher}), entries)
	}
}

func TestOverhead(t *testing.T) {
	var entries []entry
	for i := range 100_000 {
		entries = append(entries, entry{key: fmt.Sprintf("%016x", i), value: "12345678"})
	}
	for layout, most := range map[format.Layout]float64{format.Sorted: 4.5, format.Inline: 0.4} {
		data, n := buildMap(t, entries, &writer.Options{Layout: layout}), float64(len(entries))
		f, err := container.Open(data, false)
		must(t, err)
		tree := float64(f.Section(container.Heads).Len) / n
		if rest := float64(len(data))/n - 24 - tree; rest > most || tree > 0.75 {
			t.Errorf("%v takes %.2f bytes a key for its search tree and %.2f more beyond the records, want at most 0.75 and %v", layout, tree, rest, most)
		}
	}
}

func TestCompressionShrinksValues(t *testing.T) {
	words := strings.Fields("a sparse bucket overlaps the others in one combined array with no holes left between them")
	var entries []entry
	for i := range 3000 {
		entries = append(entries, entry{key: fmt.Sprint(i), value: strings.Join(words[i%5:], " ") + fmt.Sprint(i*i)})
	}
	plain := len(buildMap(t, entries, nil))
	for _, compression := range compressions[1:] {
		if got := len(buildMap(t, entries, &writer.Options{Compression: compression})); got > plain/2 {
			t.Errorf("%v: %d bytes, against %d uncompressed", compression, got, plain)
		}
	}
}

func TestLearningDoesNotDependOnWhichKeysComeFirst(t *testing.T) {
	entries := append(numbered(2500), synthetic(30_000, 300)...)
	shortFirst := buildMap(t, entries, nil)
	slices.Reverse(entries)
	if !infoOf(t, shortFirst).Hasher.Learned() || !bytes.Equal(shortFirst, buildMap(t, entries, nil)) {
		t.Error("with short keys first, the file is another")
	}
}
