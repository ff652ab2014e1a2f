package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/input"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/timing"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
)

func (a *app) benchCommand() *cobra.Command {
	var keysPath string
	var each time.Duration
	cmd := &cobra.Command{
		Use:   "bench [flags] FILE",
		Short: "Time lookups in an index",
		Long: `Time hits and misses, one at a time and in batches, on one core and with the
file in memory. Hits are a shuffled sample of the file's own keys; misses are
those keys with a byte changed.

A locator or a filter stores no keys, so name some with --keys to time hits.`,
		Example: `  idxtool bench words.idx
  idxtool bench filter.idx --keys words.txt`,
		Args: needs(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.bench(cmd.Context(), args[0], keysPath, each) },
	}
	cmd.Flags().StringVar(&keysPath, "keys", "", "take the hits from `FILE`, in the lines format")
	cmd.Flags().DurationVar(&each, "time", 500*time.Millisecond, "how long to spend on each figure, as a `DURATION`")
	a.addPreadFlag(cmd)
	return cmd
}

func (a *app) bench(ctx context.Context, path, keysPath string, each time.Duration) error {
	if each <= 0 {
		return errors.New("--time must be above 0, such as 2s")
	}
	ix, err := a.open(path, mmapidx.Options{})
	if err != nil {
		return err
	}
	defer ix.Close()
	info := ix.info

	var sample timing.Sample
	if keysPath != "" {
		err = a.sampleFrom(ctx, &sample, keysPath, ix)
	} else {
		err = naming(path, sample.AddStored(ix.contents))
	}
	if a.progress.Stop(); err != nil {
		return err
	}
	results, err := timing.Measure(ix.contents, &sample, each)
	if err != nil {
		return naming(path, err)
	}

	var out bytes.Buffer
	kind := info.Kind.String()
	if info.Kind == format.Map {
		kind = info.Layout.String() + " map"
	}
	fmt.Fprintf(&out, "%s: %s, %s, %s\n\n", display.Escape(ix.name), kind, display.Count(info.Keys, "key"), display.Size(info.FileBytes))
	fmt.Fprintf(&out, "%-16s %10s %10s %18s\n", "", "keys", "ns a key", "lookups a second")
	fastest := results[0].Nanoseconds
	for _, r := range results {
		fastest = min(fastest, r.Nanoseconds)
	}
	for _, r := range results {
		fmt.Fprintf(&out, "%-16s %10s %10.1f %10.2f million  %s\n", r.Name, display.Number(uint64(r.Keys)), r.Nanoseconds, 1e3/r.Nanoseconds,
			display.Bar(fastest/r.Nanoseconds, max(a.stdout.width()-60, 10)))
	}
	if _, err := out.WriteTo(a.stdout); err != nil {
		return err
	}
	if keysPath == "" && (info.Kind == format.Locator || info.Kind == format.Filter) {
		a.notef("a %v stores no keys: to time hits, name a file of them with --keys", info.Kind)
	}
	return nil
}

func (a *app) sampleFrom(ctx context.Context, sample *timing.Sample, path string, ix *index) error {
	asked, err := newKeyArguments(ix, false)
	if err != nil {
		return err
	}
	s, err := a.findSource(path)
	if err != nil {
		return err
	}
	var stored []byte
	_, err = a.read(ctx, s, func(r *input.Record) (err error) {
		if ix.info.Kind != format.IntMap {
			if stored, err = asked.appendStored(stored[:0], r.Key); err == nil {
				sample.Add(stored)
			}
			return err
		}
		key, err := input.ParseInteger(r.Key, "")
		if err != nil {
			return input.Refuse("the key %v", err)
		}
		sample.AddInteger(key)
		return nil
	})
	return err
}
