package main

import (
	"fmt"
	"io"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/analysis"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
)

// This file words what analyze has found.

func printTotals(out io.Writer, name string, r *analysis.Report) {
	lengths := func(least, most int, total int64) string {
		if least == most {
			return display.Count(uint64(most), "byte") + " each"
		}
		return fmt.Sprintf("%s to %s, %.1f on average", display.Number(uint64(least)), display.Count(uint64(most), "byte"), float64(total)/float64(r.Records))
	}
	repeats := "none is repeated"
	if r.Repeats {
		repeats = "some are repeated"
	} else if !r.AllCompared {
		repeats = "none in a sample is repeated"
	}
	fmt.Fprintf(out, "%s: %s\n", display.Escape(name), display.Count(r.Records, "record"))
	fmt.Fprintf(out, "  keys    %s; %s\n", lengths(r.MinKey, r.MaxKey, r.KeyBytes), repeats)
	if r.MaxValue == 0 {
		fmt.Fprint(out, "  values  none\n\n")
	} else {
		fmt.Fprintf(out, "  values  %s\n\n", lengths(r.MinValue, r.MaxValue, r.ValueBytes))
	}
}

func printWindows(out io.Writer, r *analysis.Report, width int) {
	fmt.Fprintf(out, "Windows for a learned hash, which needs %.1f bits (%s sampled)\n", r.Goal, display.Count(uint64(r.SampleKeys), "key"))
	steps, before := r.Training.Steps, 0.0
	for _, step := range steps {
		total := fmt.Sprintf("%.1f", step.Entropy)
		if step.AtLeast {
			total += " or more: no sampled keys collide"
		}
		fmt.Fprintf(out, "  bytes %-12s add %4.1f bits, making %s\n", analysis.Span(step.Window), step.Entropy-before, total)
		before = step.Entropy
	}
	hasher := r.Training.Hasher
	if hasher.Learned() && len(r.Typical) >= hasher.MinLen() {
		text, marks := analysis.MarkWindows(r.Typical, hasher.Windows(), width-3)
		fmt.Fprintf(out, "  %s\n  %s\n", text, marks)
	}
	const wholeKeys = "So whole keys are hashed: that is always safe,\n  and needs no flag."
	switch {
	case r.Training.Faster:
		fmt.Fprint(out, "  --hash auto learns these bytes, which is faster than hashing whole keys.\n\n")
	case hasher.Learned():
		fmt.Fprint(out, "  These are enough for --hash learned. They would be no faster than whole keys,\n  so --hash auto hashes those.\n\n")
	case before >= r.Goal:
		fmt.Fprintf(out, "  A figure from a sample may be a bit or two too high, and %.1f is too near the\n  %.1f needed to rely on. %s\n\n", before, r.Goal, wholeKeys)
	case len(steps) > 0 && steps[len(steps)-1].AtLeast:
		fmt.Fprintf(out, "  A sample of this size can measure only %.1f bits, which is fewer than the\n  %.1f needed. %s\n\n", before, r.Goal, wholeKeys)
	default:
		fmt.Fprint(out, "  No few bytes tell these keys apart, so whole keys are hashed.\n\n")
	}
}

func printEstimates(out io.Writer, r *analysis.Report, width int) {
	var largest int64
	for _, e := range r.Estimates {
		largest = max(largest, e.Bytes)
	}
	fmt.Fprintf(out, "%-34s %9s %12s\n", "Estimated sizes", "file", "bytes a key")
	for _, e := range r.Estimates {
		name := e.Kind.String()
		switch {
		case e.Compression != format.Uncompressed:
			name += fmt.Sprintf(", %v, compress %v", e.Layout, e.Compression)
		case e.Kind == format.Map:
			name += ", " + e.Layout.String()
		case e.Compact && e.Kind == format.Filter:
			name += ", 1%, compact"
		case e.Compact:
			name += ", compact"
		case e.FingerprintBits > 0:
			name += fmt.Sprintf(", %d-bit fingerprints", e.FingerprintBits)
		case e.Kind == format.Locator:
			name += " (stores no keys)"
		case e.Kind == format.Filter:
			name += ", 1% false positives"
		}
		fmt.Fprintf(out, "  %-32s %9s %12.2f  %s\n", name, display.Size(e.Bytes), float64(e.Bytes)/float64(r.Records),
			display.Bar(float64(e.Bytes)/float64(largest), max(width-60, 10)))
	}
	fmt.Fprintln(out)
}
