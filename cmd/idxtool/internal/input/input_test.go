package input

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"github.com/dovetail/dovetail/format"
)

// readAll returns each record as line:key=value, and the notes.
func readAll(r io.Reader, opts Options) (records []string, notes string, err error) {
	opts.Note = func(text string) { notes += text + "\n" }
	_, err = Read(context.Background(), r, "in", opts, func(r *Record) error {
		text := fmt.Sprintf("%d:%s", r.Line, r.Key)
		switch {
		case r.Deleted:
			text += " deleted"
		case r.HasValue:
			text += "=" + string(r.Value)
		}
		records = append(records, text)
		return nil
	})
	return records, notes, err
}

// example is a text with the records that it holds, joined by |, or with a part of its error.
type example struct {
	name, text  string
	opts        Options
	want, fails string
	note        string
	quiet       bool // there is no note at all
}

func check(t *testing.T, f Format, examples []example) {
	t.Helper()
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			e.opts.Format = f
			for _, r := range []io.Reader{strings.NewReader(e.text), iotest.OneByteReader(strings.NewReader(e.text))} {
				records, notes, err := readAll(r, e.opts)
				switch got := strings.Join(records, "|"); {
				case e.fails != "":
					for part := range strings.SplitSeq(e.fails, "...") {
						if err == nil || !strings.Contains(err.Error(), part) {
							t.Fatalf("got %q and error %v, want an error with %q", got, err, part)
						}
					}
				case err != nil || got != e.want:
					t.Fatalf("got %q and error %v, want %q", got, err, e.want)
				case !strings.Contains(notes, e.note), e.quiet && notes != "":
					t.Fatalf("the notes are %q, want %q", notes, e.note)
				}
			}
		})
	}
}

func named(name string) (e Encoding) {
	if err := e.UnmarshalText([]byte(name)); err != nil {
		panic(err)
	}
	return e
}

func encoded(name, text string) string {
	out, err := named(name).codec.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return out
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return out.String()
}

func zstded(text string) string {
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	return string(w.EncodeAll([]byte(text), nil))
}

func TestLines(t *testing.T) {
	const two = "1:a=1|2:é"
	check(t, Lines, []example{
		{name: "empty"},
		{name: "plain", text: "a\t1\né\n", want: two},
		{name: "no final newline", text: "a\t1\né", want: two},
		{name: "CRLF", text: "a\t1\r\né\r\n", want: two},
		{name: "CR", text: "a\t1\ré\r", want: two},
		{name: "mark", text: "\ufeffa\t1\né\n", want: two},
		{name: "UTF-16LE", text: encoded("utf-16le", "\ufeffa\t1\r\né\r\n"), want: two},
		{name: "UTF-16BE", text: encoded("utf-16be", "\ufeffa\t1\né"), want: two},
		{name: "UTF-32", text: encoded("utf-32le", "\ufeffa\t1\né"), want: two},
		{name: "unmarked UTF-16", text: encoded("utf-16le", "a\t1\né\n"), fails: "--encoding utf-16le"},
		{name: "named UTF-16", text: encoded("utf-16le", "a\t1\né\n"), opts: Options{Encoding: named("UTF-16")}, want: two},
		{name: "half a pair", text: encoded("utf-16le", "\ufeffa\nb") + "\x00\xd8c\x00", fails: "line 2...not valid utf-16le"},
		{name: "half a unit", text: encoded("utf-16le", "\ufeffa\nb") + "c", fails: "line 2...not valid utf-16le"},
		{name: "genuine U+FFFD", text: encoded("utf-16le", "\ufeff\ufffd\n"), want: "1:\ufffd"},
		{name: "code page", text: "a\t1\n\xe9\n", opts: Options{Encoding: named("cp1252")}, want: two},
		{name: "bytes", text: "a\n\xe9\x00 \n", want: "1:a|2:\xe9\x00 ", note: "line 2 is not UTF-8"},
		{name: "raw", text: "\xff\xfe\n", opts: Options{Encoding: named("raw")}, want: "1:\xff\xfe"},
		{name: "gzip", text: gzipped("a\t1\n") + gzipped("é\n"), want: two},
		{name: "zstd", text: zstded(encoded("utf-16le", "\ufeffa\t1\né\n")), want: two},
		{name: "cut gzip", text: gzipped("a\t1\né\n")[:20], fails: "gzip data is truncated"},
		{name: "cut zstd", text: zstded("a\t1\né\n")[:12], fails: "zstd data is truncated"},
		{name: "untouched", text: " 007 \t\"x\"\ty \n\t\n#\t\n", want: "1: 007 =\"x\"\ty |2:=|3:#="},
		{name: "spaces alone", text: "a\n  \n", want: "1:a|2:  ", note: "line 2 has a space around its key"},
		{name: "like a comment", text: "# by me\na\n", want: "1:# by me|2:a", note: "--comment '#'"},
		{name: "inner CR", text: "a\rb\nc\n", want: "1:a\rb|2:c", note: "line 1 has a carriage return"},
		{name: "passed over", text: "title\n\n# c\na\n", opts: Options{Skip: 1, Comment: "#"}, want: "4:a",
			note: "skipped 1 line at the top, 1 comment line and 1 empty line"},
		{name: "like CSV", text: "a,1\nb,2\n", opts: Options{Guessed: true}, want: "1:a,1|2:b,2", note: "--format csv"},
		{name: "workbook", text: "PK\x03\x04\x14\x00", fails: "save it as CSV"},
		{name: "column", text: "a\n", opts: Options{Key: "2"}, fails: "--key does not apply...--format csv"},
	})
}

