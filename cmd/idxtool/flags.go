package main

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
)

// textFlag is a flag whose value parses itself. It remembers what was typed.
type textFlag struct {
	parse func(text []byte) error
	typed string
	kind  string
}

func (f *textFlag) Set(text string) error {
	f.typed = text
	return f.parse([]byte(text))
}

func (f *textFlag) String() string { return f.typed }
func (f *textFlag) Type() string   { return f.kind }

// lastFlag is a flag of which only the last use counts, though people may expect all to.
type lastFlag struct {
	value *string
	given []string
}

func (f *lastFlag) Set(text string) error {
	*f.value, f.given = text, append(f.given, text)
	return nil
}

func (f *lastFlag) String() string { return *f.value }
func (f *lastFlag) Type() string   { return "string" }

// wordFlag adds a flag that takes a word, and offers words to the shell's completion.
func wordFlag(cmd *cobra.Command, value encoding.TextUnmarshaler, name, words, usage string) {
	cmd.Flags().Var(&textFlag{parse: value.UnmarshalText, kind: "WORD"}, name, usage)
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(strings.Fields(words), cobra.ShellCompDirectiveNoFileComp))
}

// outputFormatFlag adds the --format of a command that prints records.
func outputFormatFlag(cmd *cobra.Command, f *input.Format) {
	wordFlag(cmd, f, "format", "lines jsonl cdbtext", "lines (the default), jsonl or cdbtext")
}

func parseSize(size *int64) func([]byte) error {
	return func(text []byte) error {
		n, err := humanize.ParseBytes(string(text))
		if err != nil || n == 0 || n > math.MaxInt64/2 {
			return errors.New("give a size such as 64MiB or 2GB")
		}
		*size = int64(n)
		return nil
	}
}

// needs accepts from least to most arguments; a most of -1 is no limit.
func needs(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		problem := "an argument is missing"
		switch {
		case most >= 0 && len(args) > most:
			problem = fmt.Sprintf("%q is one argument too many", args[most])
		case len(args) >= least:
			return nil
		}
		return fmt.Errorf("%s\nUsage: %s\nSee '%s --help'", problem, cmd.UseLine(), cmd.CommandPath())
	}
}
