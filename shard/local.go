package shard

import (
	"cmp"
	"errors"
	"io/fs"
	"path/filepath"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// localFile is what package mmapidx's open files have in common.
type localFile interface {
	anyFile
	Close() error
}

// openLocal makes f the folder at dir, and returns its shards, which are all open.
func openLocal[F localFile](f *folder, dir string, kind format.Kind, opts *mmapidx.Options,
	openFile func(string, *mmapidx.Options) (F, error),
) ([]F, error) {
	opts = cmp.Or(opts, new(mmapidx.Options))
	m, err := ReadManifest(dir)
	if err != nil {
		return nil, err
	}
	for {
		if err := m.checkKind(dir, kind); err != nil {
			return nil, err
		}
		*f = folder{manifest: m, part: *m.Partitioner}
		files, err := openShards(f, dir, *opts, openFile)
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

func openShards[F localFile](f *folder, dir string, opts mmapidx.Options, openFile func(string, *mmapidx.Options) (F, error)) (files []F, err error) {
	if opts.Pread && opts.Cache == nil {
		opts.Cache = reader.NewCache(opts.CacheSize)
	}
	for shard := range f.part.Shards() {
		l, o := label{f.manifest, shard}, opts
		o.Progress = l.partOf(opts.Progress)
		path := filepath.Join(dir, l.FileName(shard))
		file, err := openFile(path, &o)
		if err != nil {
			return nil, l.explain(dir, err)
		}
		files, f.files, f.closers = append(files, file), append(f.files, file), append(f.closers, file.Close)
		if err := l.checkOpen(path, file); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// explain says what to do about a shard that did not open.
func (l label) explain(dir string, err error) error {
	if errors.Is(err, format.ErrKind) {
		return cmp.Or(l.checkFile(dir), err)
	} else if errors.Is(err, fs.ErrNotExist) {
		s, _ := surveyOf(dir)
		if build := s.find(l.id()); len(build.present) < build.shards {
			return s.explainMissing(dir, build)
		}
	}
	return l.advise(err)
}