func TestJSONL(t *testing.T) {
	check(t, JSONL, []example{
		{name: "as written", text: `{"key":12345678901234567890,"value":1e5}` + "\n" + `{ "value" : {"a": ["}", 1]} , "key" : 1.50 }`,
			want: `1:12345678901234567890=1e5|2:1.50={"a": ["}", 1]}`},
		{name: "escapes", text: `{"k\u0065y":"\ud83d\ude00\n\/\\","value":null}`, want: "1:😀\n/\\=null"},
		{name: "named", text: `{"ID":"a","Name":"b","name":"c"}`, opts: Options{Key: "id", Value: "name"}, want: "1:a=c"},
		{name: "whole", text: ` {"id":1} `, opts: Options{Key: "id", Value: "."}, want: `1:1={"id":1}`},
		{name: "binary", text: `{"key_base64":"\/w==","value_base64":"AP8="}`, want: "1:\xff=\x00\xff"},
		{name: "tombstone", text: `{"key":"a","deleted":true}`, want: "1:a deleted"},
		{name: "own field", text: `{"key":"a","value":1,"deleted":true}`, want: "1:a=1"},
		{name: "set", text: "\ufeff{\"key\":\"a\"}\r\n  \r\n{\"key\":\"\"}", want: "1:a|3:", note: "1 empty line"},
		{name: "keys only", text: `{"key":"a","b":1}`, opts: Options{KeysOnly: true}, want: "1:a"},
		{name: "no key", text: "\n{\"id\":1}", fails: `in: line 2: no field "key"..."id"...--key`},
		{name: "no value", text: `{"key":1,"v":2}`, fails: `no field "value"...--value`},
		{name: "null key", text: `{"key":null}`, fails: "null"},
		{name: "twice", text: `{"key":1,"key":2}`, fails: "twice"},
		{name: "surrogate", text: `{"key":"\ud83d!"}`, fails: "surrogate"},
		{name: "bad base64", text: `{"key_base64":"!"}`, fails: "not base64"},
		{name: "not UTF-8", text: "{\"key\":\"\xe9\"}", fails: "--encoding"},
		{name: "two objects", text: `{"key":1}{"key":2}`, fails: "not valid JSON"},
		{name: "array", text: `[{"key":1}]`, fails: "jq"},
		{name: "comment", text: "// c\n", fails: "--comment '//'"},
	})
}

// endless yields one byte for ever, and counts how much is asked of it.
type endless struct {
	b    byte
	read chan int
}

func (e endless) Read(p []byte) (int, error) {
	p[0] = e.b
	for n := 1; n < len(p); n *= 2 {
		copy(p[n:], p[:n])
	}
	select {
	case e.read <- len(p):
		return len(p), nil
	default:
		return 0, errors.New("read too much")
	}
}

func TestLongKeyIsRefusedAtOnce(t *testing.T) {
	for _, e := range []struct {
		opts  Options
		start string
		fill  byte
	}{
		{Options{}, "a\n", 'k'},
		{Options{Format: CSV}, "", 'k'},
		{Options{Format: CSV, Key: "2"}, "a,b\nc,", 'k'},
		{Options{Format: CSV}, "a,b\n\"", '\n'},
		{Options{Format: JSONL}, `{"key":"`, 'k'},
		{Options{Format: CDBText}, "+1048577,0:", 'k'},
	} {
		_, _, err := readAll(io.MultiReader(strings.NewReader(e.start), endless{e.fill, make(chan int, 16)}), e.opts)
		if !errors.Is(err, errLongKey) {
			t.Errorf("%v starting %q: got %v", e.opts.Format, e.start, err)
		}
	}
}

