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

var update = flag.Bool("update", false, "write the frozen folders in testdata again; only for a format that has not been released")

// Every release must read these folders.
func TestFrozenFolders(t *testing.T) {
	learned, err := keyhash.New(7, keyhash.Window{Offset: 32, Width: 8})
	must(t, err)
	for name, r := range map[string]recipe{
		"map-learned": {format.Map, 3, span(0, 24), shard.Options{PartitionHasher: learned}},
		"intmap-jump": {format.IntMap, 3, span(0, 24), shard.Options{Scheme: shard.Jump}},
		"locator":     {format.Locator, 2, span(0, 24), shard.Options{Options: writer.Options{FingerprintBits: 6}}},
		"filter":      {format.Filter, 2, span(0, 24), shard.Options{}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join("testdata", name)
			if *update {
				must(t, os.RemoveAll(dir))
				r.into(t, dir)
			}
			r.check(t, dir)
		})
	}
}
