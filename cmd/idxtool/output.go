package main

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// outputFlags are the flags that build and merge share.
type outputFlags struct {
	shard.Options
	path     string
	shards   int
	meta     []string
	toStdout bool
}

func (f *outputFlags) addPath(cmd *cobra.Command) {
	cmd.Flags().StringVarP(&f.path, "output", "o", "", "the index to write, as `OUT`; - is standard output")
}

// add adds the rest of the flags. The usage of a map's layout and compression ends with defaults.
func (f *outputFlags) add(cmd *cobra.Command, layout, compression string) {
	flags := cmd.Flags()
	wordFlag(cmd, &f.Layout, "layout", "sorted arrival inline packed", "map: sorted, packed, arrival or inline\n(default: "+layout+")")
	wordFlag(cmd, &f.Compression, "compress", "none fast small", "map: none, fast or small, for the values\n(default: "+compression+")")
	wordFlag(cmd, &f.Hash, "hash", "auto learned full", "auto (the default), learned or full")
	flags.StringArrayVar(&f.meta, "meta", nil, "store `KEY=VALUE` as metadata; may be repeated")
	flags.IntVar(&f.shards, "shards", 0, "make OUT a folder of `N` shards")
	wordFlag(cmd, &f.Scheme, "shard-scheme", "multiply jump", "multiply (the default), or jump, which moves\nthe fewest keys when N grows")
	f.MemoryLimit = rules.MemoryLimit(0)
	flags.Var(&textFlag{parse: parseSize(&f.MemoryLimit), kind: "SIZE"}, "memory", "the memory to sort in (default: 256MiB)")
	flags.IntVar(&f.Workers, "workers", 0, "use `N` cores (default: all)")
	flags.StringVar(&f.TempDir, "temp-dir", "", "spill to `FOLDER` (default: beside OUT)")
	_ = cmd.MarkFlagDirname("temp-dir")
}

// kindFlags are the flags that fit only one kind.
var kindFlags = []struct {
	name string
	kind format.Kind
}{
	{"layout", format.Map}, {"compress", format.Map}, {"delete", format.Map}, {"drop-deleted", format.Map},
	{"fingerprint-bits", format.Locator}, {"alpha", format.Locator}, {"line-numbers", format.Locator},
	{"false-positive-rate", format.Filter},
}

// check completes the options for an output of the given kind.
func (f *outputFlags) check(a *app, cmd *cobra.Command, kind format.Kind) error {
	given := cmd.Flags().Changed
	for _, flag := range kindFlags {
		if given(flag.name) && kind != flag.kind {
			advice := "leave it out"
			if cmd.Flags().Lookup("kind") != nil {
				advice += ", or add --kind " + flag.kind.String()
			}
			return fmt.Errorf("--%s fits only the kind %v, not %v: %s", flag.name, flag.kind, kind, advice)
		}
	}
	if err := f.checkDestination(a); err != nil {
		return err
	}
	switch {
	case given("shards") && (f.shards < 1 || f.shards > shard.MaxShards):
		return fmt.Errorf("--shards %d: choose from 1 to %d", f.shards, shard.MaxShards)
	case f.shards == 0 && (given("shard") || given("shard-scheme")):
		return errors.New("say how many shards there are, with --shards N")
	case f.Workers < 0:
		return fmt.Errorf("--workers %d: choose 1 or more", f.Workers)
	}
	if stat, err := os.Stat(f.TempDir); f.TempDir != "" && (err != nil || !stat.IsDir()) {
		return fmt.Errorf("--temp-dir %s: no such folder", f.TempDir)
	}
	if f.Metadata == nil {
		f.Metadata = map[string]string{}
	}
	for _, pair := range f.meta {
		key, value, ok := strings.Cut(pair, "=")
		if !ok {
			return fmt.Errorf("--meta %s: give KEY=VALUE", display.Quote([]byte(pair)))
		}
		if keys.IsReserved(key) {
			return fmt.Errorf("--meta %s: such names say how a file must be read, and only flags such as --key-type set them", display.Quote([]byte(pair)))
		}
		f.Metadata[key] = value
	}
	f.Progress = func(p writer.Progress) { a.progress.Set(p.Stage, p.Done, max(p.Total, 1)) }
	return nil
}

// limitMemory keeps garbage from doubling the heap, until the function that it returns is called.
func (f *outputFlags) limitMemory() (restore func()) {
	const buffers = 96 << 20 // the writer's own, the readers', and room for the collector to work
	before := debug.SetMemoryLimit(-1)
	debug.SetMemoryLimit(min(before, f.MemoryLimit+buffers))
	return func() { debug.SetMemoryLimit(before) }
}
