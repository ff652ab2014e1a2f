package main

import (
	"encoding/xml"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestLearnedBytesAreShown(t *testing.T) {
	inFolder(t, map[string]string{"keys.txt": longKeys(2000)})
	tool(t, "", "build -o k.idx keys.txt").exits(0, "learned hash of bytes 32 to 39")
	if hash := inspect(t, "k.idx").Hash; fmt.Sprint(hash) != "{learned [{32 8}]}" {
		t.Errorf("got %+v", hash)
	}
	lines := strings.Split(tool(t, "", "inspect k.idx").exits(0).out, "\n")
	i := slices.IndexFunc(lines, func(line string) bool { return strings.HasSuffix(line, " ^^^^^^^^") })
	if i < 1 {
		t.Fatalf("no bytes are marked in %q", lines)
	}
	marked := string([]rune(lines[i-1])[len(lines[i])-8:][:8])
	if !strings.Contains(read(t, "keys.txt"), strings.Repeat("0", 32)+marked+strings.Repeat("0", 984)) {
		t.Errorf("the marks are under %q", marked)
	}
	tool(t, "", "inspect k.idx").shows("2,000 keys", "records", "██", "100.0%")

	tool(t, "", "analyze keys.txt --svg k.svg").shows("2,000 records", "^", "bytes 32 to 39", "--hash auto learns", "map, inline", "filter")
	if err := xml.Unmarshal([]byte(read(t, "k.svg")), new(struct{})); err != nil {
		t.Error(err)
	}

	tool(t, "", "build -o k.idx keys.txt --hash full").exits(0, "full hash")
	tool(t, "", "build -o f.idx keys.txt --hash learned --kind filter").exits(0, "always passes")
	tool(t, "a\nb\n", "build -o k.idx --hash learned").exits(0, "whole keys are hashed")
}

// The command that analyze prints works, and keeps every record.
func TestRecommendedCommand(t *testing.T) {
	for name, c := range map[string]struct{ text, flags, key, want string }{
		"ids.txt":   {numbered(300, "%d\t7"), "", "299", "7\n"},
		"users.csv": {"n;id\n" + numbered(300, "%d;u%[1]d") + "again;u5\n", "--key id --no-quotes", "u5", "5\nagain\n"},
		"blank.txt": {"\tonly\n", "", "", "only\n"},
		"words.idx": {"a\tb\n", "", "a", "b\n"},
	} {
		inFolder(t, map[string]string{name: c.text})
		_, command, _ := strings.Cut(tool(t, "", "analyze "+c.flags, name).exits(0).out, "  idxtool ")
		tool(t, "", command).exits(0)
		tool(t, "", "get --all", strings.Fields(command)[2], c.key).exits(0).prints(c.want)
	}
}

func TestBench(t *testing.T) {
	for _, flags := range []string{"--kind map", "--kind intmap", "--kind locator", "--kind filter", "--shards 2 --compress fast"} {
		inFolder(t, map[string]string{"in": numbered(100, "%d")})
		tool(t, "", "build -o ix in "+flags).exits(0)
		tool(t, "", "bench ix --time 1us --keys in").shows("100 keys", "\nhits  ", "\nhits, batched", "\nmisses  ", "\nmisses, batched")
	}
	tool(t, "", "bench ix --time 1us").shows("\nhits  ")
}

func TestHelpAndManual(t *testing.T) {
	manual := read(t, "../../docs/cli.md")
	root := (&app{stdout: new(results)}).rootCommand()
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		tool(t, "", strings.TrimPrefix(cmd.CommandPath(), "idxtool")+" --help").shows("Examples:\n  ")
		if cmd.Name() == "help" || cmd.HasParent() && cmd.Parent() != root {
			return
		}
		expectParts(t, "the manual", manual, []string{cmd.CommandPath()})
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			if !strings.Contains(manual, "--"+flag.Name) {
				t.Errorf("the manual lacks %s --%s", cmd.Name(), flag.Name)
			}
		})
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	visit(root)
	tool(t, "", "--version").shows("file format 1")
	tool(t, "", "completion bash").shows("complete ", "idxtool")
	tool(t, "", "__complete build --layout", "").shows("sorted\narrival\ninline\n")
}
