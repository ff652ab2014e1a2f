package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func sortedLines(text string) []string { return slices.Sorted(strings.Lines(text)) }

func TestIntMap(t *testing.T) {
	const records = "0\t7\n16\t18446744073709551615\n18446744073709551615\t0\n"
	for _, shards := range []string{"", "--shards 2"} {
		inFolder(t, nil)
		tool(t, "000\t0x7\n0x10\t18446744073709551615\n0xffffffffffffffff\n", "build -o m --kind intmap "+shards).exits(0, "3 keys")
		tool(t, "", "get m 0x0 16 17").exits(1).prints("7\n18446744073709551615\n")
		tool(t, "", "get m -- -1").exits(2, "out of range")
		tool(t, tool(t, "", "dump m --format jsonl").exits(0).out, "build -o again --kind intmap --format jsonl").exits(0)
		if got := tool(t, "", "dump again").exits(0).out; !slices.Equal(sortedLines(got), sortedLines(records)) {
			t.Errorf("got %q", got)
		}
		tool(t, "16\n5\n", "build -o set --kind intmap").exits(0)
		tool(t, "5\n6\n", "get set").exits(1).prints("5\n")
		tool(t, "", "merge -o m m set").exits(0, "4 keys")
		tool(t, "0\n5\n16\n", "get m").exits(0).prints("0\t7\n5\t0\n16\t0\n")
		inspect(t, "m")
	}
}

// slotsOf returns how many of n keys got each slot.
func slotsOf(t *testing.T, path string, n int) []int {
	counts := make([]int, n)
	for line := range strings.Lines(tool(t, numbered(n, "key%d"), "get", path).exits(0).out) {
		var key, slot int
		if _, err := fmt.Sscanf(line, "key%d\t%d\n", &key, &slot); err != nil || slot >= n {
			t.Fatalf("got %q", line)
		}
		counts[slot]++
	}
	return counts
}

func TestLocator(t *testing.T) {
	const n = 3000
	for _, shards := range []string{"", "--shards 3"} {
		inFolder(t, map[string]string{"keys": numbered(n, "key%d"), "offsets": numbered(n, "key%d\t%[1]d000")})
		build := "build -o l --kind locator " + shards
		tool(t, "", build+" keys").exits(0)
		if counts := slotsOf(t, "l", n); slices.Min(counts) != 1 {
			t.Error("a slot has no key")
		}
		tool(t, "", "dump l").exits(2, "stores no keys", "idxtool get")

		tool(t, "", build+" offsets --fingerprint-bits 32").exits(0)
		tool(t, "", "get l key12 stranger").exits(1).prints("12000\n")
		tool(t, "", build+" offsets --line-numbers").exits(0)
		tool(t, "", "get l key12").exits(0).prints("13\n")

		tool(t, "", build+" keys --alpha 0.8").exits(0)
		alone := float64(len(slices.DeleteFunc(slotsOf(t, "l", n), func(keys int) bool { return keys != 1 }))) / n
		if info := inspect(t, "l"); alone < 0.8 || fmt.Sprintf("%.4f", info.Alpha) != fmt.Sprintf("%.4f", alone) {
			t.Errorf("a share of %v is alone, and inspect says %v", alone, info.Alpha)
		}
		tool(t, "", "inspect l").shows(fmt.Sprintf("%.4f of the keys are alone", alone), "by mixing", "by sampling")
	}
}

func TestFilter(t *testing.T) {
	const n = 5000
	for _, shards := range []string{"", "--shards 2"} {
		keys := numbered(n, "key%d")
		inFolder(t, nil)
		tool(t, keys, "build -o f --kind filter --false-positive-rate 0.1 "+shards).exits(0)
		tool(t, keys, "get f").exits(0).prints(keys)
		if passed := strings.Count(tool(t, numbered(n, "other%d"), "get f").exits(1).out, "\n"); passed < n/20 || passed > n*12/100 {
			t.Errorf("%d of %d absent keys passed", passed, n)
		}
		if info := inspect(t, "f"); info.Kind != "filter" || info.Keys != n {
			t.Errorf("got %+v", info)
		}
	}
}

