package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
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
		Long: `Join maps, or intmaps, into one. Of the inputs that have a key, the newest wins,
unless --on-duplicate is all. OUT may be one of the inputs. With one input,
merge makes a copy in another layout or compression.`,
		Example: `  idxtool merge -o all.idx monday.idx tuesday.idx
  idxtool merge --drop-deleted -o base.idx base.idx changes.idx
  idxtool merge --layout inline -o fast.idx words.idx`,
		Args: needs(1, -1),
		RunE: func(cmd *cobra.Command, paths []string) error { return a.merge(cmd, &f, paths) },
	}
	f.addPath(cmd)
	wordFlag(cmd, &f.OnDuplicate, "on-duplicate", "last all", "last (the default), or all, to keep a map's\nvalues from every input")
	cmd.Flags().BoolVar(&f.dropDeleted, "drop-deleted", false, "leave tombstones out; right only if no older\nsegment remains")
	f.add(cmd, "that of NEWEST", "that of NEWEST")
	return cmd
}

// inherit gives the options what they take from the inputs, and returns the inputs' files.
func (f *mergeFlags) inherit(a *app, cmd *cobra.Command, paths []string) (files []string, kind format.Kind, err error) {
	f.Metadata = map[string]string{}
	var firstForm keys.Form
	for i, path := range paths {
		if anyindex.IsURL(path) {
			return nil, 0, naming(path, errors.New("merge reads local files: download it first"))
		}
		// Mapped, a folder holds no file open, however many shards it has.
		ix, err := a.mapOrRead(anyindex.Open, path, mmapidx.Options{Advice: mmapidx.AdviseRandom})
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
		form, err := keys.FormOf(metadata)
		if err != nil {
			return nil, 0, naming(path, err)
		}
		if i > 0 && form != firstForm {
			return nil, 0, fmt.Errorf("cannot merge files with different key types: %s has %v, and %s has %v; dump one, and build it with the --key-type and --fold of the other",
				paths[0], firstForm, path, form)
		}
		kind, firstForm = info.Kind, form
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
	files, kind, err := f.inherit(a, cmd, paths)
	if err != nil {
		return err
	}
	if err := f.check(a, cmd, kind); err != nil {
		return err
	}
	switch {
	case f.OnDuplicate == writer.KeepAll && kind != format.Map:
		return fmt.Errorf("--on-duplicate all fits only the kind map, not %v: leave it out", kind)
	case f.OnDuplicate == writer.KeepLast:
		f.OnDuplicate = writer.Reject // a merge takes the zero value for this, its default
	case f.OnDuplicate != writer.KeepAll && cmd.Flags().Changed("on-duplicate"):
		return fmt.Errorf("--on-duplicate %v: choose last or all; to let the oldest input win, name it last", f.OnDuplicate)
	}
	_, err = f.write(cmd.Context(), a, func(ctx context.Context, path string) (shard.Outcome, error) {
		if f.shards > 0 {
			return f.mergeIntoShards(ctx, kind, files)
		}
		return shard.Outcome{Paths: []string{path}}, writer.Merge(ctx, path, files, &writer.MergeOptions{Options: f.Options.Options, DropDeleted: f.dropDeleted})
	})
	return err
}

// mergeIntoShards merges into a scratch file, and partitions that.
func (f *mergeFlags) mergeIntoShards(ctx context.Context, kind format.Kind, files []string) (none shard.Outcome, err error) {
	dir, err := f.workFolder()
	if err != nil {
		return none, err
	}
	defer os.RemoveAll(dir)
	whole := filepath.Join(dir, "merged.idx")
	err = writer.Merge(ctx, whole, files, &writer.MergeOptions{DropDeleted: f.dropDeleted,
		Options: writer.Options{OnDuplicate: f.OnDuplicate, MemoryLimit: f.MemoryLimit, Workers: f.Workers, Progress: f.Progress}})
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
