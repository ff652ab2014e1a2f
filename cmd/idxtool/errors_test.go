package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"maps"
	"strings"
	"testing"
)

func TestTablesAsSavedGiveOneIndex(t *testing.T) {
	const clean = "id,name\n007,\"Zoë, B\"\n1e5,\"two\nlines\"\n"
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	if _, err := io.WriteString(z, clean); errors.Join(err, z.Close()) != nil {
		t.Fatal("cannot compress")
	}
	inFolder(t, map[string]string{
		"clean.csv":    clean,
		"clean.csv.gz": zipped.String(),
		"excel.CSV":    "\ufeffsep=;\r\nStaff list;\r\n;\r\n Name ;ID\r\nZoë, B;007\r\n\"two\r\nlines\";1e5",
		"latin.csv":    strings.Replace(clean, "ë", "\xeb", 1),
		"first.tsv":    "# exported\nid\tname\n007\tZoë, B\n",
		"colons.csv":   "id:name\n007:Zoë, B\n1e5:\"two\nlines\"\n",
		"rest.jsonl":   `{"name":"two\nlines","id":1e5}`,
	})
	const build = "build --key id --value name -o "
	tool(t, "", build+"want.idx clean.csv").exits(0)
	tool(t, "", "get want.idx 007 1e5").exits(0).prints("Zoë, B\ntwo\nlines\n")
	for _, inputs := range []string{"clean.csv.gz", "excel.CSV", "latin.csv --encoding windows-1252", "colons.csv --delimiter :",
		"first.tsv rest.jsonl", "--format csv -"} {
		if tool(t, zipped.String(), build+"got.idx "+inputs).exits(0); read(t, "got.idx") != read(t, "want.idx") {
			t.Errorf("%s gave another index", inputs)
		}
	}
}

func TestIntegersInATable(t *testing.T) {
	inFolder(t, map[string]string{"ranges.csv": "# from, to, country\n#\n16,31,AU\n\"1,024\", 2047,CN\n"})
	const build = "build -o r.idx --kind intmap ranges.csv --value 2"
	tool(t, "", build).exits(2, "ranges.csv: line 1", "--comment '#'")
	tool(t, "", build+" --comment #").exits(2, "ranges.csv: line 4", `"1,024"`, "--thousands ','")
	tool(t, "", build+" --comment # --thousands ,").exits(0, "skipped 2 comment lines")
	tool(t, "", "get r.idx 16 1024").exits(0).prints("31\n2047\n")
}

