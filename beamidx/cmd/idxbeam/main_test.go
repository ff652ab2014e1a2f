package main

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/beamidx/internal/files"
	"github.com/dovetail/dovetail/beamidx/internal/sandbox"
)

const pairs = "key %[1]d\tvalue %[1]d\n"

// sameAsIdxtool builds with both commands, and returns what idxbeam printed. It reads in the
// smallest pieces, and more is for idxbeam alone.
func sameAsIdxtool(t *testing.T, pattern, flags string, more ...string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "got")
	out := idxbeam(t, 0, slices.Concat([]string{"--input", pattern, "--output", dir, "--piece-size", "1"}, strings.Fields(flags), more)...)
	sandbox.OnDisk(t, dir).MustEqual(t, byIdxtool(t, pattern, strings.Fields(flags)...))
	return out
}

func TestEveryKindAndLayoutIsIdxtools(t *testing.T) {
	words := writeInputs(t, numbered(pairs, 0, 15000), numbered(pairs, 15000, 16000))
	repeated := writeInputs(t, numbered(pairs, 0, 15000), numbered("key %d\tagain\n", 14000, 16000))
	keys := writeInputs(t, numbered("key %d\n", 0, 5000))
	numbers := writeInputs(t, numbered("%[1]d\t0x%[1]x\n", 0, 5000), []byte(" \n\t\n"))
	for flags, pattern := range map[string]string{
		"--shards 5":                                        words,
		"--shards 1 --layout packed":                        words,
		"--shards 3 --layout inline":                        words,
		"--shards 3 --layout arrival":                       words,
		"--shards 2 --compress small":                       words,
		"--shards 3 --on-duplicate first":                   repeated,
		"--shards 3 --on-duplicate last":                    repeated,
		"--shards 3 --on-duplicate all":                     repeated,
		"--shards 3 --kind intmap":                          numbers,
		"--shards 3 --kind locator":                         numbers,
		"--shards 3 --kind locator --compact":               keys,
		"--shards 2 --kind locator --fingerprint-bits 7":    keys,
		"--shards 3 --kind filter":                          words,
		"--shards 3 --kind filter --compact":                keys,
		"--shards 2 --kind filter --false-positive-rate .1": keys,
		"--shards 16":                                       writeInputs(t, []byte("most shards\tare empty\n")),
		"--shards 4":                                        writeInputs(t, nil),
	} {
		t.Run(flags, func(t *testing.T) {
			t.Parallel()
			sameAsIdxtool(t, pattern, flags)
		})
	}
}

func TestOddFilesAreReadAsIdxtoolReadsThem(t *testing.T) {
	const piece = int(files.MinPieceLen)
	var zipped bytes.Buffer
	z, _ := gzip.NewWriterLevel(&zipped, gzip.NoCompression) // the level is valid
	_, err := z.Write(numbered("zipped %d\n", 0, 30000))
	must(t, err)
	must(t, z.Close())
	var wide []byte
	for _, b := range numbered("wide %d\n", 0, 20000) {
		wide = append(wide, b, 0)
	}
	// line returns a line of n bytes.
	line := func(key string, n int, ending string) []byte {
		return []byte(key + "\t" + strings.Repeat("v", n-len(key)-1-len(ending)) + ending)
	}
	sameAsIdxtool(t, writeInputs(t,
		zipped.Bytes(),
		slices.Concat([]byte("\xff\xfe"), wide),
		slices.Concat([]byte("\xef\xbb\xbf"), numbered("marked %d\r\n\n", 0, 30000), []byte("\t\nunended")),
		slices.Concat(numbered("old mac %d\r", 0, 30000), []byte("\t\r")),
		slices.Concat(
			line("ends with its piece", piece, "\n"),
			line("\x1f\x8b\x08 is parted between CR and LF", piece+1, "\r\n"),
			line("has whole pieces inside it", 3*piece, "\n"),
			[]byte("\t\n\t\t\n \nlast\n")),
	), "--shards 3 --layout arrival")
}

func TestEachByteIsReadOnce(t *testing.T) {
	text := numbered(pairs, 0, 50000)
	pattern, joints := writeInputs(t, text), len(text)/int(files.MinPieceLen)
	for _, shards := range []string{"1", "64"} {
		out := sameAsIdxtool(t, pattern, "--shards "+shards)
		var read int
		_, err := fmt.Sscanf(out[strings.LastIndex(out, "got: "):], "got: %d bytes read", &read)
		must(t, err)
		// Where two pieces meet, both look for the end of one line.
		if read < len(text) || read > len(text)+65*joints {
			t.Errorf("%s shards: read %d bytes of a file of %d, with %d joints", shards, read, len(text), joints)
		}
	}
}

