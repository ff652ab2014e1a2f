package main

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// asTool, in the environment, makes the test binary act as idxtool.
const asTool = "IDXTOOL_TEST_MAIN"

func TestMain(m *testing.M) {
	if os.Getenv(asTool) != "" {
		main()
	}
	os.Exit(m.Run())
}

// result is what a command left.
type result struct {
	t        *testing.T
	command  string
	out, err string
	status   int
}

// tool runs a command: the words of line, then args as they are.
func tool(t *testing.T, stdin, line string, args ...string) result {
	var out, err strings.Builder
	args = append(strings.Fields(line), args...)
	status := run(args, strings.NewReader(stdin), &out, &err)
	return result{t, strings.Join(args, " "), out.String(), err.String(), status}
}

// exits expects a status, and parts of the messages.
func (r result) exits(status int, parts ...string) result {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("%s: status %d, want %d; it said: %s", r.command, r.status, status, r.err)
	}
	expectParts(r.t, r.command, r.err, parts)
	return r
}

// prints expects the whole of the output.
func (r result) prints(want string) {
	r.t.Helper()
	if r.out != want {
		r.t.Errorf("%s: printed %.300q, want %.300q; it said: %s", r.command, r.out, want, r.err)
	}
}

// shows expects success, and parts of the output.
func (r result) shows(parts ...string) {
	r.t.Helper()
	expectParts(r.t, r.command, r.exits(0).out, parts)
}

func expectParts(t *testing.T, command, text string, parts []string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s: %q is not in:\n%s", command, part, text)
		}
	}
}

// inFolder moves the test to a new folder that holds the given files.
func inFolder(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, text := range files {
		write(t, name, text)
	}
}

func write(t *testing.T, name, text string) {
	t.Helper()
	if err := os.WriteFile(name, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, name string) string {
	t.Helper()
	data, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// tree returns all that is under dir, by relative name. A folder has no contents.
func tree(t *testing.T, dir string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if files[name] = ""; err == nil && entry.Type().IsRegular() {
			files[name] = read(t, filepath.Join(dir, name))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// numbered returns n lines of a format that is given the numbers from 0.
func numbered(n int, format string) string {
	var text strings.Builder
	for i := range n {
		fmt.Fprintf(&text, format+"\n", i)
	}
	return text.String()
}

// longKeys returns n keys of 1 KiB that differ only in bytes 32 to 39.
func longKeys(n int) string {
	var text strings.Builder
	for i := range uint32(n) {
		fmt.Fprintf(&text, "%032d%08x%0984d\n", 0, i*2654435761, 0)
	}
	return text.String()
}

type pair struct{ key, value string }

// awkwardPairs returns records made of the bytes that text formats trip over. Many share a key.
func awkwardPairs(n int) (pairs []pair) {
	random := rand.New(rand.NewPCG(1, 2))
	pieces := []string{"a", "é", "\x00", "\xff", "\n", "\r\n", "\t", `"`, `\`, "->", "\x1b", "\ufeff", "\u2028", " "}
	text := func(most int) (s string) {
		for range random.IntN(most) {
			s += pieces[random.IntN(len(pieces))]
		}
		return s
	}
	for range n {
		pairs = append(pairs, pair{text(4), text(30)})
	}
	return pairs
}

func cdbText(pairs []pair) string {
	var text strings.Builder
	for _, p := range pairs {
		fmt.Fprintf(&text, "+%d,%d:%s->%s\n", len(p.key), len(p.value), p.key, p.value)
	}
	return text.String() + "\n"
}

// inspection spells out the fields that scripts rely on, apart from the type that prints them.
type inspection struct {
	Kind, Layout, Compression string
	Version                   int
	Keys                      uint64
	FileBytes                 int64 `json:"file_bytes"`
	Alpha                     float64
	Metadata                  map[string]string
	Hash                      struct {
		Mode    string
		Windows []struct{ Offset, Width int }
	}
	Sections []struct {
		Name          string
		Offset, Bytes int64
	}
}

// inspect returns what inspect --json says, having checked that its sections tile the index.
func inspect(t *testing.T, path string) (info inspection) {
	t.Helper()
	if err := json.Unmarshal([]byte(tool(t, "", "inspect --json", path).exits(0).out), &info); err != nil {
		t.Fatal(err)
	}
	var end, size int64
	for _, s := range info.Sections {
		if s.Offset != end || s.Name == "" {
			t.Errorf("%s: section %+v follows offset %d", path, s, end)
		}
		end += s.Bytes
	}
	if stat, err := os.Stat(path); err == nil && !stat.IsDir() {
		size = stat.Size()
	} else {
		for _, text := range tree(t, path) {
			size += int64(len(text))
		}
	}
	if end != size || info.FileBytes != size || info.Version != 1 || info.Hash.Windows == nil {
		t.Errorf("%s has %d bytes, but its sections end at %d in %+v", path, size, end, info)
	}
	return info
}
