package test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// twoReleases is the first release's idxtool and today's.
type twoReleases struct{ old, today idxtool }

// agree fails unless the release verifies the index at path, and gives today's answers from it.
// keys has a key on each line, in hex or, for an intmap, as a number.
func (tools twoReleases) agree(t *testing.T, path string, kind format.Kind, keys []byte) {
	t.Helper()
	if got := tools.old.run(t, ".", nil, "verify", path); got.status != 0 {
		t.Errorf("the release refuses it: %s", got.stderr)
	}
	commands := map[format.Kind][]string{
		format.Map:     {"get --hex --all --format jsonl", "dump --format jsonl", "dump --format jsonl --from 3 --to k5"},
		format.IntMap:  {"get", "dump"},
		format.Locator: {"get --hex --format jsonl"},
		format.Filter:  {"get --hex --format jsonl"},
	}
	for i, command := range commands[kind] {
		args := append(strings.Fields(command), path)
		old, today := tools.old.run(t, ".", keys, args...), tools.today.run(t, ".", keys, args...)
		// Only the range may be refused, by a layout that has no order.
		if old.stdout != today.stdout || old.status != today.status || old.status > 1 && i < 2 {
			t.Errorf("%s: the release gives %.300v, and today's tool %.300v", command, old, today)
		}
	}
}

// refuse fails unless the index at path is sound, and the release calls it newer and gives no answer.
func (tools twoReleases) refuse(t *testing.T, path string) {
	t.Helper()
	if got := tools.today.run(t, ".", nil, "verify", path); got.status != 0 {
		t.Errorf("today's tool refuses it: %s", got.stderr)
	}
	for _, args := range [][]string{{"verify", path}, {"inspect", path}, {"dump", path}, {"get", path, "1"}} {
		got := tools.old.run(t, ".", nil, args...)
		if got.status == 0 || got.stdout != "" || !strings.Contains(strings.ReplaceAll(got.stderr, path, ""), "newer") {
			t.Errorf("%s: the release gives %.300v, and should say that the file is newer", args[0], got)
		}
	}
}

// isNew reports whether options ask for something that the first release lacked.
func isNew(o writer.Options) bool {
	for name := range o.Metadata {
		if strings.HasPrefix(name, "dovetail.required.") {
			return true
		}
	}
	return o.Layout > format.Inline || o.Compact || o.Hasher != nil && o.Hasher.Keyed()
}

// judge checks the index at path, which holds a recipe's records.
func (tools twoReleases) judge(t *testing.T, r harness.Recipe, path string) {
	t.Helper()
	if isNew(r.Options) {
		tools.refuse(t, path)
		return
	}
	var keys []byte
	for _, l := range harness.Model(r.Kind, r.Options.Layout, slices.Clone(r.Records), 500).Lookups {
		if r.Kind == format.IntMap {
			keys = fmt.Appendf(keys, "0x%x\n", []byte(l.Key))
		} else if len(l.Key) > 0 {
			keys = fmt.Appendf(keys, "%x\n", []byte(l.Key))
		}
	}
	tools.agree(t, path, r.Kind, keys)
}

// The release must read all that is built with the options that it had, and call the rest newer.
func TestReleaseMeetsTodaysFiles(t *testing.T) {
	tools := twoReleases{buildIdxtool(t, releasedSource(t)), buildIdxtool(t, "..")}
	each := func(name string, test func(t *testing.T, path string)) {
		t.Run(name, func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "index")) })
	}

	for _, r := range slices.Concat(fixtureRecipes(), harness.EveryKind(9000)) {
		each("file/"+r.Name, func(t *testing.T, path string) {
			must(t, r.Publish(t.Context(), path, slices.Values(r.Records)))
			tools.judge(t, r, path)
		})
	}
	// A file that today's writer would seal is too large to build here.
	each("sealed", func(t *testing.T, _ string) {
		tools.judge(t, largeRecipes["map-seals"](), filepath.Join(fixtureDir, "map-seals.idx"))
	})
	for i, r := range harness.EveryKind(3 * harness.FewestCompact) {
		each("folder/"+r.Name, func(t *testing.T, dir string) {
			must(t, r.PublishFolder(t.Context(), dir, 2, shard.Options{Scheme: shard.Scheme(i % 2)}))
			tools.judge(t, r, dir)
		})
		if r.Kind != format.IntMap {
			each("keyed partition/"+r.Name, func(t *testing.T, dir string) {
				must(t, r.PublishFolder(t.Context(), dir, 2, shard.Options{PartitionHasher: harness.Keyed}))
				tools.refuse(t, dir)
			})
		}
		if r.Kind == format.Map || r.Kind == format.IntMap {
			each("merge/"+r.Name, func(t *testing.T, path string) {
				data, _ := build(t, r, 1)
				opts := writer.Options{Layout: r.Options.Layout, Compression: r.Options.Compression, Hasher: r.Options.Hasher}
				must(t, writer.Merge(t.Context(), path, []string{writeFile(t, data), writeFile(t, data)}, &writer.MergeOptions{Options: opts}))
				tools.judge(t, r, path)
			})
		}
	}

	// These keys are text, hex and numbers at once.
	const numbers, addresses = "10\t1\n11\t2\n2020\t3\n", "10.0.0.1\t1\n::1\t2\n"
	var many strings.Builder
	for i := range 1000 {
		fmt.Fprintln(&many, i)
	}
	for _, c := range []struct {
		flags, input string
		isNew        bool
	}{
		{"", numbers, false},
		{"--key-type text", numbers, false},
		{"--trim --delimiter blank", numbers, false},
		{"--key-type hex", numbers, true},
		{"--key-type int", numbers, true},
		{"--key-type ip", addresses, true},
		{"--fold", numbers, true},
		{"--fold --kind locator", numbers, true},
		{"--key-type int --kind filter --keys-only", numbers, true},
		{"--layout packed", numbers, true},
		{"--compact --kind filter --keys-only --false-positive-rate 1e-9", many.String(), true},
	} {
		for _, shards := range []string{"", " --shards 2"} {
			each("idxtool build "+c.flags+shards, func(t *testing.T, path string) {
				if got := tools.today.run(t, ".", []byte(c.input), append(strings.Fields("build "+c.flags+shards), "-o", path)...); got.status != 0 {
					t.Fatal(got.stderr)
				}
				if c.isNew {
					tools.refuse(t, path)
				} else {
					tools.agree(t, path, format.Map, []byte("3130\n3132\n32303230\n"))
				}
			})
		}
	}
}
