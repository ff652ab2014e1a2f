package beamidx

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"

	"github.com/dovetail/dovetail/shard"
)

// bucket is a folder in one of Beam's file systems.
type bucket struct {
	url  string
	plan *shard.Plan
}

// connection is an open file system, for one build.
type connection struct {
	fs  filesystem.Interface
	url string
	m   shard.Manifest
}

func (b bucket) with(ctx context.Context, m shard.Manifest, work func(connection) error) error {
	fs, err := filesystem.New(ctx, b.url)
	if err != nil {
		return err
	}
	defer fs.Close()
	return work(connection{fs, b.url, m})
}

func (b bucket) save(ctx context.Context, c shard.Census, n int, chunks iter.Seq[[]byte]) error {
	return b.with(ctx, c.Manifest, func(s connection) error {
		return s.put(ctx, s.m.FileName(n), func(out io.Writer) error { return b.plan.WriteShard(ctx, out, c, n, chunks) })
	})
}

func (b bucket) publish(ctx context.Context, m shard.Manifest) error {
	return b.with(ctx, m, func(s connection) error {
		old, err := s.current(ctx)
		if err != nil {
			return err
		}
		for n := range m.Partitioner.Shards() {
			if _, err := s.fs.Size(ctx, s.path(m.FileName(n))); err != nil {
				return fmt.Errorf("shard %d has gone since it was written: %w", n, err)
			}
		}
		if err := s.put(ctx, shard.ManifestName, func(out io.Writer) error {
			_, err := out.Write(m.Bytes())
			return err
		}); err != nil {
			return err
		}
		s.removeAll(ctx, s.draft("*"))
		if old != nil && old.Build != m.Build {
			s.removeShards(ctx, *old)
		}
		return nil
	})
}

func (b bucket) discard(ctx context.Context, m shard.Manifest) {
	_ = b.with(ctx, m, func(s connection) error { // the build's own error matters more
		s.removeAll(ctx, s.draft("*"))
		s.removeShards(ctx, m)
		return nil
	})
}

func (s connection) path(name string) string { return s.url + "/" + name }

// draft returns the path of a file of this build that is not yet whole.
func (s connection) draft(id string) string {
	return s.path(fmt.Sprintf(".%016x.dovetail-%s", s.m.Build, id))
}

// put writes a file under a name that no twin of this task has, and then gives it its own. Beam
// has no way to abandon a write, so a part of a file could otherwise replace the whole.
func (s connection) put(ctx context.Context, name string, fill func(io.Writer) error) (err error) {
	draft := s.draft(rand.Text())
	out, err := s.fs.OpenWrite(ctx, draft)
	if err != nil {
		return err
	}
	if err = errors.Join(fill(out), out.Close()); err == nil {
		err = filesystem.Rename(ctx, s.fs, draft, s.path(name))
	}
	if err != nil {
		s.removeAll(ctx, draft)
	}
	return err
}

// current returns the manifest that is in the folder, or nil if there is none that can be parsed.
func (s connection) current(ctx context.Context) (*shard.Manifest, error) {
	// Beam's errors do not tell a missing file from a failure, but a listing does.
	paths, err := s.fs.List(ctx, s.path(shard.ManifestName))
	if err != nil || len(paths) == 0 {
		return nil, err
	}
	data, err := filesystem.Read(ctx, s.fs, paths[0])
	if err != nil {
		return nil, err
	}
	if m, err := shard.ParseManifest(data); err == nil {
		return &m, nil
	}
	return nil, nil
}

func (s connection) removeShards(ctx context.Context, m shard.Manifest) {
	s.removeAll(ctx, s.path(fmt.Sprintf("shard-*-of-%04d-%016x.idx", m.Partitioner.Shards(), m.Build)))
}

// removeAll removes the files that match a pattern. One that stays does no harm, so it only warns.
func (s connection) removeAll(ctx context.Context, pattern string) {
	paths, err := s.fs.List(ctx, pattern)
	remover, ok := s.fs.(filesystem.Remover)
	for _, path := range paths {
		if !ok {
			err = errors.ErrUnsupported
			break
		}
		err = errors.Join(err, remover.Remove(ctx, path))
	}
	if err != nil {
		log.Warnf(ctx, "cannot remove %s: %v", pattern, err)
	}
}
