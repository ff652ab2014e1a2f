package report

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// UpdatePage writes a section into a Markdown page, between <!-- bench:SUITE --> and
// <!-- /bench:SUITE -->, and its rows into the table in the region named targets, where those of
// other suites stay. The rows follow the order of suites. A missing region is added at the end.
func (s *Section) UpdatePage(path string, suites []string) error {
	old, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	page, err := editRegion(string(old), "targets", func(table string) string {
		var rows []string
		for _, suite := range suites {
			if suite == s.Suite {
				rows = append(rows, s.targetRows()...)
				continue
			}
			rows = append(rows, slices.DeleteFunc(strings.Split(table, "\n"), func(row string) bool {
				return !strings.HasPrefix(row, line(suite))
			})...)
		}
		return targetTable(rows)
	})
	if err == nil {
		page, err = editRegion(page, s.Suite, func(string) string { return strings.TrimSpace(s.text.String()) })
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return os.WriteFile(path, []byte(page), 0o644)
}

func editRegion(page, name string, edit func(old string) string) (string, error) {
	begin, end := "<!-- bench:"+name+" -->", "<!-- /bench:"+name+" -->"
	if !strings.Contains(page, begin) {
		page += "\n" + begin + end + "\n"
	}
	before, rest, _ := strings.Cut(page, begin)
	old, after, closed := strings.Cut(rest, end)
	if !closed {
		return "", fmt.Errorf("%s has no %s after it", begin, end)
	}
	return before + begin + "\n\n" + edit(old) + "\n\n" + end + after, nil
}
