package trust_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/tiny"
	"github.com/dovetail/dovetail/internal/trust"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

var addFixtures = flag.Bool("add-fixtures", false, "write the fixtures that spec/fixtures lacks")

const fixtureDir = "../../spec/fixtures"

func fixtureRecipes() []trust.Recipe {
	short := func(i uint64) trust.Bytes { return trust.Bytes{byte(i)} }
	return append(slices.Concat(trust.EveryKind(110), trust.Unusual()),
		trust.Recipe{Name: "map-sorted-groups", Records: trust.Numbered(3800, short)},
		trust.Recipe{Name: "map-inline-groups", Options: writer.Options{Layout: format.Inline}, Records: trust.Numbered(3800, short)},
		trust.Recipe{Name: "map-crowded", Records: trust.Crowded(100, 9)},
		trust.Recipe{Name: "map-runs-groups", Options: writer.Options{Hasher: trust.Narrow}, Records: sharedInGroups()},
		trust.Recipe{Name: "map-empty-record", Records: []trust.Record{{}}},
		trust.Recipe{Name: "intmap-seeded", Kind: format.IntMap, Records: crowdedSubtable()},
		trust.Recipe{Name: "map-mulligan", Records: trust.Crowded(11, 4)},
		trust.Recipe{Name: "locator-mulligan", Kind: format.Locator, Records: trust.Crowded(11, 5)},
		trust.Recipe{Name: "locator-groups", Kind: format.Locator, Records: trust.Numbered(12_000, nil)},
		trust.Recipe{Name: "locator-crowded", Kind: format.Locator, Records: trust.Crowded(100, 9)},
		trust.Recipe{Name: "map-fast-long", Options: writer.Options{Compression: format.Fast}, Records: longValue()},
		trust.Recipe{Name: "map-small-long", Options: writer.Options{Compression: format.Small}, Records: longValue()},
	)
}

// sharedInGroups fills two groups with keys, some of which share their hashes under Narrow.
func sharedInGroups() (records []trust.Record) {
	for i := range 3900 {
		records = append(records, trust.Record{Key: fmt.Appendf(nil, "%04da", i)})
		if i%6 == 0 {
			records = append(records, trust.Record{Key: fmt.Appendf(nil, "%04db", i), Value: trust.Bytes("run")})
		}
	}
	return records
}

// crowdedSubtable returns keys that overfill the first subtable under the first seed.
func crowdedSubtable() []trust.Record {
	const most = 1<<20 - 1
	shape := tiny.ShapeFor(0, 0, most, 0)
	records := []trust.Record{{Key: trust.Number(most), Value: trust.Number(0)}}
	for x := range uint64(tiny.MaxSubtable + 50) {
		records = append(records, trust.Record{Key: trust.Number(shape.Unscramble(x)), Value: trust.Number(x % 8)})
	}
	return records
}

// longValue spans several of the small compression's blocks.
func longValue() []trust.Record {
	return []trust.Record{{Key: trust.Bytes("a"), Value: trust.Bytes("short")}, {Key: trust.Bytes("b"), Value: bytes.Repeat([]byte("0123456"), 1200)}}
}

// encode returns JSON with one lookup or record on each line.
func encode(t *testing.T, c *trust.Contents) []byte {
	text, err := json.Marshal(c)
	must(t, err)
	if c.Kind != format.Map {
		text = bytes.Replace(text, []byte(`"layout":"sorted","compression":"none",`), nil, 1)
	}
	lines := strings.NewReplacer(`{"key":`, "\n  "+`{"key":`, `"lookups":`, "\n"+`"lookups":`, `"records":`, "\n"+`"records":`)
	return []byte(lines.Replace(string(text)) + "\n")
}

func addFixture(t *testing.T, r trust.Recipe, stem string) {
	data, contents := build(t, r, 59)
	if len(contents.Records) > 200 {
		contents.Records = nil
	}
	must(t, os.WriteFile(stem+".idx", data, 0o666))
	must(t, os.WriteFile(stem+".json", encode(t, contents), 0o666))
}

func TestNoFixtureIsMissing(t *testing.T) {
	for _, r := range fixtureRecipes() {
		stem := filepath.Join(fixtureDir, r.Name)
		if _, err := os.Stat(stem + ".idx"); os.IsNotExist(err) && *addFixtures {
			addFixture(t, r, stem)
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
			var want trust.Contents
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
	*trust.Layout
}

func (f fixture) size(id container.ID) int {
	if s := f.Section(id); s != nil {
		return len(s.Data)
	}
	return 0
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
			if must(t, err); !has(fixture{info, trust.Split(data)}) {
				t.Errorf("%s lacks its feature: %+v", path, info)
			}
		}
	}
}
