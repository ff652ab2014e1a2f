package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/bench/internal/timing"
)

// target is one claim, with what each key set made of it.
type target struct {
	claim            string
	measured, missed []string
}

// AtLeast holds the median of a sample, taken on the named set, to a lower bound.
// An empty sample, which is what a filtered run leaves, is passed over.
func (s *Section) AtLeast(what string, bound float64, unit, on string, got timing.Sample) {
	if len(got) > 0 {
		s.Check(fmt.Sprintf("%s: at least %g%s", what, bound, unit), on, beside(got.Median(), bound)+unit, got.Median() >= bound)
	}
}

// AtMost is AtLeast for an upper bound.
func (s *Section) AtMost(what string, bound float64, unit, on string, got timing.Sample) {
	if len(got) > 0 {
		s.Check(fmt.Sprintf("%s: at most %g%s", what, bound, unit), on, beside(got.Median(), bound)+unit, got.Median() <= bound)
	}
}

// beside formats x so that rounding does not make it look equal to its bound.
func beside(x, bound float64) string {
	if x != bound && Number(x) == Number(bound) {
		return fmt.Sprintf("%.6g", x)
	}
	return Number(x)
}

// Check records whether a claim held on the named set. Equal claims share a row.
func (s *Section) Check(claim, on, measured string, met bool) {
	i := slices.IndexFunc(s.targets, func(t *target) bool { return t.claim == claim })
	if i < 0 {
		i, s.targets = len(s.targets), append(s.targets, &target{claim: claim})
	}
	t := s.targets[i]
	t.measured = append(t.measured, on+" "+measured)
	if !met {
		t.missed = append(t.missed, on)
	}
}

func (s *Section) targetRows() []string {
	var rows []string
	for _, t := range s.targets {
		verdict := "met"
		if len(t.missed) == len(t.measured) {
			verdict = "**missed**"
		} else if len(t.missed) > 0 {
			verdict = "**missed** on " + strings.Join(t.missed, ", ")
		}
		rows = append(rows, line(s.Suite, t.claim, strings.Join(t.measured, "; "), verdict))
	}
	return rows
}

// Targets returns the table of every target in the sections.
func Targets(sections []*Section) string {
	var rows []string
	for _, s := range sections {
		rows = append(rows, s.targetRows()...)
	}
	return targetTable(rows)
}

func targetTable(rows []string) string {
	return strings.Join(append([]string{line("Suite", "Target", "Measured", "Verdict"), "|---|---|---|---|"}, rows...), "\n")
}
