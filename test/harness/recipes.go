package harness

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"path"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/writer"
)

var words = strings.Fields("a sparse bucket overlaps the others in one combined array and leaves no hole between them")

// Mixed returns n records for a map, with all that a map can hold: keys of every length that the
// hash treats apart, the empty key, empty and long values, tombstones and repeated keys.
func Mixed(n int) (records []Record) {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	for i := range n {
		r := Record{Key: fmt.Appendf(nil, "%d%s", i*7%n, strings.Repeat("\xe9k\x00", i*i%29*(i%3)/2))}
		switch {
		case i == 0:
			r.Key = Bytes{}
		case i%9 == 4:
			r.Key = records[i-3].Key
		case i%9 == 2:
			r.Deleted = true
		}
		count := random.IntN(4)
		if i%23 == 11 {
			count = 60
		}
		for k := 0; k < count && !r.Deleted; k++ {
			r.Value = append(append(r.Value, words[(i+k)%len(words)]...), ' ')
		}
		records = append(records, r)
	}
	return records
}

// Numbered returns n records with short keys. Value may be nil.
func Numbered(n int, value func(i uint64) Bytes) (records []Record) {
	for i := range uint64(n) {
		r := Record{Key: fmt.Appendf(nil, "k%d", i)}
		if value != nil {
			r.Value = value(i)
		}
		records = append(records, r)
	}
	return records
}

// Integers returns n records for an intmap, with keys of base and up, and so many bits in each
// key's distance from base and in each value.
func Integers(n int, base uint64, keyBits, valueBits int) (records []Record) {
	random := rand.New(rand.NewPCG(2, uint64(n)))
	for seen := map[uint64]bool{}; len(records) < n; {
		if key := base + random.Uint64()>>(64-keyBits); !seen[key] {
			records, seen[key] = append(records, Record{Key: Number(key), Value: Number(random.Uint64() >> (64 - valueBits))}), true
		}
	}
	return records
}

// Hasher returns a hasher with valid windows.
func Hasher(seed uint64, windows ...keyhash.Window) *keyhash.Hasher {
	h, err := keyhash.New(seed, windows...)
	if err != nil {
		panic(err)
	}
	return h
}

// Narrow reads only the first four bytes of a key, so that many keys share a hash.
var Narrow = Hasher(7, keyhash.Window{Offset: 0, Width: 4})

// Keyed is a hasher with a secret.
var Keyed = keyhash.NewKeyed([16]byte([]byte("an open secret!!")))

// Required is metadata of which one entry is required.
var Required = map[string]string{"a": "b", "dovetail.required.key-type": "hex"}

// Layouts and Compressions are all that a map can have. OrderedLayouts keep their keys in order.
var (
	Layouts        = []format.Layout{format.Sorted, format.Arrival, format.Inline, format.Packed}
	OrderedLayouts = slices.DeleteFunc(slices.Clone(Layouts), func(l format.Layout) bool { return !l.Ordered() })
	Compressions   = []format.Compression{format.Uncompressed, format.Fast, format.Small}
)

// FewestCompact is enough keys for a compact locator. A writer gives a small set the default
// encoding, which is then no larger.
const FewestCompact = 9000

