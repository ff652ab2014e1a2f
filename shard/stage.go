package shard

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/failpoint"
)

// stage is a hidden folder, inside the output's, where shards wait until the last has been built.
// It is all that a killed build leaves behind, unless that was moving them out.
type stage struct {
	dir, temp string
	made      bool // dir was not there before
}

func newStage(dir string) (*stage, error) {
	s := new(stage)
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
// Each of several writers looks only after its own shards are in, so the last of them sees all.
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
		name := m.FileName(shard)
		path := filepath.Join(s.dir, name)
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			added = append(added, path)
		}
		if err := failpoint.Do("move shard", func() error { return os.Rename(s.path(name), path) }); err != nil {
			return Outcome{}, fmt.Errorf("cannot publish shard %d: %w", shard, err)
		}
		outcome.Paths = append(outcome.Paths, path)
	}
	// The writer that completes the folder need not be the one that made it, so each syncs the parent.
	// One that cannot be read cannot be synced either.
	if err := syncDir(filepath.Dir(s.dir)); err != nil && !errors.Is(err, fs.ErrPermission) {
		return Outcome{}, err
	}
	if outcome.Missing, err = s.missing(m); err != nil {
		return Outcome{}, err
	}
	if len(outcome.Missing) > 0 {
		err = syncDir(s.dir)
	} else {
		err = commit(s.dir, m, built)
	}
	if err != nil {
		return Outcome{}, err
	}
	return outcome, nil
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
