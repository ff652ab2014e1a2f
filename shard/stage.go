package shard

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/internal/publish"
)

// stage is a hidden folder, inside the output's, where shards wait until the last has been built.
// It is all that a killed build leaves behind, unless that was moving them out.
type stage struct {
	disk
	dir, temp string
	scratch   string // the folder for what does not fit in memory
	made      bool   // dir was not there before
	previous  *found // the build whose files the new ones take after; nil until it is needed
}

func newStage(dir string, opts *Options) (*stage, error) {
	s := &stage{disk: disk{opts.NoSync}}
	err := s.create(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = s.create(dir) // a writer that made the folder and then failed has just removed it
	}
	if err != nil {
		s.remove()
		// The temporary name would only confuse.
		if cause := new(fs.PathError); errors.As(err, &cause) {
			err = cause.Err
		}
		return nil, &fs.PathError{Op: "cannot create shards in", Path: dir, Err: err}
	}
	s.scratch = cmp.Or(opts.TempDir, s.temp)
	return s, nil
}

func (s *stage) create(dir string) error {
	err := os.Mkdir(dir, 0o777)
	if s.made = err == nil; !s.made && !errors.Is(err, fs.ErrExist) {
		return err
	}
	// The path must survive a change of the working directory, and being cleaned of "..".
	if s.dir, err = filepath.EvalSymlinks(dir); err != nil {
		return err
	}
	if s.dir, err = filepath.Abs(s.dir); err != nil {
		return err
	}
	if info, err := os.Stat(s.dir); err == nil && !info.IsDir() {
		return errors.New("it is a file, and shards need a folder: remove it, or choose another name")
	}
	s.temp, err = os.MkdirTemp(s.dir, ".shards.dovetail-")
	return err
}

func (s *stage) path(name string) string { return filepath.Join(s.temp, name) }

// write puts a shard in the stage, with the bytes that fill writes.
func (s *stage) write(l label, fill func(io.Writer) error) error {
	path := s.path(l.FileName(l.shard))
	if err := s.inherit(path, l.shard); err != nil {
		return err
	}
	return s.writeFile(path, fill)
}

// inherit leaves at path an empty file with the owner, group and mode of the shard that is being
// replaced, or of another of its build. The file that is published there takes them over.
func (s *stage) inherit(path string, shard int) error {
	if s.previous == nil {
		builds, err := surveyOf(s.dir)
		if err != nil {
			return err
		}
		s.previous = builds.current(s.dir)
	}
	if len(s.previous.present) == 0 {
		return nil
	} else if _, ok := slices.BinarySearch(s.previous.present, shard); !ok {
		shard = s.previous.present[0]
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(publish.Inherit(file, filepath.Join(s.dir, s.previous.fileName(shard))), file.Close())
}

// remove deletes the stage, and the output's folder if that was made for it and has nothing else.
func (s *stage) remove() {
	// What cannot be removed is at least recognisable.
	if s.temp != "" {
		_ = os.RemoveAll(s.temp)
	}
	if s.made && s.dir != "" {
		_ = os.Remove(s.dir)
	}
}

// deliver moves the built shards into the folder, and publishes the manifest if none is missing.
// The caller holds the folder's lock.
func (s *stage) deliver(m Manifest, built []int) (outcome Outcome, err error) {
	var added []string
	defer func() {
		// A part of a build stays, since another writer may have counted on it.
		if err == nil || len(built) < m.Partitioner.Shards() {
			return
		}
		if current, err := readManifest(s.dir); err == nil && current.id() == m.id() {
			return
		}
		for _, path := range added {
			_ = os.Remove(path)
		}
	}()
	for _, shard := range built {
		path := filepath.Join(s.dir, m.FileName(shard))
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			added = append(added, path)
		}
		if err := s.moveIn(label{m, shard}); err != nil {
			return Outcome{}, err
		}
		outcome.Paths = append(outcome.Paths, path)
	}
	if err := s.syncParent(); err != nil {
		return Outcome{}, err
	}
	if outcome.Missing, err = s.missing(m); err != nil {
		return Outcome{}, err
	}
	if len(outcome.Missing) > 0 {
		err = s.syncDir(s.dir)
	} else {
		err = s.commit(s.dir, m, built)
	}
	if err != nil {
		return Outcome{}, err
	}
	return outcome, nil
}

func (s *stage) moveIn(l label) error {
	name := l.FileName(l.shard)
	if err := failpoint.Do("move shard", func() error { return os.Rename(s.path(name), filepath.Join(s.dir, name)) }); err != nil {
		return fmt.Errorf("cannot publish shard %d: %w", l.shard, err)
	}
	return nil
}

// syncParent makes the folder's own name durable. The writer that completes a folder need not be the
// one that made it, so each does this. A parent that cannot be read cannot be synced either.
func (s *stage) syncParent() error {
	if err := s.syncDir(filepath.Dir(s.dir)); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	return nil
}

// missing returns the shards that are absent or, when none is, those that would not open.
func (s *stage) missing(m Manifest) ([]int, error) {
	builds, err := surveyOf(s.dir)
	if err != nil {
		return nil, err
	}
	missing := builds.find(m.id()).missing()
	if len(missing) > 0 {
		return missing, nil
	}
	for shard := range m.Partitioner.Shards() {
		if err := (label{m, shard}).checkFile(s.dir); errors.Is(err, format.ErrCorrupt) {
			missing = append(missing, shard)
		} else if err != nil {
			return nil, err
		}
	}
	return missing, nil
}