// EveryKind returns a recipe of n records for each kind, layout, compression and encoding, and
// with the keyed hasher. A compact recipe has more records if n is too few to make it compact.
func EveryKind(n int) (recipes []Recipe) {
	for _, layout := range Layouts {
		for _, compression := range Compressions {
			opts := writer.Options{Layout: layout, Compression: compression, OnDuplicate: writer.KeepAll, Metadata: map[string]string{"a": "b"}}
			recipes = append(recipes, Recipe{fmt.Sprintf("map-%v-%v", layout, compression), format.Map, opts, Mixed(n)})
		}
	}
	offsets := Numbered(n, func(i uint64) Bytes { return Number(i * 4099) })
	return append(recipes,
		Recipe{"map-keyed", format.Map, writer.Options{Hasher: Keyed, OnDuplicate: writer.KeepAll}, Mixed(n)},
		Recipe{"intmap", format.IntMap, writer.Options{}, Integers(n, 1000, 32, 13)},
		Recipe{"locator", format.Locator, writer.Options{}, Numbered(n, nil)},
		Recipe{"locator-values", format.Locator, writer.Options{FingerprintBits: 11}, offsets},
		Recipe{"locator-alpha-80", format.Locator, writer.Options{Alpha: 0.8}, Numbered(n, nil)},
		Recipe{"locator-compact", format.Locator, writer.Options{Compact: true}, Numbered(max(n, FewestCompact), nil)},
		Recipe{"locator-keyed", format.Locator, writer.Options{Hasher: Keyed, FingerprintBits: 5}, Numbered(n, nil)},
		Recipe{"filter-compact", format.Filter, writer.Options{Compact: true, FalsePositiveRate: 1e-6}, Numbered(max(n, 110), nil)},
		Recipe{"filter-keyed", format.Filter, writer.Options{Hasher: Keyed}, Numbered(n, nil)},
		Recipe{"filter", format.Filter, writer.Options{}, Numbered(n, nil)},
	)
}

// Named returns the recipes whose names match any of the patterns, each of which must match one.
func Named(recipes []Recipe, patterns ...string) (chosen []Recipe) {
	for _, pattern := range patterns {
		before := len(chosen)
		for _, r := range recipes {
			if ok, _ := path.Match(pattern, r.Name); ok {
				chosen = append(chosen, r)
			}
		}
		if len(chosen) == before {
			panic("no recipe is named " + pattern)
		}
	}
	return chosen
}

// CompactValues returns the recipe of a compact locator with fingerprints and values. It takes
// several pages, which is too many for the tests that try every bit.
func CompactValues() Recipe {
	records := Numbered(FewestCompact, func(i uint64) Bytes { return Number(i % 61) })
	return Recipe{"locator-compact-values", format.Locator, writer.Options{Compact: true, FingerprintBits: 5}, records}
}

// Paths returns n records whose keys share long prefixes at several depths, as the paths of files
// do. The separators of their search tree differ both within their first seven bytes and past them.
func Paths(n int) (records []Record) {
	for i := range n {
		key := fmt.Appendf(nil, "/%s/%s/%d/and-then-a-long-name-%d", words[i/200%len(words)], strings.Repeat("deep/", i/50%4*3), i/25, i%25)
		records = append(records, Record{Key: key, Value: bytes.Repeat([]byte{byte(i)}, i%5*12)})
	}
	return records
}

// long returns keys of 48 bytes that differ only in bytes 32 to 39.
func long(n int, value Bytes) (records []Record) {
	random := rand.New(rand.NewPCG(3, uint64(n)))
	for range n {
		key := fmt.Appendf(bytes.Repeat([]byte("."), 32), "%08x--------", random.Uint32())
		records = append(records, Record{Key: key, Value: value})
	}
	return records
}

// sharing returns records whose keys come in threes that share a hash under Narrow.
func sharing(n int, value func(i uint64) Bytes) []Record {
	records := Numbered(n, value)
	for i := range records {
		records[i].Key = fmt.Appendf(nil, "%04d-%d", i/3, (3-i%3)%3)
	}
	return records
}

