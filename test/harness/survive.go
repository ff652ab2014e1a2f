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
// up the keys of like and those that a scan finds, in memory and through an io.ReaderAt, before
// Verify and after it. It returns an error if the library gives one that it should not, or if
// Verify accepts a map or an intmap whose lookups disagree with its own scan.
func Survive(ctx context.Context, data []byte, like *Contents) error {
	for first, open := range waysToOpen {
		if err := survive(ctx, data, like, open, 20, func(c *Contents, ix Index) Outcome { return c.Check(ix, first) }); err != nil {
			return err
		}
	}
	return nil
}

// SurviveOneWay does the small share of Survive's work that way chooses: one way to open the file,
// and one way to read it. A fuzzer varies way with the rest of its input.
func SurviveOneWay(ctx context.Context, data []byte, like *Contents, way int) error {
	open, way := waysToOpen[way%len(waysToOpen)], way/len(waysToOpen)
	return survive(ctx, data, like, open, 4, func(c *Contents, ix Index) Outcome { return c.CheckOneWay(ix, way) })
}

type opener func(format.Kind, []byte, *reader.Options) (Index, error)

var waysToOpen = []opener{Open, OpenAt}

// survive looks up about sample of the keys that a scan finds.
func survive(ctx context.Context, data []byte, like *Contents, open opener, sample int, check func(*Contents, Index) Outcome) error {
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
	ix, err := open(info.Kind, data, nil)
	if err != nil {
		return fmt.Errorf("a file can be inspected but not opened: %w", err)
	}
	failures := check(like, ix).Errors
	verdict := ix.Verify(ctx)
	if verdict != nil {
		failures = append(failures, verdict)
	}
	failures = append(failures, check(like, ix).Errors...)
	if err := (Outcome{Errors: failures}).ErrBesides(format.ErrCorrupt, reader.ErrUnordered); err != nil || verdict != nil {
		return err
	}
	scanned, err := scannedContents(ix, sample)
	if scanned != nil {
		err = check(scanned, ix).Err()
	}
	if err != nil {
		return fmt.Errorf("the file verifies, but: %w", err)
	}
	return nil
}

// scannedContents returns what ix holds according to its own scan, or nil if its kind has none.
func scannedContents(ix Index, sample int) (*Contents, error) {
	records := []Record{}
	switch ix := ix.(type) {
	case Table:
		for r, err := range ix.Scan(reader.Bounds{Deleted: true}) {
			if err != nil {
				return nil, err
			}
			records = append(records, Record{slices.Clone(r.Key), slices.Clone(r.Value), r.Deleted})
		}
	case intMap:
		for r, err := range ix.All() {
			if err != nil {
				return nil, err
			}
			records = append(records, Record{Key: Number(r.Key), Value: Number(r.Value)})
		}
	default:
		return nil, nil
	}
	info := ix.Info()
	c := Model(info.Kind, info.Layout, records, sample)
	c.Metadata, _ = ix.Metadata() // Check reads it again, and reports any error
	return c, nil
}
