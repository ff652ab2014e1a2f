package shard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"sync/atomic"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// anyFile is what package mmapidx's open files have in common.
type anyFile interface {
	Len() uint64
	Info() reader.Info
	Metadata() (map[string]string, error)
	Verify(ctx context.Context) error
	Close() error
}

// folder is what the open folders of all kinds share.
type folder struct {
	dir      string
	manifest Manifest
	part     Partitioner // the manifest's, a pointer nearer
	files    []anyFile
	keys     uint64
	closed   atomic.Bool

	progress func(done, total uint64)
}

// open makes f the folder at dir, and returns its shards.
func open[F anyFile](f *folder, dir string, kind format.Kind, opts *mmapidx.Options,
	openFile func(string, *mmapidx.Options) (F, error),
) ([]F, error) {
	opts = cmp.Or(opts, new(mmapidx.Options))
	m, err := ReadManifest(dir)
	if err != nil {
		return nil, err
	}
	for {
		if m.Kind != kind {
			return nil, fmt.Errorf("%s: %w: the shards' kind is %v, but they were opened as %v", dir, format.ErrKind, m.Kind, kind)
		}
		*f = folder{dir: dir, manifest: m, part: *m.Partitioner, progress: opts.Progress}
		files, err := openShards(f, opts, openFile)
		if err == nil {
			return files, nil
		}
		_ = f.Close() // they were only read
		// A rebuild removes the old shards just after it replaces the manifest.
		now, readErr := readManifest(dir)
		if readErr != nil || now.id() == m.id() {
			return nil, err
		}
		m = now
	}
}

func openShards[F anyFile](f *folder, opts *mmapidx.Options, openFile func(string, *mmapidx.Options) (F, error)) (files []F, err error) {
	for shard := range f.part.Shards() {
		l, path, o := label{f.manifest, shard}, f.path(shard), *opts
		if o.CacheSize >= 0 {
			o.CacheSize = max(cmp.Or(o.CacheSize, rules.DefaultCacheSize)/int64(f.part.Shards()), 1)
		}
		if o.Progress != nil {
			o.Progress = func(done, total uint64) { f.report(shard, float64(done)/float64(max(total, 1))) }
		}
		file, err := openFile(path, &o)
		if err != nil {
			return nil, f.explain(l, err)
		}
		files, f.files, f.keys = append(files, file), append(f.files, file), f.keys+file.Len()
		metadata, err := file.Metadata()
		if err != nil {
			return nil, l.advise(f.blame(shard, err))
		}
		if err := l.check(path, metadata); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// explain says what to do about a shard that did not open.
func (f *folder) explain(l label, err error) error {
	if errors.Is(err, format.ErrKind) {
		return cmp.Or(l.checkFile(f.dir), err)
	} else if errors.Is(err, fs.ErrNotExist) {
		s, _ := surveyOf(f.dir)
		if build := s.find(l.id()); len(build.present) < build.shards {
			return s.explainMissing(f.dir, build)
		}
	}
	return l.advise(err)
}

func (f *folder) path(shard int) string { return filepath.Join(f.dir, f.manifest.FileName(shard)) }

// blame names the shard in which an error arose, if there is one.
func (f *folder) blame(shard int, err error) error {
	if err == nil {
		return nil
	}
	return &shardError{f.manifest.FileName(shard), err}
}

type shardError struct {
	name string
	err  error
}

func (e *shardError) Error() string { return e.name + ": " + e.err.Error() }
func (e *shardError) Unwrap() error { return e.err }

// Close lets go of every shard. It may be called while other goroutines are in lookups. A second
// call returns [mmapidx.ErrClosed].
func (f *folder) Close() (err error) {
	if f.closed.Swap(true) {
		return mmapidx.ErrClosed
	}
	for _, file := range f.files {
		err = errors.Join(err, file.Close())
	}
	return err
}

// Len returns the number of distinct keys that a lookup finds, in all shards.
func (f *folder) Len() uint64 { return f.keys }

// Manifest returns the manifest by which the folder was opened.
func (f *folder) Manifest() Manifest { return f.manifest }

// Metadata returns what the writer was given as its Metadata option.
func (f *folder) Metadata() (map[string]string, error) {
	metadata, err := f.files[0].Metadata()
	delete(metadata, rules.ShardLabel)
	delete(metadata, rules.ManifestLabel)
	return metadata, f.blame(0, err)
}

// Shards describes each shard. It reads nothing, and works after Close.
func (f *folder) Shards() []reader.Info {
	infos := make([]reader.Info, len(f.files))
	for shard, file := range f.files {
		infos[shard] = file.Info()
	}
	return infos
}

// Info describes the folder as if it were one file. Counts are totals, and widths the largest of
// any shard. ID is the manifest's Build, and Hasher the partition's. Sections are added up by name,
// with one more for the manifest, and laid end to end. It reads nothing, and works after Close.
func (f *folder) Info() reader.Info {
	shards := f.Shards()
	first, manifestLen := shards[0], int64(len(f.manifest.encode()))
	sum := reader.Info{
		Kind: first.Kind, Version: first.Version, Keys: f.keys, FileBytes: manifestLen, ID: f.manifest.Build,
		Sections: []reader.Section{{Name: "manifest", Bytes: manifestLen}},
		Layout:   first.Layout, Compression: first.Compression,
		FingerprintBits: first.FingerprintBits, FalsePositiveRate: first.FalsePositiveRate,
	}
	if first.Hasher != nil {
		sum.Hasher = f.part.Hasher()
	}
	var alone float64
	for _, s := range shards {
		sum.FileBytes += s.FileBytes
		sum.Records += s.Records
		sum.Tombstones += s.Tombstones
		sum.KeyBytes += s.KeyBytes
		sum.ValueBytes += s.ValueBytes
		sum.CellBytes, sum.KeyBits, sum.ValueBits = max(sum.CellBytes, s.CellBytes), max(sum.KeyBits, s.KeyBits), max(sum.ValueBits, s.ValueBits)
		sum.HasValues = sum.HasValues || s.HasValues
		alone += s.Alpha * float64(s.Keys)
		for _, section := range s.Sections {
			i := slices.IndexFunc(sum.Sections, func(s reader.Section) bool { return s.Name == section.Name })
			if i < 0 {
				i, sum.Sections = len(sum.Sections), append(sum.Sections, reader.Section{Name: section.Name})
			}
			sum.Sections[i].Bytes += section.Bytes
		}
	}
	if sum.Alpha = first.Alpha; f.keys > 0 {
		sum.Alpha = alone / float64(f.keys)
	}
	for i, before := range sum.Sections[:len(sum.Sections)-1] {
		sum.Sections[i+1].Offset = sum.Sections[i].Offset + before.Bytes
	}
	return sum
}
