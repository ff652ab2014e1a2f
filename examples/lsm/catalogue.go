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

// The catalogue maps the number of each segment to its level. It is an intmap, so it is checksummed
// and replaced atomically with no code of our own.
const catalogueName = "catalogue.idx"

func (s *Store) writeCatalogue(ctx context.Context, segments []*segment) error {
	w, err := writer.CreateIntMap(filepath.Join(s.dir, catalogueName), nil)
	if err != nil {
		return err
	}
	defer w.Abort()
	for _, seg := range segments {
		if err := w.Add(seg.number, uint64(seg.level)); err != nil {
			return err
		}
	}
	return w.Finish(ctx)
}

// readCatalogue opens the segments in the catalogue.
func (s *Store) readCatalogue() error {
	catalogue, err := mmapidx.OpenIntMap(filepath.Join(s.dir, catalogueName), nil)
	if err != nil {
		return err
	}
	defer catalogue.Close()
	for r, err := range catalogue.All() {
		if err == nil {
			s.segments, err = s.openSegment(s.segments, r.Key, int(r.Value))
		}
		if err != nil {
			return err
		}
		s.next = max(s.next, r.Key+1)
	}
	slices.SortFunc(s.segments, byAge)
	return nil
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
	// With a catalogue from the start, one that is lost cannot be taken for an empty store.
	if _, err := os.Stat(filepath.Join(s.dir, catalogueName)); errors.Is(err, fs.ErrNotExist) && len(segments) == 0 {
		if err := s.writeCatalogue(context.Background(), nil); err != nil {
			return err
		}
	}
	if err := s.readCatalogue(); err != nil {
		return fmt.Errorf("cannot open the segments that the catalogue lists: %w", err)
	}
	for _, seg := range s.segments {
		segments = slices.DeleteFunc(segments, func(path string) bool { return path == seg.path })
	}
	for _, path := range slices.Concat(segments, temporaries) {
		if err := os.RemoveAll(path); err != nil {
			return err
		}
	}
	return nil
}
