package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners"

	"github.com/dovetail/dovetail/beamidx/internal/files"
)

func note(text string) { fmt.Fprintln(os.Stderr, "idxbeam: note:", text) }

func warnOfPrism() {
	if runner := *runners.Runner; *jobopts.Endpoint == "" && (runner == "" || runner == "prism" || runner == "PrismRunner") {
		note("Prism listens on every network interface while it runs, with no authentication")
	}
}

// warnings is a log that shows only warnings, among which are the notes on the input. Beam logs
// hundreds of lines below that level, and what it logs above comes back as the job's error.
type warnings struct{}

func (warnings) Enabled(_ context.Context, level slog.Level) bool { return level == slog.LevelWarn }
func (w warnings) WithAttrs([]slog.Attr) slog.Handler             { return w }
func (w warnings) WithGroup(string) slog.Handler                  { return w }

func (warnings) Handle(_ context.Context, r slog.Record) error {
	note(strings.TrimPrefix(r.Message, "[SDK] "))
	return nil
}

var (
	// Beam puts a step's error after a dump of the plan that was running.
	stepFailed = regexp.MustCompile(`(?s)^.*DoFn\[[^\n]*\] failed:\s*`)
	origins    = regexp.MustCompile(`(?m)( at|,) origin (\d+)`)
)

// explain turns the text of a job's error into one for the user.
func explain(text string, inputs files.Set, verbose bool) string {
	if !verbose {
		text = stepFailed.ReplaceAllString(text, "")
	}
	return origins.ReplaceAllStringFunc(strings.TrimSpace(text), func(match string) string {
		parts := origins.FindStringSubmatch(match)
		origin, _ := strconv.ParseUint(parts[2], 10, 64) // Locate repeats a number that is no origin
		return parts[1] + " " + inputs.Locate(origin)
	})
}

// summarize prints the job's counters, if the runner has any.
func summarize(folder string, result beam.PipelineResult) {
	totals := map[string]int64{}
	if result != nil {
		for _, counter := range result.Metrics().AllMetrics().Counters() {
			if counter.Namespace() == "dovetail" {
				totals[counter.Name()] += counter.Result()
			}
		}
	}
	switch {
	case *jobopts.Async:
		fmt.Printf("%s: the job has been submitted\n", folder)
	case len(totals) == 0:
		fmt.Printf("%s: done\n", folder)
	default:
		fmt.Printf("%s: %d bytes read, %d bytes shuffled\n", folder, totals["bytes read"], totals["bytes shuffled"])
	}
}
