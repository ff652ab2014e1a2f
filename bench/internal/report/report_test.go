package report

import (
	"io"
	"os"
	"path/filepath"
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
	const other = "\nafter\n<!-- bench:b -->other<!-- /bench:b -->\n<!-- bench:c --> prose"
	path := filepath.Join(t.TempDir(), "page.md")
	if err := os.WriteFile(path, []byte("before\n<!-- bench:a -->stale<!-- /bench:a -->"+other), 0o600); err != nil {
		t.Fatal(err)
	}
	for suite, hasRegion := range map[string]bool{"a": true, "c": false, "d": false} {
		s := NewSection(suite, io.Discard)
		s.Note("fresh")
		if err := s.UpdatePage(path); (err == nil) != hasRegion {
			t.Errorf("suite %s: the error is %v", suite, err)
		}
	}
	if page, _ := os.ReadFile(path); string(page) != "before\n<!-- bench:a -->\n\nfresh\n\n<!-- /bench:a -->"+other {
		t.Errorf("the page is\n%s", page)
	}
}
