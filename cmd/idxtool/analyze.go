package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/analysis"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

type analyzeFlags struct {
	in          inputFlags
	keys        keyFlags
	onDuplicate writer.DuplicatePolicy
	svg         string
}

func (a *app) analyzeCommand() *cobra.Command {
	var f analyzeFlags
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
			sources, err := f.in.sources(a, cmd, args)
			if err = cmp.Or(err, f.keys.form.Check()); err != nil {
				return err
			}
			return a.analyze(cmd, &f, sources[0])
		},
	}
	cmd.Flags().StringVar(&f.svg, "svg", "", "also draw the plot in `FILE`")
	f.in.add(cmd)
	f.keys.add(cmd)
	duplicatesFlag(cmd, &f.onDuplicate)
	cmd.Flags().StringVar(&f.in.TempDir, "temp-dir", "", "set very long lines aside in `FOLDER`")
	return cmd
}

// checkPlot refuses a plot that would replace the input, or what seems to be another.
func checkPlot(svg string, s source) error {
	if isSource(svg, []source{s}) {
		return fmt.Errorf("%s is the input, and the plot would replace it: give --svg another name", svg)
	}
	if head := headOf(svg); len(head) > 0 && head[0] != '<' && descriptorOf(svg) == "" && looksLikeSource(svg, []source{s}) {
		return fmt.Errorf("%s is not a plot, and looks like an input: give --svg another name", svg)
	}
	return nil
}

// writePlot replaces the file at path, but adds to one that the shell has opened.
func writePlot(path string, svg []byte) error {
	mode := os.O_TRUNC
	if descriptorOf(path) != "" {
		mode = os.O_APPEND
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(svg)
	return errors.Join(err, file.Close())
}

// collect reads s into records, with keys and integers as build would store them.
func (f *analyzeFlags) collect(ctx context.Context, a *app, s source, records *analysis.Collector) (empty bool, _ error) {
	// Typed keys are binary, and an intmap holds one value a key.
	records.NoIntMap = !f.keys.form.Verbatim() || f.onDuplicate == writer.KeepAll
	empty = true
	var key []byte
	_, err := a.read(ctx, s, func(r *input.Record) (err error) {
		if key, err = f.keys.appendStored(key[:0], r.Key); err != nil {
			return misfit{"key", r.Key, err, &s.opts, empty, r.Line}.refuse(&f.keys, keepAsText)
		}
		records.Add(&input.Record{Key: key, Value: r.Value, HasValue: r.HasValue, Deleted: r.Deleted})
		empty = false
		return nil
	})
	return empty, err
}

func (a *app) analyze(cmd *cobra.Command, f *analyzeFlags, s source) error {
	if err := checkPlot(f.svg, s); err != nil {
		return err
	}
	records := analysis.Collector{Thousands: f.keys.thousands}
	empty, err := f.collect(cmd.Context(), a, s, &records)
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
	if f.svg != "" {
		if err := writePlot(f.svg, r.SVG("The keys of "+filepath.Base(s.name))); err != nil {
			return err
		}
	}
	var out bytes.Buffer
	printTotals(&out, s.name, r)
	out.WriteString(r.Plot(a.stdout.width()))
	printWindows(&out, r, a.stdout.width())
	printEstimates(&out, r, a.stdout.width())
	fmt.Fprintf(&out, "Recommended: %s.\n  %s\n", r.Recommended.Reason, f.buildCommand(cmd, s, r))
	_, err = out.WriteTo(a.stdout)
	return err
}

// buildCommand returns the command that builds what r recommends, reading s as cmd did.
func (f *analyzeFlags) buildCommand(cmd *cobra.Command, s source, r *analysis.Report) string {
	name := filepath.Base(input.Stem(s.path))
	if name = strings.TrimLeft(strings.TrimSuffix(name, filepath.Ext(name)), "-"); name == "" {
		name = "out"
	}
	if filepath.Base(s.path) == name+".idx" {
		name += "-index"
	}
	words := []string{"idxtool", "build", "-o", name + ".idx"}
	e := r.Recommended
	if e.Kind != format.Map {
		words = append(words, "--kind", e.Kind.String())
	}
	if e.Layout != format.Sorted {
		words = append(words, "--layout", e.Layout.String())
	}
	if e.Compression != format.Uncompressed {
		words = append(words, "--compress", e.Compression.String())
	}
	if r.Repeats && !cmd.Flags().Changed("on-duplicate") {
		words = append(words, "--on-duplicate", "all")
	}
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		switch value := flag.Value.String(); {
		case flag.Name == "svg", flag.NoOptDefVal != "" && value == "false":
		case flag.Name == "thousands" && e.Kind == format.Map && f.keys.form.Type != keys.Int: // text stays as it is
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