func TestLongLines(t *testing.T) {
	key, value := strings.Repeat("k", format.MaxKeyLen), strings.Repeat("v", spoolMemory+blockSize)
	for f, text := range map[Format]string{
		Lines: key + "\t" + value + "\r\nz\t1",
		CSV:   `"` + key + `",` + value + "\r\nz,1",
		JSONL: `{"key":"` + key + `","value":"` + value + "\"}\n" + `{"key":"z","value":1}`,
	} {
		dir := t.TempDir()
		records, _, err := readAll(strings.NewReader(text), Options{Format: f, TempDir: dir})
		if err != nil || !slices.Equal(records, []string{"1:" + key + "=" + value, "2:z=1"}) {
			t.Errorf("%v: got %d records and error %v", f, len(records), err)
		}
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("%v: %s is left behind", f, left[0].Name())
		}
		if _, _, err := readAll(strings.NewReader(strings.Replace(text, "kk", "kkk", 1)), Options{Format: f}); !errors.Is(err, errLongKey) {
			t.Errorf("%v: a key one byte too long gave %v", f, err)
		}
	}
}

func TestSpoolKeepsALongLineOutOfMemory(t *testing.T) {
	s := spool{dir: t.TempDir(), limit: 4 * spoolMemory, tooLong: errLongValue}
	defer s.reset()
	var err error
	for piece := make([]byte, blockSize); err == nil; {
		err = s.add(piece)
	}
	if !errors.Is(err, errLongValue) || len(s.head) > spoolMemory {
		t.Errorf("got %v with %d bytes in memory", err, len(s.head))
	}
}

func TestLineEndingAcrossBlocks(t *testing.T) {
	for size := blockSize - 3; size <= blockSize+1; size++ {
		for _, ending := range []string{"\n", "\r\n", "\r"} {
			key := strings.Repeat("k", size)
			records, _, err := readAll(strings.NewReader("a"+ending+key+ending+"b"+ending), Options{})
			if err != nil || !slices.Equal(records, []string{"1:a", "2:" + key, "3:b"}) {
				t.Errorf("%d bytes and %q: got %d records and error %v", size, ending, len(records), err)
			}
		}
	}
}

func TestNoAllocationForARecord(t *testing.T) {
	for f, line := range map[Format]string{Lines: "key\tvalue\n", CSV: "\"k\"\"\",\"a,b\",c\r\n", TSV: "k\ta\tb\n"} {
		mallocs := func(lines int) uint64 {
			r := strings.NewReader(strings.Repeat(line, lines))
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			if _, err := Read(t.Context(), r, "in", Options{Format: f}, func(*Record) error { return nil }); err != nil {
				t.Fatal(err)
			}
			runtime.ReadMemStats(&after)
			return after.Mallocs - before.Mallocs
		}
		if few, many := mallocs(10_000), mallocs(110_000); many > few+1000 {
			t.Errorf("%v: %d allocations for 10,000 lines, and %d for 110,000", f, few, many)
		}
	}
}

func TestCancelWhileBlocked(t *testing.T) {
	r, w := io.Pipe()
	defer w.Close()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = io.WriteString(w, "a\n")
		cancel()
	}()
	if _, err := Read(ctx, r, "in", Options{}, func(*Record) error { return nil }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestReadKeysAnswersLineByLine(t *testing.T) {
	r, w := io.Pipe()
	questions := []string{"a\tb\r\n", "\n", "c"}
	var keys []string
	idle := func() error {
		go func(asked int) {
			if _, _ = io.WriteString(w, questions[asked]); asked == len(questions)-1 {
				w.Close()
			}
		}(len(keys))
		return nil
	}
	asked := -1
	_, err := ReadKeys(t.Context(), r, "in", func(r *Record) error {
		keys = append(keys, string(r.Key))
		return nil
	}, func() error {
		if asked == len(keys) {
			return nil
		}
		asked = len(keys)
		return idle()
	})
	if err != nil || !slices.Equal(keys, []string{"a\tb", "", "c"}) {
		t.Errorf("got %q and error %v", keys, err)
	}
}

func TestParseInteger(t *testing.T) {
	for text, want := range map[string]uint64{"0": 0, "010": 10, "0xFf": 255, "0X1": 1, "18446744073709551615": 1<<64 - 1, "1,234,567": 1234567} {
		if got, err := ParseInteger([]byte(text), ","); got != want || err != nil {
			t.Errorf("%q: got %d and error %v", text, got, err)
		}
	}
	for _, text := range []string{"", " 1", "+1", "-1", "1.0", "1e5", "0x", "0b1", "1_000", "1,23", "1,2345", "1.234", "18446744073709551616"} {
		if got, err := ParseInteger([]byte(text), ","); err == nil {
			t.Errorf("%q: got %d", text, got)
		}
	}
}

func TestFormatOf(t *testing.T) {
	for path, want := range map[string]Format{"a.CSV": CSV, "a.tsv.gz": TSV, "a.jsonl.zst": JSONL, "a.ndjson": JSONL, "a.cdb": CDB, "a.csv.txt": Lines, "-": Lines} {
		if got := FormatOf(path); got != want {
			t.Errorf("%s: got %v, want %v", path, got, want)
		}
	}
}
