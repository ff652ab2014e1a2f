package trust_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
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
		trust.Recipe{Name: "locator-groups", Kind: format.Locator, Records: trust.Numbered(12_000, nil)},
		trust.Recipe{Name: "locator-crowded", Kind: format.Locator, Records: trust.Crowded(100, 9)},
		trust.Recipe{Name: "map-fast-long", Options: writer.Options{Compression: format.Fast}, Records: longValue()},
		trust.Recipe{Name: "map-small-long", Options: writer.Options{Compression: format.Small}, Records: longValue()},
	)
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

func sectionLen(info reader.Info, name string) int64 {
	for _, s := range info.Sections {
		if s.Name == name {
			return s.Bytes
		}
	}
	return 0
}

// A fixture that no longer has what it is named for would pass without testing it.
func TestFixturesHaveTheirFeatures(t *testing.T) {
	atLeast := func(section string, n int64) func(reader.Info) bool {
		return func(i reader.Info) bool { return sectionLen(i, section) >= n }
	}
	features := map[string]func(reader.Info) bool{
		"*-runs*":              atLeast("runs", 1),
		"*-groups":             atLeast("groups", 16),
		"*-crowded":            atLeast("runs", 100*16),
		"map-*-fast":           atLeast("dictionary", 1),
		"map-*-small":          atLeast("dictionary", 1),
		"map-small-long":       atLeast("block-ends", 24),
		"map-sorted-none":      atLeast("fences", 16),
		"map-inline-none":      func(i reader.Info) bool { return sectionLen(i, "records") > 1000 && i.Tombstones > 0 },
		"map-inline-one-size":  func(i reader.Info) bool { return i.CellBytes == 14 && sectionLen(i, "records") == 0 },
		"*-learned":            func(i reader.Info) bool { return i.Hasher.Learned() },
		"intmap-wide":          func(i reader.Info) bool { return i.KeyBits == 64 && i.ValueBits == 64 },
		"locator-alpha-80":     func(i reader.Info) bool { return i.Alpha >= 0.8 && i.Alpha < 1 && sectionLen(i, "moves") > 0 },
		"locator-alpha-35":     func(i reader.Info) bool { return i.Alpha >= 0.35 && sectionLen(i, "moves") == 0 },
		"locator-fingerprints": func(i reader.Info) bool { return i.FingerprintBits > 0 && !i.HasValues },
	}
	for pattern, has := range features {
		paths, _ := filepath.Glob(filepath.Join(fixtureDir, pattern+".idx"))
		if len(paths) == 0 {
			t.Errorf("no fixture matches %s", pattern)
		}
		for _, path := range paths {
			data := readFile(t, path)
			info, err := reader.Inspect(bytes.NewReader(data), int64(len(data)))
			if must(t, err); !has(info) {
				t.Errorf("%s lacks its feature: %+v", path, info)
			}
		}
	}
}
