package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

type buildFlags struct {
	in          inputFlags
	out         outputFlags
	kind        format.Kind
	deletes     []string
	lineNumbers bool
	keys        keyFlags
	force       bool
	shard       int
}

func (a *app) buildCommand() *cobra.Command {
	var f buildFlags
	cmd := &cobra.Command{
		Use:   "build [flags] -o OUT [INPUT...]",
		Short: "Build an index from text, tables, JSON Lines or cdb",
		Long: `Build an index. An INPUT may be compressed with gzip or zstd; with none, or with
-, standard input is read. OUT appears whole, or stays as it was.

The default format, lines, is a key, then a tab and the value if it has one.`,
		Example: `  idxtool build -o words.idx words.txt
  idxtool build -o users.idx users.csv --key email --value name
  idxtool build -o leaked.idx --delimiter : --key-type hex hashes.txt
  idxtool build -o ids.idx --kind intmap ids.txt
  idxtool build -o seen.idx --kind filter --false-positive-rate 0.001 urls.gz
  cdb -d old.cdb | idxtool build -o new.idx --format cdbtext`,
		RunE: func(cmd *cobra.Command, args []string) error { return a.build(cmd, &f, args) },
	}
	flags := cmd.Flags()
	f.out.addPath(cmd)
	flags.BoolVar(&f.force, "force", false, "replace an OUT that looks like an input")
	wordFlag(cmd, &f.kind, "kind", "map intmap locator filter", "map (the default), intmap, locator or filter")
	duplicatesFlag(cmd, &f.out.OnDuplicate)
	f.in.add(cmd)
	f.keys.add(cmd)
	flags.StringArrayVar(&f.deletes, "delete", nil, "map: write the keys in `FILE`, one a line,\nas tombstones")
	flags.BoolVar(&f.lineNumbers, "line-numbers", false, "locator: store each key's line as its value")
	flags.IntVar(&f.out.FingerprintBits, "fingerprint-bits", 0, "locator: keep `N` bits, up to 32, to turn\nabsent keys away")
	flags.Float64Var(&f.out.Alpha, "alpha", 0, "locator: the `SHARE` of keys that must have a\nslot to themselves (default: 1)")
	flags.Float64Var(&f.out.FalsePositiveRate, "false-positive-rate", 0, "filter: the `RATE` at which absent keys pass\n(default: 0.01)")
	flags.BoolVar(&f.out.Compact, "compact", false, "locator or filter: take the fewest bits")
	f.out.add(cmd, "sorted", "none")
	flags.IntVar(&f.shard, "shard", 0, "build only shard `I`, from 0, of --shards")
	return cmd
}

func duplicatesFlag(cmd *cobra.Command, policy *writer.DuplicatePolicy) {
	wordFlag(cmd, policy, "on-duplicate", "error first last all", "error (the default), first, last or all")
}

func (f *buildFlags) check(a *app, cmd *cobra.Command) error {
	if err := cmp.Or(f.out.check(a, cmd, f.kind), f.keys.form.Check()); err != nil {
		return err
	}
	given, alpha, rate := cmd.Flags().Changed, f.out.Alpha, f.out.FalsePositiveRate
	switch {
	// The writer would take a 0 for the default.
	case given("alpha") && !(alpha > 0 && alpha <= 1):
		return fmt.Errorf("--alpha %v: choose a share above 0 and at most 1, such as 0.9", alpha)
	case given("false-positive-rate") && !(rate > 0 && rate < 1):
		return fmt.Errorf("--false-positive-rate %v: choose a rate above 0 and below 1, such as 0.01", rate)
	case f.out.FingerprintBits < 0 || f.out.FingerprintBits > 32:
		return fmt.Errorf("--fingerprint-bits %d: choose from 0 to 32", f.out.FingerprintBits)
	case given("shard") && (f.shard < 0 || f.shard >= f.out.shards):
		return fmt.Errorf("--shard %d: choose from 0 to %d, since shards are numbered from 0", f.shard, f.out.shards-1)
	case f.out.OnDuplicate == writer.KeepAll && f.kind != format.Map:
		return fmt.Errorf("--on-duplicate all fits only the kind map, not %v: choose first or last", f.kind)
	case f.in.Value != "" && f.kind == format.Filter:
		return errors.New("a filter stores no values: leave --value out, or add --kind map")
	case f.in.Value != "" && f.lineNumbers:
		return errors.New("--line-numbers and --value both give the values: leave one out")
	case (f.in.Value != "" || f.lineNumbers) && f.sharesSlots():
		return errors.New("keys that share a slot cannot each store a value: leave --alpha out, or the values")
	case f.keys.thousands != "" && f.kind != format.IntMap && f.kind != format.Locator && f.keys.form.Type != keys.Int:
		return fmt.Errorf("--thousands is for the integers of an intmap or a locator, or of --key-type int; a %v keeps its keys as they are written", f.kind)
	case f.kind == format.IntMap && !f.keys.form.Verbatim():
		return fmt.Errorf("the keys of an intmap are unsigned integers: for %v, use --kind map or --kind locator", f.keys.form)
	case f.out.Compact && f.kind == format.Map:
		return errors.New("--compact fits a locator or a filter: for the smallest map, use --layout packed and --compress small")
	case f.out.Compact && f.kind == format.IntMap:
		return errors.New("--compact fits a locator or a filter, and an intmap packs its bits already: leave it out, or use --kind locator to store no keys")
	case f.out.Compact && f.sharesSlots():
		return errors.New("--compact gives every key a slot of its own: leave it out, or --alpha")
	}
	f.keys.form.Record(f.out.Metadata)
	if given("shard") {
		f.out.Only = []int{f.shard}
	}
	f.in.TempDir = f.out.TempDir
	if f.in.TempDir == "" && !f.out.toStdout {
		f.in.TempDir = filepath.Dir(filepath.Clean(f.out.path))
	}
	return nil
}