func TestShardsBuiltApart(t *testing.T) {
	for _, kind := range []string{"map", "intmap", "locator", "filter"} {
		inFolder(t, map[string]string{"in": numbered(500, "%d")})
		build := "build in --shards 2 --kind " + kind
		tool(t, "", build+" -o whole").exits(0, "whole: 500 keys, 2 shards")
		tool(t, "", build+" -o apart --shard 1").exits(0, "lacks 1 of its 2 shards")
		tool(t, "", "get apart 1").exits(2, "shard 0 of 2 is missing")
		tool(t, "", build+" -o apart --shard 0").exits(0, filepath.Join("apart", "shard-0000"))
		if !maps.Equal(tree(t, "whole"), tree(t, "apart")) {
			t.Errorf("%s: shards built one by one differ from a whole build", kind)
		}

		tool(t, "", build+" -o gathered --shard 0").exits(0)
		shards, _ := filepath.Glob("whole/*.idx")
		write(t, filepath.Join("gathered", filepath.Base(shards[1])), read(t, shards[1]))
		tool(t, "", "publish gathered").exits(0)
		tool(t, "", "verify gathered").shows("ok, 500 keys")

		tool(t, "7\n8\n", "build -o other --shards 2 --kind", kind).exits(0)
		strangers, _ := filepath.Glob("other/*.idx")
		write(t, shards[0], read(t, strangers[0]))
		tool(t, "", "verify whole").exits(1, "another build")
		if err := os.Remove(shards[0]); err != nil {
			t.Fatal(err)
		}
		tool(t, "", "get whole 1").exits(2, "missing")
	}
}

// A copy of one shard is an index in its own right, and belongs to no folder.
func TestMergeOfOneShard(t *testing.T) {
	inFolder(t, nil)
	tool(t, numbered(100, "%d"), "build -o whole --shards 2 --meta by=me").exits(0)
	shards, _ := filepath.Glob("whole/*.idx")
	for _, flags := range []string{"-o copy.idx", "-o split --shards 3"} {
		tool(t, "", "merge "+flags, shards[0]).exits(0)
		out := strings.Fields(flags)[1]
		tool(t, "", "dump", out).exits(0).prints(tool(t, "", "dump", shards[0]).out)
		if got := inspect(t, out).Metadata; !maps.Equal(got, map[string]string{"by": "me"}) {
			t.Errorf("%s has the metadata %v", out, got)
		}
	}
}

func TestCompactKinds(t *testing.T) {
	inFolder(t, map[string]string{"in": numbered(60_000, "key%d")})
	for kind, bound := range map[string]string{"locator": "1.443 bits a key", "filter": "6.644 bits a key"} {
		tool(t, "", "build -o plain.idx in --kind "+kind).exits(0)
		tool(t, "", "build -o compact.idx in --compact --kind "+kind).exits(0)
		if compact, plain := inspect(t, "compact.idx").FileBytes, inspect(t, "plain.idx").FileBytes; compact >= plain {
			t.Errorf("a compact %s has %d bytes, and a plain one %d", kind, compact, plain)
		}
		tool(t, "", "inspect compact.idx").shows("compact "+kind, bound)
		tool(t, "", "inspect compact.idx --json").shows(`"compact": true`)
		tool(t, read(t, "in"), "get compact.idx --missing").exits(0).prints("")
	}
}

func TestPackedLayout(t *testing.T) {
	text := numbered(1000, "/usr/share/doc/%03d\tv")
	inFolder(t, map[string]string{"in": text})
	tool(t, "", "analyze in").shows("map, packed", "build -o in.idx --layout packed in")
	tool(t, "", "build -o m.idx --layout packed in").exits(0)
	if got := inspect(t, "m.idx").Layout; got != "packed" {
		t.Errorf("the layout is %s", got)
	}
	tool(t, "", "inspect m.idx").shows("bytes a key fewer")
	tool(t, "", "merge -o copy --shards 2 m.idx").exits(0)
	for _, path := range []string{"m.idx", "copy"} {
		tool(t, "", "dump", path).exits(0).prints(text)
		tool(t, "", "dump --keys-only --from /usr/share/doc/998", path).exits(0).prints("/usr/share/doc/998\n/usr/share/doc/999\n")
		tool(t, "", "bench --time 1us", path).shows("packed map")
	}
}
