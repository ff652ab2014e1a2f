package main

import (
	"encoding/hex"
	"fmt"
	"maps"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestSample(t *testing.T) {
	sample, err := filepath.Abs("../../samples/elements.txt")
	if err != nil {
		t.Fatal(err)
	}
	inFolder(t, nil)
	tool(t, "", "build -o e.idx", sample).exits(0, "e.idx: 118 keys, ", " KiB, ", " bytes a key, full hash, ").prints("")
	tool(t, "", "get e.idx Fe Au").exits(0).prints("Iron\nGold\n")
	tool(t, "", "get e.idx Fe fe Au").exits(1, `"fe" not found`).prints("Iron\nGold\n")
	tool(t, "Au\r\nXx\n\nH", "get e.idx").exits(1, "1 of 3 keys not found").prints("Au\tGold\nH\tHydrogen\n")
	tool(t, "Au\tGold\n", "get e.idx").exits(1, "cut -f1").prints("")
	tool(t, read(t, sample), "build -o piped.idx").exits(0)
	if read(t, "piped.idx") != read(t, "e.idx") {
		t.Error("standard input gave another index")
	}
	tool(t, "", "dump e.idx --prefix X").exits(0).prints("Xe\tXenon\n")
	tool(t, "", "dump e.idx --from U --to W").exits(0).prints("U\tUranium\nV\tVanadium\n")
	tool(t, "", "dump e.idx --hex --prefix 59 --from 5962").exits(0).prints("Yb\tYtterbium\n")
	tool(t, "", "dump e.idx --to", "").exits(0).prints("")
}

// Every sort of map gives back any bytes, and each value of a key in the order added.
func TestMapsAgainstAModel(t *testing.T) {
	pairs := awkwardPairs(400)
	sorted := slices.Clone(pairs)
	slices.SortStableFunc(sorted, func(a, b pair) int { return strings.Compare(a.key, b.key) })
	var keys []string
	var firsts string
	for _, p := range slices.CompactFunc(slices.Clone(sorted), func(a, b pair) bool { return a.key == b.key }) {
		keys, firsts = append(keys, hex.EncodeToString([]byte(p.key))), firsts+p.value+"\n"
	}
	for _, layout := range []string{"sorted", "arrival", "inline"} {
		for _, compression := range []string{"none", "fast", "small"} {
			for _, shards := range []string{"", "--shards 3"} {
				build := fmt.Sprintf("build --on-duplicate all --layout %s --compress %s %s", layout, compression, shards)
				t.Run(build, func(t *testing.T) {
					inFolder(t, map[string]string{"gone": "x\ny\n"})
					tool(t, cdbText(pairs), build+" -o m --format cdbtext --delete gone").exits(0, "400 values, 2 tombstones")
					tool(t, "", "verify m").shows("m: ok")
					if info := inspect(t, "m"); info.Kind != "map" || info.Keys != uint64(len(keys)) || info.Layout != layout || info.Compression != compression {
						t.Errorf("got %+v", info)
					}
					tool(t, "", "get m --hex", keys...).exits(0).prints(firsts)
					tool(t, "", "get m --hex --all --format cdbtext", keys...).exits(0).prints(cdbText(sorted))
					tool(t, "", "get m x").exits(1, "deleted").prints("")
					tool(t, "", "dump m").exits(2, "cannot carry", "--format jsonl")

					text := tool(t, "", "dump m --format cdbtext").exits(0, "left out 2 tombstones", "--format jsonl").out
					tool(t, text, "build -o text.idx --on-duplicate all --format cdbtext").exits(0)
					tool(t, "", "dump text.idx --format cdbtext").exits(0).prints(cdbText(sorted))

					text = tool(t, "", "dump m --format jsonl").exits(0).out
					tool(t, text, build+" -o again --format jsonl").exits(0, "400 values, 2 tombstones")
					tool(t, "", "dump again --format jsonl").exits(0).prints(text)
					tool(t, "", "get again --hex --all --format cdbtext", keys...).exits(0).prints(cdbText(sorted))
				})
			}
		}
	}
}

func TestEmptyIndexes(t *testing.T) {
	for _, flags := range []string{"", "--layout inline", "--kind intmap", "--kind locator", "--kind filter", "--shards 2"} {
		inFolder(t, nil)
		tool(t, "", "build -o e "+flags).exits(0, "0 keys")
		tool(t, "", "get e 1").exits(1).prints("")
		tool(t, "", "verify e").shows("ok")
		tool(t, "", "inspect e").shows("0 keys")
		tool(t, "", "bench e --time 1us").shows("misses")
		inspect(t, "e")
	}
}

func TestEmptyKeyAndValue(t *testing.T) {
	inFolder(t, nil)
	tool(t, "\tnameless\nbare\n", "build -o e.idx").exits(0, "line 1 has an empty key")
	tool(t, "", "get e.idx", "", "bare").exits(0).prints("nameless\n\n")
	tool(t, "\nbare\n", "get e.idx").exits(0).prints("\tnameless\nbare\n")
	tool(t, "", "dump e.idx").exits(0).prints("\tnameless\nbare\n")
}

func TestDuplicates(t *testing.T) {
	inFolder(t, map[string]string{
		"a.txt": "k\t1\n\nother\nk\t2\n", "b.txt": "more\nk\t3\n", "gone": "other\n", "n.txt": "1\n16\n0x10\n",
		"t.csv": "Kind,Code\nx,\"two\nlines\"\nx,080030\ny,080030\n",
	})
	for _, flags := range []string{"", "--layout arrival", "--layout inline", "--shards 2", "--kind locator --keys-only", "--kind filter"} {
		tool(t, "", "build -o out a.txt b.txt "+flags).exits(2, `"k" in a.txt, lines 1 and 4; b.txt, line 2`, "--on-duplicate")
	}
	tool(t, "", "build -o out --kind intmap n.txt").exits(2, `"16" in n.txt, lines 2 and 3`)
	tool(t, "", "build -o out t.csv --key code").exits(2, `"080030" in t.csv, lines 4 and 5`)
	tool(t, "", "build -o out t.csv").exits(2, "--key chooses another")
	tool(t, "", "build -o out a.txt --delete gone --on-duplicate all").exits(2, `"other" in a.txt, line 3; gone, line 1`, "--on-duplicate last")
	for policy, want := range map[string]string{"first": "1\n", "last": "3\n", "all": "1\n2\n3\n"} {
		tool(t, "", "build -o out a.txt b.txt --on-duplicate", policy).exits(0)
		tool(t, "", "get out k --all").exits(0).prints(want)
	}
	tool(t, "", "build -o out a.txt --on-duplicate last --delete gone").exits(0, "left out 2 records")
	tool(t, "", "dump out --format jsonl").exits(0).prints(`{"key":"k","value":"2"}` + "\n" + `{"key":"other","deleted":true}` + "\n")
}

func TestListOfKeysToDelete(t *testing.T) {
	inFolder(t, map[string]string{"saved": "\ufeffé\r\n\r\na\t1", "latin": "\xe9\n"})
	tool(t, "", "build -o d.idx --delete saved --encoding latin1").exits(0, "saved: skipped 1 empty line", "saved: line 3 has a tab")
	tool(t, "", "dump d.idx --format jsonl").exits(0).prints(`{"key":"a\t1","deleted":true}` + "\n" + `{"key":"é","deleted":true}` + "\n")
	tool(t, "", "build -o d.idx --delete latin --encoding latin1").exits(2, "latin: line 1", "UTF-8")
	tool(t, "\xe9\n", "build -o d.idx --delete -").exits(0, "0 keys, 1 tombstone")
}

func TestResourcesDoNotChangeTheBytes(t *testing.T) {
	inFolder(t, map[string]string{"in": numbered(50_000, "%x\tthe value of key number %[1]d")})
	tool(t, "", "build -o a.idx in").exits(0)
	tool(t, "", "build -o b.idx in --memory 1MiB --workers 1 --temp-dir", t.TempDir()).exits(0)
	if read(t, "a.idx") != read(t, "b.idx") {
		t.Error("the files differ")
	}
}

func TestMerge(t *testing.T) {
	for _, flags := range []string{"", "--layout inline --compress small", "--layout arrival", "--shards 2"} {
		inFolder(t, map[string]string{"gone": "b\n"})
		tool(t, "a\told\nb\told\nc\t1\nc\t2\n", "build -o old --on-duplicate all --meta day=1 --meta by=me "+flags).exits(0)
		tool(t, "a\tnew\nd\tnew\n", "build -o new --delete gone --meta day=2 "+flags).exits(0)
		const keys, live = "a\nb\nc\nd\n", "a\tnew\nc\t1\nc\t2\nd\tnew\n"

		tool(t, "", "merge -o both.idx --layout sorted old new").exits(0, "3 keys, 4 values, 1 tombstone")
		tool(t, "", "dump both.idx").exits(0, "1 tombstone").prints(live)
		tool(t, "", "merge -o back.idx new old").exits(0)
		tool(t, keys, "get back.idx").exits(0).prints("a\told\nb\told\nc\t1\nd\tnew\n")

		before := inspect(t, "old")
		tool(t, "", "merge --drop-deleted -o old old new").exits(0, "3 keys, 4 values")
		tool(t, keys, "get --all old").exits(1).prints(live)
		if r := tool(t, "", "dump old --format jsonl").exits(0); strings.Contains(r.out, "deleted") {
			t.Errorf("%s: a tombstone is left in %s", flags, r.out)
		}
		if after := inspect(t, "old"); after.Layout != before.Layout || after.Compression != before.Compression ||
			!maps.Equal(after.Metadata, map[string]string{"day": "2", "by": "me"}) {
			t.Errorf("%s: %+v became %+v", flags, before, after)
		}
	}
}

// realCDB returns a function that runs tinycdb's command, or skips the test.
func realCDB(t *testing.T) func(stdin string, args ...string) string {
	if _, err := exec.LookPath("cdb"); err != nil {
		t.Skip("tinycdb's cdb is not installed")
	}
	return func(stdin string, args ...string) string {
		cmd := exec.Command("cdb", args...)
		cmd.Stdin = strings.NewReader(stdin)
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("cdb %v: %v", args, err)
		}
		return string(out)
	}
}