func (f *buildFlags) sharesSlots() bool { return f.out.Alpha > 0 && f.out.Alpha < 1 }

// sources returns the inputs, and the lists of keys to delete.
func (f *buildFlags) sources(a *app, cmd *cobra.Command, paths []string) (inputs, deletes []source, err error) {
	if len(paths) == 0 && !slices.Contains(f.deletes, "-") {
		paths = []string{"-"}
	}
	all := slices.Concat(paths, f.deletes)
	if i := slices.Index(all, "-"); i >= 0 && slices.Contains(all[i+1:], "-") {
		return nil, nil, errors.New("standard input can be read only once")
	}
	if inputs, err = f.in.sources(a, cmd, paths); err != nil {
		return nil, nil, err
	}
	for i := range inputs {
		// A filter wants no values, but those in lines are read, so that the user can be told.
		opts := &inputs[i].opts
		opts.KeysOnly = opts.KeysOnly || f.lineNumbers || f.kind == format.Filter && opts.Format != input.Lines
	}
	for _, path := range f.deletes {
		s, err := a.findSource(path)
		if err != nil {
			return nil, nil, err
		}
		s.opts.Encoding, s.opts.Trim = f.in.Encoding, f.in.Trim
		deletes = append(deletes, s)
	}
	return inputs, deletes, f.out.spareSources(slices.Concat(inputs, deletes), f.force)
}

func (a *app) build(cmd *cobra.Command, f *buildFlags, paths []string) error {
	if err := f.check(a, cmd); err != nil {
		return err
	}
	inputs, deletes, err := f.sources(a, cmd, paths)
	if err != nil {
		return err
	}
	var records uint64
	s, err := f.out.write(cmd.Context(), a, func(ctx context.Context, path string) (none shard.Outcome, _ error) {
		w, err := anyindex.Create(path, f.kind, f.out.shards, &f.out.Options)
		if err != nil {
			return none, err
		}
		defer w.Abort()
		load := newLoader(a, f, w)
		defer load.close()
		if err := load.all(ctx, inputs, deletes); err != nil {
			return none, err
		}
		if err := finish(ctx, w, inputs); err != nil {
			return none, load.explain(err)
		}
		records = load.records
		return anyindex.Outcome(w, path), nil
	})
	if err != nil {
		return err
	}
	if kept := max(s.total.Records, s.total.Keys); f.out.Only == nil && kept < records {
		a.notef("--on-duplicate %v left out %s", f.out.OnDuplicate, display.Count(records-kept, "record"))
	}
	if len(s.Missing) > 0 {
		a.notef("%s lacks %d of its %d shards: build the rest into it, or copy them in and run idxtool publish",
			f.out.path, len(s.Missing), f.out.shards)
	}
	return nil
}

// finish ends a build. Ctrl-C also stops the program that feeds a pipe, and the end of its output
// can arrive a moment before the signal does; what was read must not then be published as the whole.
func finish(ctx context.Context, w anyindex.Writer, inputs []source) error {
	if slices.ContainsFunc(inputs, func(s source) bool { return s.stat != nil && s.stat.Mode()&os.ModeNamedPipe != 0 }) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(5 * time.Millisecond):
		}
	}
	return w.Finish(ctx)
}
