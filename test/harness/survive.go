package harness

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
)

// Survive reads a file that may have been crafted, so that no answer is known in advance. It looks
// up the keys of like and those that a scan finds, in memory and through an io.ReaderAt. It
// returns an error if the library gives one that it should not, or if Verify accepts a map or an
// intmap whose lookups disagree with its own scan.
func Survive(ctx context.Context, data []byte, like *Contents) error {
	data = slices.Clip(data)
	info, err := reader.Inspect(bytes.NewReader(data), int64(len(data)))
	if errors.Is(err, format.ErrCorrupt) || errors.Is(err, format.ErrVersion) {
		return nil
	} else if err != nil {
		return err
	}
	if info.Kind != like.Kind {
		like = Model(info.Kind, info.Layout, []Record{}, 1)
	}
	for first, open := range []func(format.Kind, []byte, *reader.Options) (Index, error){Open, OpenAt} {
		ix, err := open(info.Kind, data, nil)
		if err != nil {
			return fmt.Errorf("a file can be inspected but not opened: %w", err)
		}
		outcome := like.Check(ix, first)
		verdict := ix.Verify(ctx)
		again := like.Check(ix, first)
		failures := Outcome{Errors: append(slices.Concat(outcome.Errors, again.Errors), verdict)}
		failures.Errors = slices.DeleteFunc(failures.Errors, func(err error) bool { return err == nil })
		if err := failures.ErrBesides(format.ErrCorrupt, reader.ErrUnordered); err != nil {
			return err
		}
		if err := agreesWithItself(ix); verdict == nil && err != nil {
			return fmt.Errorf("the file verifies, but: %w", err)
		}
	}
	return nil
}

func agreesWithItself(ix Index) error {
	records := []Record{}
	switch ix := ix.(type) {
	case Table:
		for r, err := range ix.Scan(reader.Bounds{Deleted: true}) {
			if err != nil {
				return err
			}
			records = append(records, Record{slices.Clone(r.Key), slices.Clone(r.Value), r.Deleted})
		}
	case intMap:
		for r, err := range ix.All() {
			if err != nil {
				return err
			}
			records = append(records, Record{Key: Number(r.Key), Value: Number(r.Value)})
		}
	default:
		return nil
	}
	info := ix.Info()
	c := Model(info.Kind, info.Layout, records, 20)
	c.Metadata, _ = ix.Metadata() // Check reads it again, and reports any error
	return c.Check(ix, 0).Err()
}
