package writer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/extsort"
	"github.com/dovetail/dovetail/internal/rules"
)

// MergeSplit is [Merge] into several maps of about targetSize bytes each, as [Writer.Size] judges
// it. It returns their paths in key order: none, if no record is kept. A key's values are never
// parted, so an output whose last key has many may be larger. A single record that does not fit
// the target gives an error that matches [ErrTooLarge].
//
// PathOf names the outputs. It is called once for each, with numbers from 0, and with 0 even if
// there turns out to be none. No path may exist yet, so that a merge which fails can remove all of
// its outputs and lose nothing. A process that is killed leaves those that it had finished.
func MergeSplit(ctx context.Context, pathOf func(n int) string, targetSize int64, oldestFirst []string, opts *MergeOptions) ([]string, error) {
	if pathOf == nil || targetSize <= 0 {
		return nil, fmt.Errorf("%w: a split merge needs a function that names its outputs, and a target size above 0", ErrOption)
	}
	m, err := newMerger(oldestFirst, opts)
	if err != nil {
		return nil, err
	}
	if m.kind != format.Map {
		return nil, fmt.Errorf("%w: only maps are split, and %s is of kind %v", format.ErrKind, oldestFirst[0], m.kind)
	}
	s := splitter{pathOf: pathOf, firstPath: pathOf(0), target: targetSize}

	// The inputs are read in the storage of a build that writes nothing. It has half of the memory,
	// and each output in turn has the other.
	reading := m.output
	reading.TempDir = cmp.Or(reading.TempDir, filepath.Dir(s.firstPath))
	if reading.MemoryLimit >= 0 {
		reading.MemoryLimit = rules.MemoryLimit(reading.MemoryLimit) / 2
	}
	s.b = new(build)
	if err := s.b.start(target{out: io.Discard}, format.Map, &reading); err != nil {
		return nil, err
	}
	defer s.removeAll()
	err = s.b.lastCall(ctx, func() error {
		defer m.close()
		if err := m.open(s.b); err != nil {
			return err
		}
		s.opts = s.b.opts // with the inputs' metadata
		s.opts.TempDir, s.opts.Progress = m.output.TempDir, nil
		if err := m.records("merging", s.add); err != nil {
			return err
		}
		return s.finishOutput()
	})
	if err != nil {
		return nil, err
	}
	paths := s.paths
	s.paths = nil
	return paths, nil
}

// splitter deals records, which come in key order, into one output after another.
type splitter struct {
	b         *build // that reads the inputs
	pathOf    func(n int) string
	firstPath string
	target    int64
	opts      Options

	w     *Writer  // nil between outputs
	paths []string // of the outputs begun
}

func (s *splitter) add(r *extsort.Record) error {
	size := int64(len(r.Key) + len(r.Value))
	if need := emptyFile + int64(s.b.metadataLen) + size; need > s.target {
		return fmt.Errorf("a record of key %s needs a file of about %d bytes, which is %w of %d: raise the target size",
			quote(r.Key), need, ErrTooLarge, s.target)
	}
	if s.w != nil && !r.Repeat && s.w.Size()+size > s.target {
		if err := s.finishOutput(); err != nil {
			return err
		}
	}
	if s.w == nil {
		if err := s.beginOutput(); err != nil {
			return err
		}
	}
	return s.w.addRecord(r.Key, r.Value, r.Deleted)
}

func (s *splitter) beginOutput() (err error) {
	path := s.firstPath
	if n := len(s.paths); n > 0 {
		path = s.pathOf(n)
	}
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("a split merge replaces no file, so give each output a new name: %s: %w", path, fs.ErrExist)
	}
	if s.w, err = Create(path, &s.opts); err == nil {
		s.paths = append(s.paths, path)
	}
	return err
}

func (s *splitter) finishOutput() error {
	w := s.w
	if s.w = nil; w == nil {
		return nil
	}
	return w.Finish(s.b.ctx)
}

// removeAll undoes a merge that has failed or panicked.
func (s *splitter) removeAll() {
	if s.w != nil {
		s.w.Abort()
	}
	for _, path := range s.paths {
		_ = os.Remove(path) // the last one may not be there yet
	}
}
