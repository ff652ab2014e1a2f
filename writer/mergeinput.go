package writer

import (
	"context"
	"fmt"
	"os"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/reader"
)

// input is a file being merged. It is read with system calls and not mapped, so that its pages
// do not count as the process's memory.
type input struct {
	file      *os.File
	container *container.File
	info      reader.Info
	metadata  map[string]string
	bytesMap  *reader.Map
	intMap    *reader.IntMap
	sorted    *extsort.Log // a copy in key order, if the file has another
}

type inputs []*input

// openInputs opens files of one kind. The result must be closed even after an error.
func openInputs(paths []string, memory int64) (all inputs, err error) {
	cacheSize := max(memory/16/int64(len(paths)), 64<<10)
	for _, path := range paths {
		in := new(input)
		if in.file, err = os.Open(path); err != nil {
			return all, err
		}
		all = append(all, in)
		if err := in.open(cacheSize); err != nil {
			return all, in.blame(err)
		}
		if first := all[0]; in.info.Kind != first.info.Kind {
			return all, fmt.Errorf("%w: cannot merge files of different kinds: %s is of kind %v, and %s of kind %v",
				format.ErrKind, paths[0], first.info.Kind, path, in.info.Kind)
		}
	}
	return all, nil
}

func (in *input) open(cacheSize int64) error {
	stat, err := in.file.Stat()
	if err != nil {
		return err
	}
	if in.container, err = container.OpenAt(in.file, stat.Size(), 0, false); err != nil {
		return err
	}
	opts := &reader.Options{CacheSize: cacheSize}
	switch kind := in.container.Kind; kind {
	case format.Map:
		if in.bytesMap, err = reader.NewAt(in.file, stat.Size(), opts); err == nil {
			in.info = in.bytesMap.Info()
		}
	case format.IntMap:
		if in.intMap, err = reader.NewIntMapAt(in.file, stat.Size(), opts); err == nil {
			in.info = in.intMap.Info()
		}
	default:
		err = fmt.Errorf("%w: a %v stores no keys, so it cannot be merged: build it again from the keys", format.ErrKind, kind)
	}
	if err == nil {
		in.metadata, err = in.container.ReadMetadata()
	}
	return err
}

// blame names the file in an error, if there is one.
func (in *input) blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", in.file.Name(), err)
}

// checkSums checks the pages that reading all of one section would not.
func (in *input) checkSums(ctx context.Context, read container.ID) error {
	return in.blame(in.container.Verify(ctx, in.container.Section(read), func(uint64) {}))
}

func (all inputs) records() (n uint64) {
	for _, in := range all {
		n += max(in.info.Records, in.info.Keys)
	}
	return n
}

func (all inputs) close() {
	for _, in := range all {
		_ = in.file.Close() // it was only read, and may be closed already
	}
}

// inputCursor steps through an input in key order. One of its two cursors is set.
type inputCursor struct {
	record extsort.Record
	file   *reader.Cursor
	log    *extsort.Cursor
}

func (in *input) cursor(ctx context.Context) (c inputCursor, err error) {
	if in.sorted != nil {
		c.log, err = in.sorted.Cursor(ctx)
	} else {
		c.file, err = in.bytesMap.Cursor()
	}
	return c, err
}

func (c *inputCursor) next() bool {
	if c.log != nil {
		r := c.log.Next()
		if r != nil {
			c.record = *r
		}
		return r != nil
	}
	ok := c.file.Next()
	r := c.file.Record()
	c.record.Key, c.record.Value, c.record.Deleted = r.Key, r.Value, r.Deleted
	return ok
}

func (c *inputCursor) err() error {
	if c.log != nil {
		return c.log.Err()
	}
	return c.file.Err()
}
