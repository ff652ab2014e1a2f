package test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/subtable"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

var addFixtures = flag.Bool("add-fixtures", false, "write the fixtures that spec/fixtures lacks")

const fixtureDir = "../spec/fixtures"

func fixtureRecipes() []harness.Recipe {
	short := func(i uint64) harness.Bytes { return harness.Bytes{byte(i)} }
	return append(slices.Concat(harness.EveryKind(110), harness.Unusual()),
		harness.Recipe{Name: "map-sorted-groups", Records: harness.Numbered(3800, short)},
		harness.Recipe{Name: "map-inline-groups", Options: writer.Options{Layout: format.Inline}, Records: harness.Numbered(3800, short)},
		harness.Recipe{Name: "map-crowded", Records: harness.Crowded(100, 9)},
		harness.Recipe{Name: "map-runs-groups", Options: writer.Options{Hasher: harness.Narrow}, Records: sharedInGroups()},
		harness.Recipe{Name: "map-empty-record", Records: []harness.Record{{}}},
		harness.Recipe{Name: "intmap-seeded", Kind: format.IntMap, Records: crowdedSubtable()},
		harness.Recipe{Name: "map-mulligan", Records: harness.Crowded(11, 4)},
		harness.Recipe{Name: "locator-mulligan", Kind: format.Locator, Records: harness.Crowded(11, 5)},
		harness.Recipe{Name: "locator-groups", Kind: format.Locator, Records: harness.Numbered(12_000, nil)},
		harness.Recipe{Name: "locator-crowded", Kind: format.Locator, Records: harness.Crowded(100, 9)},
		harness.CompactValues(),
		harness.Recipe{Name: "map-sorted-heads", Options: writer.Options{Hash: writer.HashFull}, Records: harness.Paths(500)},
		harness.Recipe{Name: "map-packed-heads", Options: writer.Options{Layout: format.Packed, Hash: writer.HashFull}, Records: harness.Paths(1000)},
		harness.Recipe{Name: "map-fast-long", Options: writer.Options{Compression: format.Fast}, Records: longValue()},
		harness.Recipe{Name: "map-small-long", Options: writer.Options{Compression: format.Small}, Records: longValue()},
	)
}

// largeRecipes are those of the fixtures that are too large for other tests to build.
var largeRecipes = map[string]func() harness.Recipe{
	"filter-compact-parts": func() harness.Recipe {
		return harness.Recipe{Kind: format.Filter, Options: writer.Options{Compact: true, FalsePositiveRate: 0.5}, Records: harness.Numbered(1<<20+1000, nil)}
	},
	// This one gets its seals only if package container's threshold is lowered.
	"map-seals": func() harness.Recipe {
		return harness.Recipe{Records: harness.Numbered(4100, func(i uint64) harness.Bytes { return bytes.Repeat([]byte{byte(i)}, 1024) })}
	},
}

// sharedInGroups fills two groups with keys, some of which share their hashes under Narrow.
func sharedInGroups() (records []harness.Record) {
	for i := range 3900 {
		records = append(records, harness.Record{Key: fmt.Appendf(nil, "%04da", i)})
		if i%6 == 0 {
			records = append(records, harness.Record{Key: fmt.Appendf(nil, "%04db", i), Value: harness.Bytes("run")})
		}
	}
	return records
}

// crowdedSubtable returns keys that overfill the first subtable under the first seed.
func crowdedSubtable() []harness.Record {
	const most = 1<<20 - 1
	shape := subtable.ShapeFor(0, 0, most, 0)
	records := []harness.Record{{Key: harness.Number(most), Value: harness.Number(0)}}
	for x := range uint64(subtable.MaxSubtable + 50) {
		records = append(records, harness.Record{Key: harness.Number(shape.Unscramble(x)), Value: harness.Number(x % 8)})
	}
	return records
}

// longValue spans several of the small compression's blocks.
func longValue() []harness.Record {
	return []harness.Record{{Key: harness.Bytes("a"), Value: harness.Bytes("short")}, {Key: harness.Bytes("b"), Value: bytes.Repeat([]byte("0123456"), 1200)}}
}

// encode returns JSON with one lookup or record on each line.
func encode(t *testing.T, c *harness.Contents) []byte {
	text, err := json.Marshal(c)
	must(t, err)
	if c.Kind != format.Map {
		text = bytes.Replace(text, []byte(`"layout":"sorted","compression":"none",`), nil, 1)
	}
	lines := strings.NewReplacer(`{"key":`, "\n  "+`{"key":`, `"lookups":`, "\n"+`"lookups":`, `"records":`, "\n"+`"records":`)
	return []byte(lines.Replace(string(text)) + "\n")
}

func addFixture(t *testing.T, r harness.Recipe, stem string) {
	data, contents := build(t, r, 59)
	if len(contents.Records) > 200 {
		contents.Records = nil
	}
	must(t, os.WriteFile(stem+".idx", data, 0o666))
	must(t, os.WriteFile(stem+".json", encode(t, contents), 0o666))
}