// Unusual returns small recipes for the parts of the format that EveryKind does not reach.
func Unusual() (recipes []Recipe) {
	add := func(name string, kind format.Kind, opts writer.Options, records []Record) {
		recipes = append(recipes, Recipe{name, kind, opts, records})
	}
	square := func(i uint64) Bytes { return Number(i * i) }
	for _, layout := range Layouts {
		name := "map-" + layout.String()
		add(name+"-empty", format.Map, writer.Options{Layout: layout}, nil)
		add(name+"-one-size", format.Map, writer.Options{Layout: layout}, sharing(20, square))
		add(name+"-runs", format.Map, writer.Options{Layout: layout, Hasher: Narrow, OnDuplicate: writer.KeepAll},
			append(sharing(18, square), Record{Key: Bytes("0001-2"), Value: Bytes("again")}, Record{Key: Bytes("0002-9"), Deleted: true}))
	}
	windows := Hasher(1<<63+5, keyhash.Window{Offset: -8, Width: 8}, keyhash.Window{Offset: 1, Width: 4})
	metadata := map[string]string{"": "no name", "no value": "", "source": "zażółć"}
	add("map-learned", format.Map, writer.Options{Hash: writer.HashLearned}, append(long(100, Bytes("v")), Record{Key: Bytes("short")}))
	add("map-windows", format.Map, writer.Options{Hasher: windows, OnDuplicate: writer.KeepLast}, Mixed(30))
	add("map-seeded", format.Map, writer.Options{Hasher: Hasher(42), OnDuplicate: writer.KeepFirst, Metadata: metadata}, Mixed(40))
	add("map-required-metadata", format.Map, writer.Options{Metadata: Required}, sharing(5, square))
	add("map-keyed-seeded", format.Map, writer.Options{Hasher: Keyed.WithSeed(7), Layout: format.Packed}, sharing(20, square))
	add("intmap-empty", format.IntMap, writer.Options{}, nil)
	add("intmap-set", format.IntMap, writer.Options{Metadata: metadata}, Integers(100, 0, 24, 0))
	add("intmap-dense", format.IntMap, writer.Options{}, Integers(120, 1<<40, 7, 1))
	add("intmap-wide", format.IntMap, writer.Options{}, append(Integers(20, 0, 64, 64),
		Record{Key: Number(0), Value: Number(1<<64 - 1)}, Record{Key: Number(1<<64 - 1), Value: Number(0)}))
	add("locator-empty", format.Locator, writer.Options{}, nil)
	add("locator-fingerprints", format.Locator, writer.Options{FingerprintBits: 3}, Numbered(50, nil))
	add("locator-wide", format.Locator, writer.Options{FingerprintBits: 32}, Numbered(20, func(i uint64) Bytes { return Number(^i) }))
	add("locator-runs", format.Locator, writer.Options{Hasher: Narrow}, sharing(20, nil))
	add("locator-runs-values", format.Locator, writer.Options{Hasher: Narrow, FingerprintBits: 8}, sharing(20, square))
	add("locator-alpha-35", format.Locator, writer.Options{Alpha: 0.35}, Numbered(2000, nil))
	add("locator-compact-runs", format.Locator, writer.Options{Compact: true, Hasher: Hasher(0, keyhash.Window{Offset: 0, Width: 8}), FingerprintBits: 1},
		append(Numbered(FewestCompact, nil), Record{Key: Bytes("one hash-a")}, Record{Key: Bytes("one hash-b")}, Record{Key: Bytes("one hash-c")}))
	add("filter-compact-loose", format.Filter, writer.Options{Compact: true, FalsePositiveRate: 0.3}, Numbered(600, nil))
	add("filter-compact-wide", format.Filter, writer.Options{Compact: true, FalsePositiveRate: 1e-9}, Numbered(40, nil))
	add("filter-empty", format.Filter, writer.Options{}, nil)
	add("filter-loose", format.Filter, writer.Options{FalsePositiveRate: 0.3}, Numbered(250, nil))
	add("filter-rounds", format.Filter, writer.Options{FalsePositiveRate: 1e-9}, Numbered(40, nil))
	add("filter-learned", format.Filter, writer.Options{Hasher: Hasher(0, keyhash.Window{Offset: 32, Width: 8})}, long(30, nil))
	return recipes
}

// Crowded returns n records whose full hashes begin with so many zero bits, and so crowd one group.
func Crowded(n, zeros int) (records []Record) {
	var full keyhash.Hasher
	for i := uint64(0); len(records) < n; i++ {
		if key := Number(i); full.Hash(key)>>(64-zeros) == 0 {
			records = append(records, Record{Key: key})
		}
	}
	return records
}