func TestWithAJobServerAndASeparateWorker(t *testing.T) {
	sameAsIdxtool(t, writeInputs(t, numbered(pairs, 0, 30000)), "--shards 4",
		"--runner", "universal", "--endpoint", startServer(t, "job server"),
		"--environment_type", "EXTERNAL", "--environment_config", startServer(t, "worker"),
		"--worker_binary", os.Args[0])
}

func TestABucketWorksAsAFolderDoes(t *testing.T) {
	store := sandbox.Bucket(t)
	for _, records := range []int{3000, 2000} { // the second build replaces the first
		text := numbered(pairs, 0, records)
		_, err := store.PutObject("bucket", "input/words.txt", map[string]string{}, bytes.NewReader(text), int64(len(text)), nil)
		must(t, err)
		idxbeam(t, 0, "--input", "s3://bucket/input/*.txt", "--output", "s3://bucket/words/", "--shards", "3")
		sandbox.InBucket(t, store, "words").MustEqual(t, byIdxtool(t, writeInputs(t, text), "--shards", "3"))
	}
	before := sandbox.InBucket(t, store, "words")
	idxbeam(t, 2, "--input", writeInputs(t, numbered(pairs, 0, 9), numbered(pairs, 8, 9)), "--output", "s3://bucket/words", "--shards", "3")
	sandbox.InBucket(t, store, "words").MustEqual(t, before)
}

func TestBadInputIsNamedAndCostsNothing(t *testing.T) {
	many := numbered("%07d\t1\n", 0, 40000) // lines of 10 bytes
	const second = files.MinPieceLen/10 + 1 // the number of the first line of the second piece
	for name, c := range map[string]struct {
		text        []byte
		flags, want string
	}{
		"duplicates":   {[]byte("a\nb\nc\nb\na\n"), "", "duplicate keys, 2 in all:\n  \"a\" at DIR/part-0: line 1, DIR/part-0: line 5\n  \"b\" at "},
		"far apart":    {slices.Concat(many, many[:10]), "", fmt.Sprintf(`"0000000" at DIR/part-0: line 1, DIR/part-0 from byte %d on: line %d`, files.MinPieceLen, 40001-second)},
		"not a number": {[]byte("1\t2\n3\tfour\n"), "--kind intmap", `idxbeam: DIR/part-0: line 2: "four" is not an integer`},
		"some values":  {[]byte("a\t1\nb\n"), "--kind locator", "a value for every key or for none"},
		"not text":     {[]byte("SQLite format 3\x00"), "", "idxbeam: DIR/part-0: this is an SQLite database"},
		"an option":    {nil, "--compact", "compact fits only"},
		"no file":      {nil, "--input nothing-*", "matches no file"},
		"no scheme":    {nil, "--output ftp://host/words", `"ftp"`},
		"unquoted":     {nil, "stray", "put --input's pattern in quotes"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir, pattern := t.TempDir(), writeInputs(t, c.text)
			before := byIdxtool(t, writeInputs(t, []byte("old\n")), "--shards", "2")
			for name, data := range before {
				must(t, os.WriteFile(filepath.Join(dir, name), data, 0o644))
			}
			out := idxbeam(t, 2, append([]string{"--input", pattern, "--output", dir, "--shards", "2", "--piece-size", "1"}, strings.Fields(c.flags)...)...)
			if out = strings.ReplaceAll(out, filepath.Dir(pattern), "DIR"); !strings.Contains(out, c.want) || len(out) > 500 {
				t.Errorf("got %s\nwant a short message with %s", out, c.want)
			}
			sandbox.OnDisk(t, dir).MustEqual(t, before)
		})
	}
}

func TestNotesReachTheUser(t *testing.T) {
	out := sameAsIdxtool(t, writeInputs(t, []byte("ash:1\nbirch:2\ncedar:3\n")), "--shards 1")
	for _, want := range []string{"note: Prism listens on every network interface", "a line with no tab is all key"} {
		if !strings.Contains(out, want) {
			t.Errorf("got %s\nwant %s", out, want)
		}
	}
}
