package harness

import (
	"context"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// kinds is the one place that knows how each kind is built and opened.
var kinds = map[format.Kind]plumbing{
	format.Map: {
		buildWith(addToMap, writer.New, writer.Create, shard.Create),
		openWith(reader.New, reader.NewAt, mmapidx.Open, shard.Open),
	},
	format.IntMap: {
		buildWith(addToIntMap, writer.NewIntMap, writer.CreateIntMap, shard.CreateIntMap),
		openWith(reader.NewIntMap, reader.NewIntMapAt, mmapidx.OpenIntMap, shard.OpenIntMap),
	},
	format.Locator: {
		buildWith(addToLocator, writer.NewLocator, writer.CreateLocator, shard.CreateLocator),
		openWith(reader.NewLocator, reader.NewLocatorAt, mmapidx.OpenLocator, shard.OpenLocator),
	},
	format.Filter: {
		buildWith(addToFilter, writer.NewFilter, writer.CreateFilter, shard.CreateFilter),
		openWith(reader.NewFilter, reader.NewFilterAt, mmapidx.OpenFilter, shard.OpenFilter),
	},
}

type mapWriter interface {
	Add(key, value []byte) error
	Delete(key []byte) error
}

func addToMap(w mapWriter, r Record) error {
	if r.Deleted {
		return w.Delete(r.Key)
	}
	return w.Add(r.Key, r.Value)
}

func addToIntMap(w interface{ Add(key, value uint64) error }, r Record) error {
	return w.Add(r.Key.number(), r.Value.number())
}

type locatorWriter interface {
	Add(key []byte) error
	AddValue(key []byte, value uint64) error
}

func addToLocator(w locatorWriter, r Record) error {
	if len(r.Value) == 0 {
		return w.Add(r.Key)
	}
	return w.AddValue(r.Key, r.Value.number())
}

func addToFilter(w interface{ Add(key []byte) error }, r Record) error { return w.Add(r.Key) }

// plumbing holds a kind's constructors, with results whose types are the same for every kind.
type plumbing struct {
	builders
	openers
}

type builder interface{ Finish(context.Context) error }

type builders struct {
	add      func(builder, Record) error
	toWriter func(io.Writer, *writer.Options) (builder, error)
	toFile   func(string, *writer.Options) (builder, error)
	toFolder func(string, int, *shard.Options) (builder, error)
}

// buildWith takes the writers of a file and of a folder, which must both have the methods of A.
func buildWith[A any, W, S builder](
	add func(A, Record) error,
	toWriter func(io.Writer, *writer.Options) (W, error),
	toFile func(string, *writer.Options) (W, error),
	toFolder func(string, int, *shard.Options) (S, error),
) builders {
	return builders{
		func(w builder, r Record) error { return add(w.(A), r) },
		func(out io.Writer, o *writer.Options) (builder, error) { return toWriter(out, o) },
		func(path string, o *writer.Options) (builder, error) { return toFile(path, o) },
		func(dir string, n int, o *shard.Options) (builder, error) { return toFolder(dir, n, o) },
	}
}

type openers struct {
	inMemory     func([]byte, *reader.Options) (Index, error)
	at           func(io.ReaderAt, int64, *reader.Options) (Index, error)
	file, folder func(string, *mmapidx.Options) (File, error)
}

func openWith[R Index, M, S File](
	inMemory func([]byte, *reader.Options) (R, error),
	at func(io.ReaderAt, int64, *reader.Options) (R, error),
	file func(string, *mmapidx.Options) (M, error),
	folder func(string, *mmapidx.Options) (S, error),
) openers {
	return openers{
		func(data []byte, o *reader.Options) (Index, error) { return inMemory(data, o) },
		func(r io.ReaderAt, size int64, o *reader.Options) (Index, error) { return at(r, size, o) },
		func(path string, o *mmapidx.Options) (File, error) { return file(path, o) },
		func(dir string, o *mmapidx.Options) (File, error) { return folder(dir, o) },
	}
}
