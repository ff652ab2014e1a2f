package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/analysis"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/format"
)

func (a *app) analyzeCommand() *cobra.Command {
	var in inputFlags
	var svg string
	cmd := &cobra.Command{
		Use:   "analyze [flags] INPUT",
		Short: "Study an input, and recommend how to build it",
		Long: `Plot the entropy of each byte of the keys, show the windows that a learned hash
would read, estimate the size of each kind of index, and recommend a command.
INPUT is read as build reads it; - is standard input.`,
		Example: `  idxtool analyze urls.txt
  idxtool analyze users.csv --key email --svg entropy.svg`,
		Args: needs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			sources, err := in.sources(a, cmd, args)
			if err != nil {
				return err
			}
			return a.analyze(cmd, sources[0], svg)
		},
	}
	cmd.Flags().StringVar(&svg, "svg", "", "also draw the plot in `FILE`")
	in.add(cmd)
	return cmd
}

func (a *app) analyze(cmd *cobra.Command, s source, svg string) error {
	if stat, err := os.Stat(svg); err == nil && s.stat != nil && os.SameFile(stat, s.stat) {
		return fmt.Errorf("%s is the input, and the plot would replace it: give --svg another name", svg)
	}
	var records analysis.Collector
	empty := true
	_, err := a.read(cmd.Context(), s, func(r *input.Record) error {
		records.Add(r)
		empty = false
		return nil
	})
	if a.progress.Stop(); err != nil {
		return err
	}
	if empty {
		return fmt.Errorf("%s has no records to analyze", s.name)
	}
	r, err := records.Report(cmd.Context())
	if err != nil {
		return err
	}
	if svg != "" {
		if err := os.WriteFile(svg, r.SVG("The keys of "+filepath.Base(s.name)), 0o666); err != nil {
			return err
		}
	}
	var out bytes.Buffer
	printTotals(&out, s.name, r)
	out.WriteString(r.Plot(a.stdout.width()))
	printWindows(&out, r, a.stdout.width())
	printEstimates(&out, r, a.stdout.width())
	fmt.Fprintf(&out, "Recommended: %s.\n  %s\n", r.Recommended.Reason, buildCommandFor(cmd, s, r))
	_, err = out.WriteTo(a.stdout)
	return err
}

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
	switch {
	case r.Training.Faster:
		fmt.Fprint(out, "  --hash auto learns these bytes, which is faster than hashing whole keys.\n\n")
	case hasher.Learned():
		fmt.Fprint(out, "  These are enough for --hash learned. They would be no faster than whole keys,\n  so --hash auto hashes those.\n\n")
	case len(steps) > 0 && steps[len(steps)-1].AtLeast:
		fmt.Fprint(out, "  The sample cannot show that these are enough, so whole keys are hashed.\n\n")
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

// buildCommandFor returns the command that builds what r recommends, reading s as cmd did.
func buildCommandFor(cmd *cobra.Command, s source, r *analysis.Report) string {
	name := filepath.Base(input.Stem(s.path))
	if name = strings.TrimLeft(strings.TrimSuffix(name, filepath.Ext(name)), "-"); name == "" {
		name = "out"
	}
	if filepath.Base(s.path) == name+".idx" {
		name += "-index"
	}
	words := []string{"idxtool", "build", "-o", name + ".idx"}
	switch e := r.Recommended; {
	case e.Kind != format.Map:
		words = append(words, "--kind", e.Kind.String())
	case e.Layout != format.Sorted:
		words = append(words, "--layout", e.Layout.String())
	case e.Compression != format.Uncompressed:
		words = append(words, "--compress", e.Compression.String())
	}
	if r.Repeats {
		words = append(words, "--on-duplicate", "all")
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch value := flag.Value.String(); {
		case flag.Name == "svg", flag.NoOptDefVal != "" && value == "false":
		case flag.NoOptDefVal != "":
			words = append(words, "--"+flag.Name)
		default:
			words = append(words, "--"+flag.Name, value)
		}
	})
	if strings.HasPrefix(s.path, "-") && s.path != "-" {
		words = append(words, "--")
	}
	words = append(words, s.path)
	for i, word := range words {
		words[i] = display.ShellWord(word)
	}
	return strings.Join(words, " ")
}
