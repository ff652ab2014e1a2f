package report

import (
	"fmt"
	"os"
	"strings"
)

// UpdatePage writes a section into a Markdown page, between <!-- bench:SUITE --> and <!-- /bench:SUITE -->.
func (s *Section) UpdatePage(path string) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	begin, end := "<!-- bench:"+s.Suite+" -->", "<!-- /bench:"+s.Suite+" -->"
	before, rest, _ := strings.Cut(string(page), begin)
	_, after, closed := strings.Cut(rest, end)
	if !closed {
		return fmt.Errorf("%s has no %s with %s after it", path, begin, end)
	}
	return os.WriteFile(path, []byte(before+begin+"\n\n"+s.text.String()+end+after), 0o644)
}
