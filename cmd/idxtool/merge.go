package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

type mergeFlags struct {
	outputFlags
	dropDeleted bool
}

func (a *app) mergeCommand() *cobra.Command {
	var f mergeFlags
	cmd := &cobra.Command{
		Use:   "merge [flags] -o OUT OLDEST... NEWEST",
		Short: "Join maps, or intmaps, into one",
		Long: `Join maps, or intmaps, into one. Of the inputs that have a key, the newest wins.
OUT may be one of the inputs. With one input, merge makes a copy in another
layout or compression.`,
		Example: `  idxtool merge -o all.idx monday.idx tuesday.idx
  idxtool merge --drop-deleted -o base.idx base.idx changes.idx
  idxtool merge --layout inline -o fast.idx words.idx`,
		Args: needs(1, -1),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.merge(cmd, &f, paths) },
	}
	f.addPath(cmd)
	cmd.Flags().BoolVar(&f.dropDeleted, "drop-deleted", false, "leave tombstones out; right only if no older\nsegment remains")
	f.add(cmd, "that of NEWEST", "that of NEWEST")
	return cmd
}

// inherit gives the options what they take from the inputs, and returns the inputs' files.
func (f *mergeFlags) inherit(cmd *cobra.Command, paths []string) (files []string, kind format.Kind, err error) {
	f.Metadata = map[string]string{}
	for i, path := range paths {
		ix, err := anyindex.Open(path, &mmapidx.Options{Pread: true})
		if err != nil {
			return nil, 0, err
		}
		info := ix.Info()
		files = append(files, anyindex.Files(ix, path)...) // shards share no keys, so their order is free
		metadata, err := ix.Metadata()
		if _ = ix.Close(); err != nil {
			return nil, 0, naming(path, err)
		}
		if i > 0 && info.Kind != kind {
			return nil, 0, fmt.Errorf("cannot merge files of different kinds: %s is of kind %v, and %s of kind %v", paths[0], kind, path, info.Kind)
		}
		kind = info.Kind
		maps.Copy(f.Metadata, metadata)
		if !cmd.Flags().Changed("layout") {
			f.Layout = info.Layout
		}
		if !cmd.Flags().Changed("compress") {
			f.Compression = info.Compression
		}
	}
	// These tie a shard to its folder, to which the output does not belong.
	delete(f.Metadata, rules.ShardLabel)
	delete(f.Metadata, rules.ManifestLabel)
	// A folder of shards at OUT stays one.
	if manifest, err := shard.ReadManifest(f.path); err == nil && f.path != "" && !cmd.Flags().Changed("shards") {
		if f.shards = manifest.Partitioner.Shards(); !cmd.Flags().Changed("shard-scheme") {
			f.Scheme = manifest.Partitioner.Scheme()
		}
	}
	return files, kind, nil
}

func (a *app) merge(cmd *cobra.Command, f *mergeFlags, paths []string) error {
	start := time.Now()
	files, kind, err := f.inherit(cmd, paths)
	if err != nil {
		return err
	}
	if err := f.check(a, cmd, kind); err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	defer f.limitMemory()()

	outcome := shard.Outcome{Paths: []string{f.path}}
	if f.shards > 0 {
		outcome, err = f.mergeIntoShards(ctx, kind, files)
	} else {
		err = writer.Merge(ctx, f.path, files, &writer.MergeOptions{Options: f.Options.Options, DropDeleted: f.dropDeleted})
	}
	if err == nil {
		_, err = a.summarize(&f.outputFlags, outcome, start)
	}
	return err
}

// mergeIntoShards merges into a scratch file, and partitions that.
func (f *mergeFlags) mergeIntoShards(ctx context.Context, kind format.Kind, files []string) (none shard.Outcome, err error) {
	out, parent := filepath.Clean(f.path), f.TempDir
	if parent == "" {
		parent = filepath.Dir(out)
	}
	dir, err := os.MkdirTemp(parent, "."+filepath.Base(out)+".dovetail-")
	if err != nil {
		return none, err
	}
	defer os.RemoveAll(dir)
	whole := filepath.Join(dir, "merged.idx")
	err = writer.Merge(ctx, whole, files, &writer.MergeOptions{DropDeleted: f.dropDeleted,
		Options: writer.Options{MemoryLimit: f.MemoryLimit, Workers: f.Workers, Progress: f.Progress}})
	if err != nil {
		return none, err
	}
	ix, err := anyindex.Open(whole, &mmapidx.Options{Pread: true, CacheSize: 4 << 20})
	if err != nil {
		return none, err
	}
	defer ix.Close()
	if kind == format.Map {
		f.OnDuplicate = writer.KeepAll
	}
	w, err := anyindex.Create(f.path, kind, f.shards, &f.Options)
	if err != nil {
		return none, err
	}
	defer w.Abort()
	if err := copyRecords(ctx, w, ix); err != nil {
		return none, err
	}
	if err := w.Finish(ctx); err != nil {
		return none, err
	}
	return anyindex.Outcome(w, f.path), nil
}

func copyRecords(ctx context.Context, w anyindex.Writer, ix anyindex.Index) error {
	switch w := w.(type) {
	case anyindex.IntMapWriter:
		for r, err := range ix.(anyindex.IntMap).All() {
			if err = cmp.Or(err, ctx.Err()); err == nil {
				err = w.Add(r.Key, r.Value)
			}
			if err != nil {
				return err
			}
		}
	case anyindex.MapWriter:
		for r, err := range ix.(anyindex.Map).Scan(reader.Bounds{Deleted: true}) {
			switch err = cmp.Or(err, ctx.Err()); {
			case err != nil:
			case r.Deleted:
				err = w.Delete(r.Key)
			default:
				err = w.Add(r.Key, r.Value)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
