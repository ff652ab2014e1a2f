package report

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/bench/internal/timing"
)

func TestVerdicts(t *testing.T) {
	s := NewSection("a", io.Discard)
	s.AtLeast("speed", 2, "×", "x", timing.Sample{1, 2, 9})
	s.AtLeast("speed", 2, "×", "y", timing.Sample{1.999})
	s.AtLeast("filtered out", 2, "×", "x", nil)
	s.AtMost("size", 7, " bytes", "x", timing.Sample{7})
	s.AtMost("peak", 400, " MiB", "x", timing.Sample{1234.5})
	want := targetTable([]string{
		"| a | speed: at least 2× | x 2.00×; y 1.999× | **missed** on y |",
		"| a | size: at most 7 bytes | x 7.00 bytes | met |",
		"| a | peak: at most 400 MiB | x 1234 MiB | **missed** |",
	})
	if got := Targets([]*Section{s}); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestUpdatePageKeepsProseAndOtherSuites(t *testing.T) {
	path := filepath.Join(t.TempDir(), "page.md")
	update := func(suite, note string) error {
		s := NewSection(suite, io.Discard)
		s.Note("%s", note)
		s.Check("claim", "x", note, true)
		return s.UpdatePage(path, []string{"a", "b"})
	}
	if err := os.WriteFile(path, []byte("before\n<!-- bench:a -->stale<!-- /bench:a -->\nafter\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, step := range [][2]string{{"a", "stale"}, {"b", "other"}, {"a", "fresh"}} {
		if err := update(step[0], step[1]); err != nil {
			t.Fatal(err)
		}
	}
	page, _ := os.ReadFile(path)
	for _, want := range []string{
		"before\n<!-- bench:a -->\n\nfresh\n\n<!-- /bench:a -->\nafter\n",
		"|---|\n| a | claim | x fresh | met |\n| b | claim | x other | met |\n\n",
		"<!-- bench:b -->\n\nother\n",
	} {
		if !strings.Contains(string(page), want) {
			t.Errorf("no %q in\n%s", want, page)
		}
	}
	if err := os.WriteFile(path, []byte("<!-- bench:a --> prose"), 0o600); err != nil || update("a", "x") == nil {
		t.Errorf("a region with no end was rewritten; error %v", err)
	}
}
