package shard_test

import (
	"flag"
	"os"
	"path/filepath"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

var update = flag.Bool("update", false, "write the frozen folders that testdata lacks")

// Every release must read these folders, and give their builds the same names.
func TestFrozenFolders(t *testing.T) {
	learned, err := keyhash.New(7, keyhash.Window{Offset: 32, Width: 8})
	must(t, err)
	for name, r := range map[string]recipe{
		"map-learned": {format.Map, 3, span(0, 24), shard.Options{PartitionHasher: learned}},
		"intmap-jump": {format.IntMap, 3, span(0, 24), shard.Options{Scheme: shard.Jump}},
		"locator":     {format.Locator, 2, span(0, 24), shard.Options{Options: writer.Options{FingerprintBits: 6}}},
		"map-keyed":   {format.Map, 2, span(0, 24), shard.Options{PartitionHasher: keyed}},
		"filter":      {format.Filter, 2, span(0, 24), shard.Options{}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join("testdata", name)
			if _, err := os.Stat(dir); *update && err != nil {
				r.into(t, dir)
			}
			r.check(t, dir)
			if got, want := manifestOf(t, r.build(t)).Build, manifestOf(t, dir).Build; got != want {
				t.Errorf("the same records and options make build %016x, not %016x", got, want)
			}
		})
	}
}
