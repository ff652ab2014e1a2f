package report

import (
	"fmt"
	"os"
	"strings"
)

// UpdatePage writes a section and its targets into a Markdown page, between <!-- bench:SUITE --> and <!-- /bench:SUITE -->.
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
	text := s.text.String()
	if len(s.targets) > 0 {
		text += "**Targets**\n\n" + Targets([]*Section{s}) + "\n\n"
	}
	return os.WriteFile(path, []byte(before+begin+"\n\n"+text+end+after), 0o644)
}