func TestBlankDelimiterAgainstTheRealCDB(t *testing.T) {
	cdb := realCDB(t)
	inFolder(t, nil)
	random := rand.New(rand.NewPCG(3, 4))
	pieces := []string{"a", "b", "é", " ", "  ", "\t", "#", ":", `"`, "\n", "\n", "\f", "\u00a0"}
	var text strings.Builder
	for range 20_000 {
		text.WriteString(pieces[random.IntN(len(pieces))])
	}
	cdb(text.String(), "-c", "-m", "theirs.cdb")
	tool(t, text.String(), "build -o ours.idx --delimiter blank --layout arrival --on-duplicate all").exits(0)
	tool(t, "", "dump ours.idx --format cdbtext").exits(0).prints(cdb("", "-d", "theirs.cdb"))
}

func TestAgainstTheRealCDB(t *testing.T) {
	cdb := realCDB(t)
	for _, n := range []int{0, 1, 2000} {
		inFolder(t, nil)
		cdb(cdbText(awkwardPairs(n)), "-c", "old.cdb")
		want := cdb("", "-d", "old.cdb")
		for _, source := range []string{"old.cdb", "--format cdbtext", "--compress small old.cdb"} {
			tool(t, want, "build -o new.idx --layout arrival --on-duplicate all "+source).exits(0)
			ours := tool(t, "", "dump new.idx --format cdbtext").exits(0)
			ours.prints(want)
			if cdb(ours.out, "-c", "back.cdb"); read(t, "back.cdb") != read(t, "old.cdb") {
				t.Errorf("%d records from %s came back as another database", n, source)
			}
		}
		if n > 1 {
			tool(t, "", "get --all new.idx a").exits(0).prints(cdb("", "-q", "-m", "old.cdb", "a"))
		}
	}
}
