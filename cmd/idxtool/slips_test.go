package main

import (
	"encoding/xml"
	"errors"
	"maps"
	"os"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/analysis"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/mmapidx"
)

func TestForgottenOutput(t *testing.T) {
	inFolder(t, map[string]string{"part1.txt": "a\n", "part2.TXT": "b\n", "xaa": "a\n", "xab": "b\n", "empty.txt": "", "notes.md": "x"})
	before := tree(t, ".")
	tool(t, "", "build -o part1.txt part2.TXT").exits(2, "part1.txt", "--force")
	tool(t, "", "build -o xaa xab").exits(2, "--force")
	tool(t, "", "build --force -o xaa xaa").exits(2, "is an input")
	tool(t, "", "analyze --svg part1.txt part2.TXT").exits(2, "another name")
	if !maps.Equal(before, tree(t, ".")) {
		t.Fatal("a file was changed")
	}
	for _, out := range []string{"empty.txt", "notes.md", "part1.txt --force", "part1.txt"} { // the last is an index by then
		tool(t, "", "build part2.TXT -o "+out).exits(0)
	}
}

func TestIndexOnStandardOutput(t *testing.T) {
	inFolder(t, map[string]string{"in": numbered(100, "%d")})
	for _, command := range []string{"build in", "build in --kind filter", "build in --kind intmap", "merge want.idx"} {
		streamed := tool(t, "", command+" -o - --temp-dir .").exits(0, "standard output: 100 keys")
		tool(t, "", command+" -o want.idx").exits(0)
		streamed.prints(read(t, "want.idx"))
	}
	tool(t, "a\na\n", "build -o - --temp-dir .").exits(2, "duplicate").prints("")
	if files := tree(t, "."); len(files) != 3 {
		t.Errorf("%d files are left", len(files))
	}
}

func TestSlipsInFlagsAndInputs(t *testing.T) {
	inFolder(t, map[string]string{"a.csv": "id,first,last\n1,Ada,King\n", "b.csv": "id,last,first\n2,Turing,Alan\n", "c.ndjson": `{"key":"k","value":1}`})
	tool(t, "", "build -o m.idx a.csv b.csv --key id").exits(0)
	tool(t, "", "dump m.idx").prints("1\tAda,King\n2\tAlan,Turing\n")
	tool(t, "", "build -o m.idx a.csv --value first --value last").exits(0, "--value first,last")
	tool(t, "", "build -o m.idx c.ndjson").exits(0)
	tool(t, "", "get m.idx k").prints("1\n")

	for _, flags := range []string{"--kind intmap", "--kind intmap --format tsv", "--key-type int", "--kind locator", "--trim"} {
		tool(t, "1\t5\n  \n\t\n2\t6\n", "build -o m.idx "+flags).exits(0, "skipped 2 empty lines", "2 keys")
	}
	tool(t, "1\n \n1\n", "build -o m.idx --kind intmap").exits(2, "lines 1 and 3")
	tool(t, "a\na\n", "analyze - --on-duplicate first").shows("build -o out.idx --on-duplicate first -")
}

func TestFileThatCannotBeMappedIsRead(t *testing.T) {
	inFolder(t, nil)
	tool(t, "a\n", "build -o m.idx").exits(0)
	noMappings := func(path string, opts *mmapidx.Options) (anyindex.Index, error) {
		if !opts.Pread {
			return nil, errors.New("no such device")
		}
		return anyindex.Open(path, opts)
	}
	var messages strings.Builder
	ix, err := (&app{stderr: &messages}).mapOrRead(noMappings, "m.idx", mmapidx.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer ix.Close()
	expectParts(t, "opening", messages.String(), []string{"m.idx cannot be mapped", "--pread"})
	for _, command := range []string{"get m.idx a", "dump m.idx", "inspect m.idx", "verify m.idx"} {
		tool(t, "", command+" --pread").exits(0).prints(tool(t, "", command).out)
	}
}

func TestNamesAreEscapedInResults(t *testing.T) {
	const name = "it's\x1b[2J\uffff.txt"
	inFolder(t, nil)
	if err := os.WriteFile(name, []byte("a\n"), 0o666); err != nil {
		t.Skip("the file system refuses the name")
	}
	tool(t, "", "analyze --svg plot.svg", name).shows(`$'it\'s\x1b[2J\xef\xbf\xbf.txt'`)
	if err := xml.Unmarshal([]byte(read(t, "plot.svg")), new(struct{})); err != nil {
		t.Error(err)
	}
	tool(t, "a\n", "build -o m.idx --meta", "k=\u009b\x7f").exits(0)
	tool(t, "", "inspect --json m.idx").shows(`"k": "\u009b\u007f"`)
}

// With a few hundred thousand keys, the sample can measure a little more than is needed, but not
// enough more to be trusted.
func TestVerdictOnANearThing(t *testing.T) {
	var text strings.Builder
	printWindows(&text, &analysis.Report{Goal: 26.4, Training: keyhash.Result{
		Hasher: new(keyhash.Hasher), Steps: []keyhash.Step{{Window: keyhash.Window{Width: 8}, Entropy: 27.9, AtLeast: true}}}}, 80)
	expectParts(t, "analyze", text.String(), []string{"may be a bit or two too high, and 27.9 is too near", "whole keys are hashed"})
}
