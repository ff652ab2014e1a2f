// Package report turns measurements into Markdown, a chart, and the generated parts of the docs.
package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dovetail/dovetail/bench/internal/timing"
)

// Section is what one suite found.
type Section struct {
	Suite string
	// Panels go to the chart.
	Panels []Panel

	live    io.Writer
	text    strings.Builder
	targets []*target
}

// NewSection begins a section, which also goes to live as it is written.
func NewSection(suite string, live io.Writer) *Section {
	fmt.Fprintf(live, "## %s\n\n", suite)
	return &Section{Suite: suite, live: live}
}

// Note adds a paragraph.
func (s *Section) Note(format string, args ...any) {
	fmt.Fprintf(io.MultiWriter(s.live, &s.text), format+"\n\n", args...)
}

// Table adds a table, less the columns that are empty. One with no figures is left out.
func (s *Section) Table(title string, header []string, rows [][]string) {
	kept := make([][]string, len(rows)+1)
	for c, name := range header {
		if slices.ContainsFunc(rows, func(row []string) bool { return row[c] != "" }) {
			kept[0] = append(kept[0], name)
			for r, row := range rows {
				kept[r+1] = append(kept[r+1], row[c])
			}
		}
	}
	if len(kept[0]) < 2 {
		return
	}
	lines := []string{line(kept[0]...), "|---|" + strings.Repeat("--:|", len(kept[0])-1)}
	for _, row := range kept[1:] {
		lines = append(lines, line(row...))
	}
	s.Note("**%s**\n\n%s", title, strings.Join(lines, "\n"))
}

func line(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |" }

// Number gives three significant digits, and never an exponent.
func Number(x float64) string {
	if x == 0 {
		return "0"
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(math.Abs(x))))), 64)
}

// Cell gives a sample's median, and its spread if it has several figures.
func Cell(s timing.Sample) string {
	switch len(s) {
	case 0:
		return ""
	case 1:
		return Number(s[0])
	}
	if s.Median() == 0 {
		return "0"
	}
	return fmt.Sprintf("%s ±%.0f%%", Number(s.Median()), 100*s.Spread())
}

// Ratio gives a sample of ratios as a multiple.
func Ratio(s timing.Sample) string {
	if len(s) == 0 {
		return ""
	}
	return Number(s.Median()) + "×"
}

// Against gives a sample of times, and how many times as fast that is as the peer.
func Against(s, peer timing.Sample) string {
	if len(s) == 0 || len(peer) == 0 || &s[0] == &peer[0] {
		return Cell(s)
	}
	return Cell(s) + " (" + Ratio(peer.Over(s)) + ")"
}
