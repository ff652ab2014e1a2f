package anyindex

import (
	"fmt"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// kinds is the one place in this package that names each kind's constructors.
var kinds = map[format.Kind]constructors{
	format.Map: {
		opening(mmapidx.Open, shard.Open, reader.NewAt, shard.OpenAt),
		creating(writer.New, writer.Create, shard.Create),
	},
	format.IntMap: {
		opening(mmapidx.OpenIntMap, shard.OpenIntMap, reader.NewIntMapAt, shard.OpenIntMapAt),
		creating(writer.NewIntMap, writer.CreateIntMap, shard.CreateIntMap),
	},
	format.Locator: {
		opening(mmapidx.OpenLocator, shard.OpenLocator, reader.NewLocatorAt, shard.OpenLocatorAt),
		creating(writer.NewLocator, writer.CreateLocator, shard.CreateLocator),
	},
	format.Filter: {
		opening(mmapidx.OpenFilter, shard.OpenFilter, reader.NewFilterAt, shard.OpenFilterAt),
		creating(writer.NewFilter, writer.CreateFilter, shard.CreateFilter),
	},
}

// constructors are those of one kind, with their results as interfaces.
type constructors struct {
	openers
	creators
}

type openers struct {
	openFile, openFolder func(string, *mmapidx.Options) (Index, error)
	readFile             func(io.ReaderAt, int64, *reader.Options) (Contents, error)
	readFolder           func(shard.Manifest, shard.Opener, *reader.Options) (Sharded, error)
}

func opening[File Index, Read Contents, Folder Sharded](
	openFile func(string, *mmapidx.Options) (File, error),
	openFolder func(string, *mmapidx.Options) (Folder, error),
	readFile func(io.ReaderAt, int64, *reader.Options) (Read, error),
	readFolder func(shard.Manifest, shard.Opener, *reader.Options) (Folder, error),
) openers {
	return openers{
		openFile:   func(path string, o *mmapidx.Options) (Index, error) { return openFile(path, o) },
		openFolder: func(dir string, o *mmapidx.Options) (Index, error) { return openFolder(dir, o) },
		readFile:   func(r io.ReaderAt, size int64, o *reader.Options) (Contents, error) { return readFile(r, size, o) },
		readFolder: func(m shard.Manifest, open shard.Opener, o *reader.Options) (Sharded, error) {
			return readFolder(m, open, o)
		},
	}
}

type creators struct {
	newStream    func(io.Writer, *writer.Options) (Writer, error)
	createFile   func(string, *writer.Options) (Writer, error)
	createFolder func(string, int, *shard.Options) (Writer, error)
}

func creating[File, Folder Writer](
	newStream func(io.Writer, *writer.Options) (File, error),
	createFile func(string, *writer.Options) (File, error),
	createFolder func(string, int, *shard.Options) (Folder, error),
) creators {
	return creators{
		newStream:    func(out io.Writer, o *writer.Options) (Writer, error) { return newStream(out, o) },
		createFile:   func(path string, o *writer.Options) (Writer, error) { return createFile(path, o) },
		createFolder: func(dir string, n int, o *shard.Options) (Writer, error) { return createFolder(dir, n, o) },
	}
}

func constructorsOf(kind format.Kind) (constructors, error) {
	c, ok := kinds[kind]
	if !ok {
		return c, fmt.Errorf("%v is not a kind of index", kind)
	}
	return c, nil
}
