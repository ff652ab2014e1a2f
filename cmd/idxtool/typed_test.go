package main

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// Once a file is built, no command needs to be told about its keys.
func TestTypedKeys(t *testing.T) {
	for flags, c := range map[string]struct{ text, respelled, dump, span, spanned string }{
		"--key-type hex":               {"FF\t3\n0a0B\t1\nAB\t2\n", "0xab", "0a0b\t1\nab\t2\nff\t3\n", "--prefix A", "ab\t2\n"},
		"--key-type int --thousands ,": {"9\t3\n-1,000\t1\n-5\t2\n", "-0x5", "-1000\t1\n-5\t2\n9\t3\n", "--from -5 --to 0", "-5\t2\n"},
		"--key-type ip":                {"::1\t3\n9.0.0.1\t1\n10.0.0.1\t2\n", "::ffff:10.0.0.1", "9.0.0.1\t1\n10.0.0.1\t2\n::1\t3\n", "--prefix 10.0.0.0/7 --from 1.0.0.0", "10.0.0.1\t2\n"},
		"--fold":                       {"Zoë\t3\nada\t1\nStraße\t2\n", "STRASSE", "ada\t1\nstrasse\t2\nzoë\t3\n", "--prefix STRAß", "strasse\t2\n"},
	} {
		inFolder(t, map[string]string{"in": c.text, "gone": c.respelled + "\n"})
		for _, out := range []string{"m.idx", "folder --shards 2"} {
			tool(t, "", "build in "+flags+" -o "+out).exits(0)
			path := strings.Fields(out)[0]
			tool(t, "", "get "+path+" --", c.respelled).exits(0).prints("2\n")
			tool(t, c.respelled, "get", path).exits(0).prints(c.respelled + "\t2\n")
			tool(t, "", "dump", path).exits(0).prints(c.dump)
			tool(t, "", "dump "+c.span, path).exits(0).prints(c.spanned)
			tool(t, "", "inspect", path).shows("\nkeys   ", "required-metadata")
		}
		tool(t, "", "bench m.idx --time 1us --keys gone").shows("\nhits  ")
		tool(t, "", "build -o gone.idx --delete gone "+flags).exits(0)
		tool(t, "", "merge -o all --shards 2 folder gone.idx").exits(0)
		tool(t, "", "get all --", c.respelled).exits(1, "it is deleted")

		tool(t, "", "build -o f.idx in --kind filter "+flags).exits(0)
		tool(t, "", "get f.idx --", c.respelled).exits(0)
		tool(t, "", "build -o text.idx in").exits(0)
		tool(t, "", "merge -o out.idx text.idx m.idx").exits(2, "text.idx has text keys, and m.idx has ")
		tool(t, "", "analyze in "+flags).shows(strings.Fields(flags)[0])
	}
}

func TestKeysThatAreNotOfTheirType(t *testing.T) {
	inFolder(t, nil)
	tool(t, "ab\nabc\n", "build -o m.idx --key-type hex").exits(2, `standard input: line 2: the key "abc" is not hex`)
	tool(t, "5BAA61E4:3\n", "build -o m.idx --key-type hex").exits(2, "--delimiter ':'")
	tool(t, "ip,n\n::1,1\n", "build -o m.idx --key-type ip --format csv").exits(2, "line 1", "--header")
	tool(t, "1 \n", "build -o m.idx --key-type int").exits(2, "--trim")
	tool(t, strings.Repeat("ŉ", format.MaxKeyLen/2), "build -o m.idx --fold").exits(2, "line 1", "once it is folded")
	for key, keyType := range map[string]string{"-5": "int", "10.0.0.1": "ip", "5baa61e4c9": "hex"} {
		tool(t, key, "build -o m.idx --kind intmap").exits(2, "--kind map with --key-type "+keyType)
	}
	tool(t, "::1\tx\n", "build -o m.idx --key-type ip").exits(0)
	tool(t, "::1\nhost\n", "get m.idx").exits(2, `line 2: the index has ip keys, and the key "host"`).prints("::1\tx\n")
	tool(t, "", "get m.idx --hex 00").exits(2, "leave --hex out")
}

func TestDuplicatesShowBothSpellings(t *testing.T) {
	inFolder(t, map[string]string{"in": "x\nAda\n"})
	tool(t, "ADA\nada\n", "build -o m.idx --fold in -").exits(2, `"Ada", "ADA" and "ada" in in, line 2; standard input, lines 1 and 2`)
	tool(t, "7\n\n007\n", "build -o m --shards 2 --key-type int").exits(2, `"7" and "007" in standard input, lines 1 and 3`)
	tool(t, "AB\nab\n", "build -o m.idx --kind filter --key-type hex").exits(2, `"AB" and "ab"`)
}

// create builds a map of one record with the library.
func create(t *testing.T, path string, shards int, opts writer.Options) {
	t.Helper()
	w, err := anyindex.Create(path, format.Map, shards, &shard.Options{Options: opts})
	if err == nil {
		err = w.(anyindex.MapWriter).Add([]byte("k"), []byte("v"))
	}
	if err == nil {
		err = w.Finish(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
}

func TestKeysOfALaterRelease(t *testing.T) {
	inFolder(t, nil)
	create(t, "new.idx", 0, writer.Options{Metadata: map[string]string{"dovetail.required.key-type": "uuid"}})
	for _, command := range []string{"get new.idx k", "dump new.idx", "merge -o out.idx new.idx"} {
		tool(t, "", command).exits(2, "new.idx", "newer").prints("")
	}
	tool(t, "", "inspect new.idx").shows("key-type=uuid")

	create(t, "odd.idx", 0, writer.Options{Metadata: map[string]string{"dovetail.required.key-type": "int"}})
	tool(t, "", "dump odd.idx").exits(2, `the stored key "k"`)
}

func TestInspectKeepsTheSecret(t *testing.T) {
	inFolder(t, nil)
	const secret = "sixteen bytes!!!"
	opts := writer.Options{Hasher: keyhash.NewKeyed([16]byte([]byte(secret)))}
	create(t, "m.idx", 0, opts)
	create(t, "folder", 1, opts)
	for name := range tree(t, ".") {
		if name != "folder" && !strings.HasSuffix(name, ".idx") {
			continue
		}
		for _, command := range []string{"inspect", "inspect --json"} {
			r := tool(t, "", command, name)
			if r.shows("keyed"); strings.Contains(r.out, secret) || strings.Contains(r.out, hex.EncodeToString([]byte(secret))) {
				t.Errorf("%s %s shows the secret:\n%s", command, name, r.out)
			}
		}
	}
}
