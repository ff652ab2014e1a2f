package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
)

const stdinName = "standard input"

// inputFlags are the flags that say how to read records.
type inputFlags struct {
	input.Options
	key, value, comment lastFlag
}

func (f *inputFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	wordFlag(cmd, &f.Format, "format", "lines csv tsv jsonl cdb cdbtext",
		"lines, csv, tsv, jsonl, cdb or cdbtext\n(default: by extension, otherwise lines)")
	f.key.value, f.value.value, f.comment.value = &f.Key, &f.Value, &f.Comment
	flags.Var(&f.key, "key", "the key's `COLUMNS`, by name or number from 1,\nor its JSON fields (default: the first, or key)")
	flags.Var(&f.value, "value", "the value's `COLUMNS` or JSON fields, as in a,b\n(default: the rest of the row, or value)")
	flags.BoolVar(&f.KeysOnly, "keys-only", false, "leave the values out")
	flags.BoolVar(&f.Header, "header", false, "the table has a header; naming a column says so")
	flags.Var(&textFlag{kind: "CHAR", parse: func(text []byte) (err error) {
		f.Delimiter, err = input.ParseDelimiter(string(text))
		return err
	}}, "delimiter", "between cells, or after the key of a line, such\nas ':' or tab; blank is a run of spaces or tabs\n(default: what a table shows, otherwise tab)")
	wordFlag(cmd, &f.Encoding, "encoding", "utf-8 utf-16le utf-16be windows-1250 windows-1251 windows-1252 macintosh shift_jis gbk euc-kr raw",
		"such as windows-1252, or raw to keep the bytes\n(default: UTF-8, or by the byte-order mark)")
	flags.Var(&f.comment, "comment", "skip lines that start with `MARK`, such as '#'")
	flags.Uint64Var(&f.Skip, "skip", 0, "skip the first `N` lines of each input")
	flags.Uint64Var(&f.SkipLast, "skip-last", 0, "leave out the last `N` rows of each input")
	flags.BoolVar(&f.Trim, "trim", false, "drop the spaces around keys, values and cells")
	flags.BoolVar(&f.Ragged, "ragged", false, "take rows of any length, and JSON objects that\nlack a value")
	flags.BoolVar(&f.NoQuotes, "no-quotes", false, "a quote in a table is an ordinary character")
}

// noteRepeats speaks up for the flags that were given in vain.
func (f *inputFlags) noteRepeats(a *app) {
	distinct := func(flag lastFlag) bool { return len(slices.Compact(slices.Clone(flag.given))) > 1 }
	const several = "only the last %s counts; for several columns, write %[1]s %s"
	if distinct(f.key) {
		a.notef(several, "--key", display.ShellWord(strings.Join(f.key.given, ",")))
	}
	if distinct(f.value) {
		a.notef(several, "--value", display.ShellWord(strings.Join(f.value.given, ",")))
	}
	if distinct(f.comment) {
		a.notef("only the last --comment counts, so lines that start with %s are data", display.ShellWord(f.comment.given[0]))
	}
}

// source is an input that has been found, but not yet read.
type source struct {
	path, name string
	stat       os.FileInfo // nil if unknown
	opts       input.Options
}

// sources checks all the inputs before any is read, so that a slip in the last costs no time.
func (f *inputFlags) sources(a *app, cmd *cobra.Command, paths []string) (all []source, err error) {
	if f.KeysOnly && f.Value != "" {
		return nil, errors.New("--keys-only leaves out what --value chooses: give one of them")
	}
	f.noteRepeats(a)
	f.Series = new(input.Series)
	for _, path := range paths {
		s, err := a.findSource(path)
		if err != nil {
			return nil, err
		}
		s.opts = f.Options
		s.opts.Note = func(text string) { a.notef("%s", text) }
		if s.opts.Guessed = !cmd.Flags().Changed("format"); s.opts.Guessed && f.Delimiter != input.Blank {
			s.opts.Format = input.FormatOf(path)
		}
		if err := s.opts.Check(); err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		all = append(all, s)
	}
	return all, nil
}

func (a *app) findSource(path string) (source, error) {
	if path == "-" {
		s := source{path: path, name: stdinName}
		if file, ok := a.stdin.(*os.File); ok {
			s.stat, _ = file.Stat()
		}
		return s, nil
	}
	stat, err := os.Stat(path)
	if err == nil && stat.IsDir() {
		err = fmt.Errorf("%s is a folder: name the files in it", path)
	}
	return source{path: path, name: path, stat: stat}, err
}

// read calls each with every record of s, and returns its number of lines.
func (a *app) read(ctx context.Context, s source, each func(*input.Record) error) (lines uint64, err error) {
	r, err := a.openSource(ctx, s)
	if err != nil {
		return 0, err
	}
	defer r.Close()
	return input.Read(ctx, r, s.name, s.opts, each)
}

// readDeletes calls each with a tombstone for every key of s, a list, and returns its number of
// lines. Of the options, it looks only at Encoding and Trim.
func (a *app) readDeletes(ctx context.Context, s source, each func(*input.Record) error) (lines uint64, err error) {
	r, err := a.openSource(ctx, s)
	if err != nil {
		return 0, err
	}
	defer r.Close()
	var empty uint64
	notedTab := false
	lines, err = input.ReadKeys(ctx, r, s.name, func(r *input.Record) error {
		if s.opts.Trim {
			r.Key = bytes.TrimSpace(r.Key)
		}
		switch {
		case len(r.Key) == 0:
			empty++
			return nil
		case s.opts.Encoding.Converts() && !utf8.Valid(r.Key):
			return input.Refuse("the key is not UTF-8, as those of the input now are, and --encoding does not apply to --delete: save this list as UTF-8")
		case !notedTab && bytes.IndexByte(r.Key, '\t') >= 0:
			notedTab = true
			a.notef("%s: line %d has a tab, and the whole of a line is the key to delete", s.name, r.Line)
		}
		r.Deleted = true
		return each(r)
	}, nil)
	if err == nil && empty > 0 {
		a.notef("%s: skipped %s", s.name, display.Count(empty, "empty line"))
	}
	return lines, err
}

// openSource opens s, and shows how much of it has been read.
func (a *app) openSource(ctx context.Context, s source) (io.ReadCloser, error) {
	m := &metered{ReadCloser: io.NopCloser(a.stdin), app: a}
	if s.stat != nil && s.stat.Mode().IsRegular() {
		m.size = uint64(s.stat.Size())
	}
	if s.path == "-" {
		if isTerminal(a.stdin) {
			a.notef("reading from the terminal; Ctrl-D ends the input")
			return m.ReadCloser, nil
		}
		return m, nil
	}
	// Opening a named pipe blocks until it has a writer.
	opened := make(chan error, 1)
	go func() {
		file, err := os.Open(s.path)
		m.ReadCloser = file
		opened <- err
	}()
	select {
	case err := <-opened:
		return m, err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

type metered struct {
	io.ReadCloser
	app        *app
	done, size uint64
}

func (m *metered) Read(p []byte) (int, error) {
	n, err := m.ReadCloser.Read(p)
	m.done += uint64(n)
	m.app.progress.Set("reading", m.done, m.size)
	return n, err
}
