package shard

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
)

// Opener opens a file of a folder that need not be on this machine, by its name there, and gives its
// size. It is called from several goroutines at once. If the reader is also an [io.Closer], it is
// closed when the folder is. The error for a file that is not there should match [fs.ErrNotExist].
type Opener func(name string) (r io.ReaderAt, size int64, err error)

// closerOf returns r's Close, or a function that does nothing.
func closerOf(r io.ReaderAt) func() error {
	if c, ok := r.(io.Closer); ok {
		return c.Close
	}
	return func() error { return nil }
}

// lazyFiles is the shards behind an Opener, each of which is opened when it is first needed.
type lazyFiles struct {
	open   func(shard int) (anyFile, error)
	shards []retried[anyFile]
}

// openLazily makes f the folder that open reaches, and reads nothing.
func openLazily[F anyFile](f *folder, m Manifest, open Opener, kind format.Kind, opts *reader.Options,
	newReader func(io.ReaderAt, int64, *reader.Options) (F, error),
) error {
	if m.Partitioner == nil || m.Partitioner.Shards() > MaxShards {
		return errors.New("the manifest is not that of a folder: read one with ReadManifestAt")
	} else if err := m.checkKind(ManifestName, kind); err != nil {
		return err
	}
	f.manifest, f.part = m, *m.Partitioner
	shared := *cmp.Or(opts, new(reader.Options))
	if shared.Cache == nil {
		shared.Cache = reader.NewCache(shared.CacheSize)
	}
	f.lazy = &lazyFiles{shards: make([]retried[anyFile], f.part.Shards()), open: func(shard int) (anyFile, error) {
		l, o := label{m, shard}, shared
		o.Progress = l.partOf(shared.Progress)
		return f.openShard(l, open, func(r io.ReaderAt, size int64) (anyFile, error) { return newReader(r, size, &o) })
	}}
	return nil
}

func (f *folder) openShard(l label, open Opener, newReader func(io.ReaderAt, int64) (anyFile, error)) (anyFile, error) {
	name := l.FileName(l.shard)
	r, size, err := open(name)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, incomplete(name, "it is missing: if the folder has been rebuilt, open it again; otherwise %s", l.howToRestore())
	} else if err != nil {
		return nil, f.blame(l.shard, err)
	}
	file, err := newReader(r, size)
	switch {
	case errors.Is(err, format.ErrKind):
		err = incomplete(name, "it is of another kind, and so from another build: %s", l.howToRestore())
	case err != nil:
		err = l.advise(f.blame(l.shard, err))
	default:
		err = l.checkOpen(name, file)
	}
	if err != nil {
		_ = closerOf(r)() // it was only read
		return nil, err
	}
	return file, f.onClose(closerOf(r))
}

func (z *lazyFiles) file(shard int) (anyFile, error) {
	if file, ok := z.shards[shard].peek(); ok {
		return file, nil
	}
	return z.shards[shard].get(func() (anyFile, error) { return z.open(shard) })
}

// opened returns every shard, or nil for one that is not open.
func (z *lazyFiles) opened() []anyFile {
	files := make([]anyFile, len(z.shards))
	for shard := range files {
		files[shard], _ = z.shards[shard].peek()
	}
	return files
}

func (z *lazyFiles) openAll() error {
	if !slices.Contains(z.opened(), nil) {
		return nil
	}
	return together(len(z.shards), func(shard int) error {
		_, err := z.file(shard)
		return err
	})
}
