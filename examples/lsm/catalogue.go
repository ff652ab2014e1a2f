package lsm

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

// The catalogue is the set of the segments' numbers, in which a higher one is newer. It is an intmap,
// so it is checksummed and replaced atomically with no code of our own.
const catalogueName = "catalogue.idx"

func (s *Store) writeCatalogue(ctx context.Context, segments []segment) error {
	w, err := writer.CreateIntMap(filepath.Join(s.dir, catalogueName), nil)
	if err != nil {
		return err
	}
	defer w.Abort()
	for _, seg := range segments {
		if err := w.Add(seg.number, 0); err != nil {
			return err
		}
	}
	return w.Finish(ctx)
}

func (s *Store) readCatalogue() (numbers []uint64, err error) {
	catalogue, err := mmapidx.OpenIntMap(filepath.Join(s.dir, catalogueName), nil)
	if err != nil {
		return nil, err
	}
	defer catalogue.Close()
	for r, err := range catalogue.All() {
		if err != nil {
			return nil, err
		}
		numbers = append(numbers, r.Key)
	}
	slices.Sort(numbers)
	return numbers, nil
}

// load opens the segments in the catalogue, and removes what a crash may have left beside them.
func (s *Store) load() error {
	entries, err := os.ReadDir(s.dir)
	if err != nil {
		return err
	}
	var segments, temporaries []string
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(s.dir, entry.Name())
		if strings.HasPrefix(name, "segment-") && strings.HasSuffix(name, ".idx") {
			segments = append(segments, path)
		} else if strings.HasPrefix(name, ".") && strings.Contains(name, ".dovetail-") {
			temporaries = append(temporaries, path)
		}
	}
	numbers, err := s.readCatalogue()
	if errors.Is(err, fs.ErrNotExist) && len(segments) == 0 {
		// With a catalogue from the start, one that is lost cannot be taken for an empty store.
		err = s.writeCatalogue(context.Background(), nil)
	}
	if err != nil {
		return fmt.Errorf("cannot tell which segments count: %w", err)
	}
	for _, number := range numbers {
		index, err := mmapidx.Open(s.path(number), nil)
		if err != nil {
			return err
		}
		s.segments, s.next = append(s.segments, segment{number, index}), number+1
		segments = slices.DeleteFunc(segments, func(path string) bool { return path == s.path(number) })
	}
	for _, path := range slices.Concat(segments, temporaries) {
		if err := os.RemoveAll(path); err != nil {
			return err
		}
	}
	return nil
}