func TestNoFixtureIsMissing(t *testing.T) {
	recipes := maps.Clone(largeRecipes)
	for _, r := range fixtureRecipes() {
		recipes[r.Name] = func() harness.Recipe { return r }
	}
	for name, recipe := range recipes {
		stem := filepath.Join(fixtureDir, name)
		if _, err := os.Stat(stem + ".idx"); os.IsNotExist(err) && *addFixtures {
			addFixture(t, recipe(), stem)
		} else if err != nil {
			t.Error(err)
		}
	}
}

// Every release must read the files of every earlier one, so this reads whatever the folder holds.
func TestFixturesAreRead(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join(fixtureDir, "*.idx"))
	if err != nil || len(paths) == 0 {
		t.Fatal("no fixtures", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var want harness.Contents
			must(t, json.Unmarshal(readFile(t, strings.TrimSuffix(path, ".idx")+".json"), &want))
			for _, b := range backends {
				ix, err := b.open(t, want.Kind, readFile(t, path))
				must(t, err)
				if i := ix.Info(); i.Kind != want.Kind || i.Layout != want.Layout || i.Compression != want.Compression {
					t.Errorf("%s: the file is a %v, %v, %v", b.name, i.Kind, i.Layout, i.Compression)
				}
				must(t, want.Check(ix, 0).Err(), b.name)
				must(t, ix.Verify(t.Context()), b.name)
				must(t, want.Check(ix, 0).Err(), b.name, "after Verify")
				must(t, closeIndex(ix))
			}
		})
	}
}

// fixture is a file, as described and as taken apart.
type fixture struct {
	reader.Info
	*harness.Layout
}

func (f fixture) size(id container.ID) int { return len(f.Bytes(id)) }

// Programs may know a section by the name that Info gives it.
func TestSectionsHaveTheSpecsNames(t *testing.T) {
	spec := readFile(t, "../spec/FORMAT.md")
	for id := container.Params; !strings.HasPrefix(id.String(), "unknown"); id++ {
		if !bytes.Contains(spec, fmt.Appendf(nil, "| %d | `%v` |", id, id)) {
			t.Errorf("the spec has no section %v with the id %d", id, uint32(id))
		}
	}
}

func (f fixture) word(id container.ID, i int) uint64 { return le.Uint64(f.Section(id).Data[8*i:]) }

// A fixture that no longer has what it is named for would pass without testing it.
func TestFixturesHaveTheirFeatures(t *testing.T) {
	atLeast := func(id container.ID, n int) func(fixture) bool {
		return func(f fixture) bool { return f.size(id) >= n }
	}
	features := map[string]func(fixture) bool{
		"*-runs*":              atLeast(container.Runs, 1),
		"*-groups":             atLeast(container.Groups, 16),
		"*-crowded":            atLeast(container.Runs, 100*16),
		"*-mulligan":           func(f fixture) bool { return byte(f.word(container.Groups, 0)>>14) > 0 },
		"map-*-fast":           atLeast(container.Dictionary, 1),
		"map-*-small":          atLeast(container.Dictionary, 1),
		"map-small-long":       atLeast(container.BlockEnds, 24),
		"map-sorted-none":      atLeast(container.Fences, 16),
		"map-inline-none":      func(f fixture) bool { return f.size(container.Records) > 1000 && f.Tombstones > 0 },
		"map-inline-one-size":  func(f fixture) bool { return f.CellBytes == 14 && f.size(container.Records) == 0 },
		"*-learned":            func(f fixture) bool { return f.Hasher.Learned() },
		"intmap-wide":          func(f fixture) bool { return f.KeyBits == 64 && f.ValueBits == 64 },
		"intmap-seeded":        func(f fixture) bool { return f.word(container.Params, 4) != 0 },
		"locator-alpha-80":     func(f fixture) bool { return f.Alpha >= 0.8 && f.Alpha < 1 && f.size(container.Moves) > 0 },
		"locator-alpha-35":     func(f fixture) bool { return f.Alpha >= 0.35 && f.size(container.Moves) == 0 },
		"*-heads":              atLeast(container.Heads, 1),
		"map-packed-heads":     func(f fixture) bool { return f.Bytes(container.Heads)[f.size(container.Heads)-8] > 1 },
		"*-seals":              atLeast(container.Seals, 40),
		"*-required-metadata":  atLeast(container.RequiredMetadata, 1),
		"*-keyed*":             func(f fixture) bool { return f.Hasher.Keyed() },
		"*-seeded":             func(f fixture) bool { return f.Kind == format.IntMap || f.Hasher.Seed() != 0 },
		"locator-compact*":     atLeast(container.Holes, 1),
		"filter-compact*":      atLeast(container.Fuse, 1),
		"filter-compact-parts": func(f fixture) bool { return f.word(container.Params, 1) > 1 },
		"locator-fingerprints": func(f fixture) bool { return f.FingerprintBits > 0 && !f.HasValues },
	}
	for pattern, has := range features {
		paths, _ := filepath.Glob(filepath.Join(fixtureDir, pattern+".idx"))
		if len(paths) == 0 {
			t.Errorf("no fixture matches %s", pattern)
		}
		for _, path := range paths {
			data := readFile(t, path)
			info, err := reader.Inspect(bytes.NewReader(data), int64(len(data)))
			if must(t, err); !has(fixture{info, harness.Split(data)}) {
				t.Errorf("%s lacks its feature: %+v", path, info)
			}
		}
	}
}
