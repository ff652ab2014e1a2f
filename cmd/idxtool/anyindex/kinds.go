package anyindex

import (
	"fmt"
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// kinds is the one place in this package that names each kind's constructors.
var kinds = map[format.Kind]constructors{
	format.Map:     collect(mmapidx.Open, shard.Open, writer.New, writer.Create, shard.Create),
	format.IntMap:  collect(mmapidx.OpenIntMap, shard.OpenIntMap, writer.NewIntMap, writer.CreateIntMap, shard.CreateIntMap),
	format.Locator: collect(mmapidx.OpenLocator, shard.OpenLocator, writer.NewLocator, writer.CreateLocator, shard.CreateLocator),
	format.Filter:  collect(mmapidx.OpenFilter, shard.OpenFilter, writer.NewFilter, writer.CreateFilter, shard.CreateFilter),
}

// constructors are those of one kind, with their results as interfaces.
type constructors struct {
	openFile, openFolder func(string, *mmapidx.Options) (Index, error)
	newStream            func(io.Writer, *writer.Options) (Writer, error)
	createFile           func(string, *writer.Options) (Writer, error)
	createFolder         func(string, int, *shard.Options) (Writer, error)
}

func collect[File, Folder Index, FileWriter, FolderWriter Writer](
	openFile func(string, *mmapidx.Options) (File, error),
	openFolder func(string, *mmapidx.Options) (Folder, error),
	newStream func(io.Writer, *writer.Options) (FileWriter, error),
	createFile func(string, *writer.Options) (FileWriter, error),
	createFolder func(string, int, *shard.Options) (FolderWriter, error),
) constructors {
	return constructors{
		openFile:     func(path string, o *mmapidx.Options) (Index, error) { return openFile(path, o) },
		openFolder:   func(dir string, o *mmapidx.Options) (Index, error) { return openFolder(dir, o) },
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
