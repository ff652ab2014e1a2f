// Command idxbeam builds a folder of Dovetail shards on Apache Beam, from files in idxtool's lines
// format. The folder is that of idxtool build --shards N --hash full, byte for byte.
//
//	idxbeam --input GLOB --output FOLDER --shards N [--kind K] [--layout L] [--on-duplicate P] [Beam's own flags]
//
// With no --runner it runs on Prism, in process. Prism listens on every network interface with no
// authentication, so run it where no stranger can connect.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem/s3" // beamx has the local one and gs://
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"
	"github.com/dustin/go-humanize"

	"github.com/dovetail/dovetail/beamidx"
	"github.com/dovetail/dovetail/beamidx/internal/files"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
)

// request is what the flags ask for.
type request struct {
	input, output string
	kind          format.Kind
	shards        int
	opts          shard.Options
	pieceLen      int64
	verbose       bool
}

func (r *request) addFlags(flags *flag.FlagSet) {
	o := &r.opts
	flags.StringVar(&r.input, "input", "", "the files to read, as a `GLOB`; they count in the order of their names")
	flags.StringVar(&r.output, "output", "", "the `FOLDER` to write: a path, or a URL such as s3://bucket/words")
	flags.IntVar(&r.shards, "shards", 0, "make `N` shards, from 1 to 4096")
	flags.TextVar(&r.kind, "kind", r.kind, "the `KIND`: map, intmap, locator or filter")
	flags.TextVar(&o.Layout, "layout", o.Layout, "a map's `LAYOUT`: sorted, packed, arrival or inline")
	flags.TextVar(&o.OnDuplicate, "on-duplicate", o.OnDuplicate, "the `POLICY`: error, first, last or all")
	flags.TextVar(&o.Compression, "compress", o.Compression, "`HOW` to store a map's values: none, fast or small")
	flags.BoolVar(&o.Compact, "compact", false, "build a locator or a filter in the fewest bits")
	flags.IntVar(&o.FingerprintBits, "fingerprint-bits", 0, "keep `N` bits for each key of a locator, to turn absent keys away")
	flags.Float64Var(&o.FalsePositiveRate, "false-positive-rate", 0, "the `RATE` at which a filter passes absent keys (default 0.01)")
	flags.Func("memory", "the `SIZE` that each task may sort in (default 256MiB)", sizeInto(&o.MemoryLimit))
	flags.StringVar(&o.TempDir, "temp-dir", "", "the workers' `FOLDER` to spill to")
	flags.Func("piece-size", "the `SIZE` of the pieces in which a local file is read (default 16MiB)", sizeInto(&r.pieceLen))
	flags.BoolVar(&r.verbose, "verbose", false, "show Beam's log, and its errors in full")
}

func sizeInto(size *int64) func(string) error {
	return func(text string) error {
		n, err := humanize.ParseBytes(text)
		if *size = int64(n); err != nil || *size <= 0 {
			return errors.New("give a size above 0, such as 64MiB")
		}
		return nil
	}
}

func main() {
	r := request{pieceLen: 16 << 20}
	r.addFlags(flag.CommandLine)
	flag.Usage = usage
	flag.Parse()
	beam.Init() // a worker stays in here
	if err := r.run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "idxbeam:", err)
		os.Exit(2)
	}
}

// usage leaves out Beam's own flags, of which there are dozens.
func usage() {
	own := flag.NewFlagSet("", flag.ContinueOnError)
	new(request).addFlags(own)
	fmt.Fprintln(os.Stderr, "Usage: idxbeam --input GLOB --output FOLDER --shards N [flags]")
	own.PrintDefaults()
	fmt.Fprintln(os.Stderr, "Beam's own flags, such as --runner and --endpoint, work too. With no --runner, it runs on Prism in process.")
}

func (r *request) run(ctx context.Context) error {
	switch {
	case flag.NArg() > 0:
		return fmt.Errorf("%s is not a flag: put --input's pattern in quotes, or the shell expands it", flag.Arg(0))
	case r.input == "" || r.output == "" || r.shards == 0:
		return errors.New("give --input GLOB, --output FOLDER and --shards N")
	}
	paths, err := match(ctx, r.input)
	if err != nil {
		return err
	}
	inputs := files.Set{Paths: paths, PieceLen: max(r.pieceLen, files.MinPieceLen)}
	p, s := beam.NewPipelineWithRoot()
	if _, err := beamidx.Write(s, r.output, r.kind, r.shards, &r.opts, inputs.Read(s, r.kind)...); err != nil {
		return err
	}
	warnOfPrism()
	if !r.verbose {
		slog.SetDefault(slog.New(warnings{}))
	}
	result, err := beamx.RunWithMetrics(ctx, p)
	if err != nil {
		return errors.New(explain(err.Error(), inputs, r.verbose))
	}
	summarize(r.output, result)
	return nil
}

// match returns the files that a pattern names, in order, by names that mean the same on every worker.
func match(ctx context.Context, pattern string) ([]string, error) {
	fs, err := filesystem.New(ctx, pattern)
	if err != nil {
		return nil, err
	}
	defer fs.Close()
	paths, err := fs.List(ctx, pattern)
	switch {
	case err != nil:
		return nil, fmt.Errorf("--input %s: %w", pattern, err)
	case len(paths) == 0:
		return nil, fmt.Errorf("--input %s matches no file", pattern)
	case len(paths) > files.MaxFiles:
		return nil, fmt.Errorf("--input %s matches %d files, and the most is %d", pattern, len(paths), files.MaxFiles)
	}
	slices.Sort(paths)
	for i := 0; i < len(paths) && !strings.Contains(pattern, "://"); i++ {
		if info, err := os.Stat(paths[i]); err != nil {
			return nil, err
		} else if !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s is a folder, a pipe or a device: name files, which a worker can read again", paths[i])
		}
		if paths[i], err = filepath.Abs(paths[i]); err != nil {
			return nil, err
		}
	}
	return paths, nil
}