// A command that fails says why, and leaves every file as it was.
func TestErrors(t *testing.T) {
	inFolder(t, map[string]string{
		"in": "1\n2\n", "words": "id\n1\n", "mixed": "a\t1\nb\n", "ragged.csv": "a,1\nb,2\nc\n", "latin.csv": "a,\xe9\n",
		"long": "a\n" + strings.Repeat("k", 1<<20+1), "empty": "", "gone.jsonl": `{"key":"1","deleted":true}`,
	})
	tool(t, numbered(5000, "key%d"), "build -o m.idx").exits(0)
	for _, flags := range []string{"-o inline.idx --layout inline", "-o i.idx --kind intmap", "-o f.idx --kind filter"} {
		tool(t, "", "build in "+flags).exits(0)
	}
	whole := read(t, "m.idx")
	write(t, "cut.idx", whole[:len(whole)/2])
	write(t, "bad.idx", strings.Replace(whole, "key3000", "key3ooo", 1))
	before := tree(t, ".")

	for command, want := range map[string]string{
		"bild":                          "build",
		"help bild":                     "unknown command",
		"completion csh":                "unknown shell",
		"build in":                      "-o",
		"build -o in in":                "is an input",
		"build -o nowhere/m.idx in":     "nowhere/m.idx",
		"build -o m.idx in nothing":     "nothing",
		"build -o m.idx - -":            "only once",
		"build -o m.idx i.idx":          "this is an index",
		"build -o m.idx long":           "long: line 2: the key is longer than the limit of 1 MiB",
		"build -o m.idx ragged.csv":     "ragged.csv: line 3...--ragged",
		"build -o m.idx latin.csv":      "latin.csv: line 1...--encoding",
		"build -o m.idx in --key 2":     "--format csv",
		"build -o m.idx --delimiter ab": "one ASCII character",
		"build -o m.idx in --kind set":  "choose from map, intmap",
		"build -o m.idx in --memory x":  "such as 64MiB",
		"build -o m.idx in --alpha 0.5": "--kind locator",
		"build -o m.idx in --shard 0":   "--shards N",
		"build -o m.idx in --shards 2":  "it is a file",
		"build -o new in in --shards 2": "duplicate",

		"build -o new in --shards 2 --shard 2":                    "from 0 to 1",
		"build -o m.idx words --kind intmap":                      `words: line 1: the key "id"...--skip 1`,
		"build -o m.idx gone.jsonl --kind intmap":                 "tombstone",
		"build -o m.idx in --kind intmap --layout inline":         "only the kind map",
		"build -o m.idx mixed --kind locator":                     "mixed: line 2...--keys-only",
		"build -o m.idx mixed --kind locator --alpha 0.5":         "mixed: line 1...--alpha",
		"build -o m.idx in --kind locator --alpha 0":              "above 0",
		"build -o m.idx in --kind locator --fingerprint-bits 33":  "0 to 32",
		"build -o m.idx in --kind filter --false-positive-rate 1": "below 1",

		"get":                                       "Usage",
		"get m.idx -k":                              "after --",
		"get m.idx --hex abc":                       "not hex",
		"get i.idx one":                             "not an integer",
		"get nothing k":                             "nothing",
		"get empty k":                               "empty: corrupt index: the file is empty",
		"get words k":                               "not a Dovetail index",
		"get cut.idx k":                             "truncated",
		"get bad.idx key3000":                       "bad.idx: corrupt",
		"dump bad.idx":                              "bad.idx: corrupt",
		"dump f.idx":                                "stores no keys",
		"dump m.idx --format csv":                   "choose lines, jsonl or cdbtext",
		"dump inline.idx --prefix 1":                "--layout sorted",
		"get i.idx --floor 1":                       "no order...--key-type int",
		"get f.idx --floor 1":                       "stores no keys",
		"get inline.idx --longest-prefix 1":         "--layout sorted",
		"get m.idx --floor --longest-prefix k":      "one of them",
		"get m.idx --missing --default x k":         "one of them",
		"build -o m.idx in --compact":               "--layout packed",
		"build -o m.idx in --compact --kind intmap": "--kind locator",
		"build -o m.idx in --compact --kind locator --alpha 0.5": "--alpha",
		"build -o m.idx in --fold --key-type hex":                "--fold is for text",
		"build -o m.idx in --key-type int --kind intmap":         "--kind map",
		"build -o m.idx in --meta dovetail.required.key-type=ip": "--key-type",
		"build -o - in --shards 2":                               "folder",
		"merge -o m.idx m.idx --on-duplicate first":              "last or all",
		"merge -o i.idx i.idx --on-duplicate all":                "only the kind map",
		"dump i.idx --from 1":                                    "no order",
		"merge -o m.idx m.idx i.idx":                             "different kinds",
		"merge -o m.idx m.idx bad.idx":                           "bad.idx: corrupt",
		"merge -o new --shards 2 bad.idx":                        "bad.idx: corrupt",
		"merge -o f.idx f.idx f.idx":                             "cannot be merged",
		"verify m.idx cut.idx nothing":                           "cut.idx...nothing",
		"analyze empty":                                          "no records",
		"analyze in --svg in":                                    "is the input",
		"bench m.idx --keys in":                                  "not in the index",
		"inspect m.idx i.idx":                                    "too many",
		"publish .":                                              "no shards",
	} {
		tool(t, "", command).exits(2, strings.Split(want, "...")...)
		if after := tree(t, "."); !maps.Equal(before, after) {
			t.Errorf("%s changed the folder", command)
			before = after
		}
	}

	tool(t, "", "verify bad.idx m.idx").exits(1, "bad.idx", "section records", "offset").prints(tool(t, "", "verify m.idx").out)
	for _, name := range []string{"empty", "words", "cut.idx"} {
		tool(t, "", "verify", name).exits(1, name+": ").prints("")
	}
	if part := tool(t, "", "dump bad.idx --format cdbtext").exits(2).out; strings.HasSuffix(part, "\n\n") {
		t.Error("a dump that failed ends like a whole one")
	}
}

func TestMessagesEscapeNames(t *testing.T) {
	tool(t, "", "verify", "a\x1b[2J").exits(2, `a\x1b[2J`)
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("the disk is full") }

func TestLostResultsAreAnError(t *testing.T) {
	inFolder(t, map[string]string{"in": "a\n"})
	tool(t, "", "build -o m.idx in").exits(0)
	for _, command := range []string{"get m.idx a", "dump m.idx", "inspect m.idx", "verify m.idx", "analyze in", "--help"} {
		var messages strings.Builder
		status := run(strings.Fields(command), nil, fullDisk{}, &messages)
		result{t: t, command: command, err: messages.String(), status: status}.exits(2, "cannot write the results: the disk is full")
	}
}
