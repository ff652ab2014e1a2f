package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/keys"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
)

// index is a FILE that a command has opened. Commands see only its contents, which any of package
// reader's types can be, and never look at the file system themselves.
type index struct {
	name     string
	contents anyindex.Contents
	info     reader.Info
	io.Closer
}

// addPreadFlag is for the commands that open a FILE.
func (a *app) addPreadFlag(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&a.pread, "pread", false, "read FILE without mapping it")
}

// open is how a command that needs all of a FILE gets at it.
func (a *app) open(name string, opts mmapidx.Options) (*index, error) {
	ix, err := a.openSparingly(name, opts)
	if err == nil {
		err = ix.describeWhole()
	}
	return ix, err
}

// openSparingly is open for a command that may need only some of a folder's shards. Of a folder at
// a URL, the info describes just the first, until describeWhole is called.
func (a *app) openSparingly(name string, opts mmapidx.Options) (*index, error) {
	if anyindex.IsURL(name) {
		contents, info, err := anyindex.OpenURL(context.Background(), name, &reader.Options{Progress: opts.Progress})
		return &index{anyindex.Shown(name), contents, info, io.NopCloser(nil)}, naming(name, err)
	}
	ix, err := a.mapOrRead(anyindex.Open, name, opts)
	if err != nil {
		return nil, err
	}
	return &index{name, ix, ix.Info(), ix}, nil
}

func (ix *index) describeWhole() error {
	if folder, ok := ix.contents.(anyindex.Sharded); ok {
		if err := folder.OpenShards(); err != nil {
			return naming(ix.name, err)
		}
		ix.info = folder.Info()
	}
	return nil
}

// mapOrRead falls back on --pread, for file systems that have no mappings and for files that do not
// fit the address space.
func (a *app) mapOrRead(open func(string, *mmapidx.Options) (anyindex.Index, error), path string, opts mmapidx.Options) (anyindex.Index, error) {
	opts.Pread = a.pread
	ix, unmapped := open(path, &opts)
	if unmapped == nil || opts.Pread || errors.Is(unmapped, format.ErrCorrupt) {
		return ix, unmapped
	}
	opts.Pread = true
	ix, err := open(path, &opts)
	if err == nil {
		a.notef("%s cannot be mapped, so it is read as with --pread", path)
	}
	return ix, err
}

// keyForm returns how the index stores its keys.
func (ix *index) keyForm() (keys.Form, error) {
	isRequired := func(s reader.Section) bool { return s.Name == container.RequiredMetadata.String() }
	if !slices.ContainsFunc(ix.info.Sections, isRequired) { // other metadata, which may be large, need not be read
		return keys.Form{}, nil
	}
	metadata, err := ix.contents.Metadata()
	if err != nil {
		return keys.Form{}, naming(ix.name, err)
	}
	form, err := keys.FormOf(metadata)
	return form, naming(ix.name, err)
}

// needOrder returns an error unless the index is a map in key order, as the given flags need.
func (ix *index) needOrder(flags string) error {
	switch {
	case ix.info.Kind == format.IntMap:
		return fmt.Errorf("an intmap keeps its keys in no order, so %s cannot apply: build a map with --key-type int", flags)
	case ix.info.Kind != format.Map:
		return fmt.Errorf("a %v stores no keys, so %s cannot apply: build with --kind map", ix.info.Kind, flags)
	case !ix.info.Layout.Ordered():
		return fmt.Errorf("the %v layout is not in key order, so %s cannot apply: make a sorted copy with idxtool merge --layout sorted", ix.info.Layout, flags)
	}
	return nil
}
