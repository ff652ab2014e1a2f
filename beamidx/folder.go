package beamidx

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"

	"github.com/dovetail/dovetail/shard"
)

// folder is where a build goes. Each method may be run again, or twice at once.
type folder interface {
	// save puts a shard under its name, whole or not at all.
	save(ctx context.Context, c shard.Census, n int, chunks iter.Seq[[]byte]) error
	// publish makes a build current once all of its shards are saved, and removes the one before.
	publish(ctx context.Context, m shard.Manifest) error
	// discard removes what it can of a build that will never be published.
	discard(ctx context.Context, m shard.Manifest)
}

func isURL(path string) bool { return strings.Index(path, "://") > 0 }

// resolveFolder returns a path that means the same on every worker, or says why there is none.
func resolveFolder(path string) (string, error) {
	switch {
	case path == "":
		return "", errors.New("the folder has no name")
	case !isURL(path):
		return filepath.Abs(path)
	case strings.ContainsAny(path, `*?[\`):
		return "", fmt.Errorf(`%s: Beam would take the name for a pattern: choose one without * ? [ or \`, path)
	}
	return strings.TrimRight(path, "/"), checkScheme(path)
}

// checkScheme returns an error unless the program has a file system for the URL. It connects to nothing.
func checkScheme(url string) (err error) {
	defer func() {
		if complaint := recover(); complaint != nil {
			err = fmt.Errorf("%v", complaint)
		}
	}()
	filesystem.ValidateScheme(url)
	return nil
}

func folderAt(path string, plan *shard.Plan) folder {
	if isURL(path) {
		return bucket{path, plan}
	}
	return disk{path, plan}
}

// disk is a folder that the workers have mounted. Package shard writes it, since Beam's local file
// system neither syncs, nor locks, nor keeps an owner and a mode.
type disk struct {
	dir  string
	plan *shard.Plan
}

func (d disk) save(ctx context.Context, c shard.Census, n int, chunks iter.Seq[[]byte]) error {
	return d.plan.SaveShard(ctx, d.dir, c, n, chunks)
}

func (d disk) publish(ctx context.Context, m shard.Manifest) error {
	return d.plan.Publish(ctx, d.dir, m)
}

func (d disk) discard(_ context.Context, m shard.Manifest) {
	for n := range m.Partitioner.Shards() {
		_ = os.Remove(filepath.Join(d.dir, m.FileName(n))) // the next build removes any that stays
	}
}
