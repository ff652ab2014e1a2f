package anyindex

import (
	"context"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// Writer is a build under way. It is also one of MapWriter, IntMapWriter, LocatorWriter and
// FilterWriter. A locator's writer has the method of a filter's, so test for it first.
type Writer interface {
	SetOrigin(n uint64)
	Finish(context.Context) error
	Abort()
}

// MapWriter takes the records of a map.
type MapWriter interface {
	Add(key, value []byte) error
	Delete(key []byte) error
}

// IntMapWriter takes the records of an intmap.
type IntMapWriter interface {
	Add(key, value uint64) error
}

// LocatorWriter takes the keys of a locator.
type LocatorWriter interface {
	Add(key []byte) error
	AddValue(key []byte, value uint64) error
}

// FilterWriter takes the keys of a filter.
type FilterWriter interface {
	Add(key []byte) error
}

var (
	_, _ MapWriter     = (*writer.Writer)(nil), (*shard.Writer)(nil)
	_, _ IntMapWriter  = (*writer.IntMapWriter)(nil), (*shard.IntMapWriter)(nil)
	_, _ LocatorWriter = (*writer.LocatorWriter)(nil), (*shard.LocatorWriter)(nil)
	_, _ FilterWriter  = (*writer.FilterWriter)(nil), (*shard.FilterWriter)(nil)
)

// Create starts a folder of shards at path or, if shards is 0, a single file.
func Create(path string, kind format.Kind, shards int, opts *shard.Options) (Writer, error) {
	c, err := constructorsOf(kind)
	switch {
	case err != nil:
		return nil, err
	case shards > 0:
		return c.createFolder(path, shards, opts)
	}
	return c.createFile(path, &opts.Options)
}

// New starts a single file that goes to out.
func New(out io.Writer, kind format.Kind, opts *writer.Options) (Writer, error) {
	c, err := constructorsOf(kind)
	if err != nil {
		return nil, err
	}
	return c.newStream(out, opts)
}

// Outcome says which files w wrote, once it has finished at path, and which shards are still to come.
func Outcome(w Writer, path string) shard.Outcome {
	if sharded, ok := w.(interface{ Outcome() shard.Outcome }); ok {
		return sharded.Outcome()
	}
	return shard.Outcome{Paths: []string{path}}
}
