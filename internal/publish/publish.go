// Package publish writes a file so that it appears whole and durable, or not at all.
package publish

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/dovetail/dovetail/internal/failpoint"
)

// File is a file being written. Until it is committed it lives in a folder beside its path,
// named .NAME.dovetail-RANDOM (with "index" for a long NAME), which is all that a killed process
// leaves behind.
type File struct {
	// NoSync leaves it to the system when the file and its name reach the disk.
	NoSync bool

	path    string
	dir     string
	file    *os.File
	replace func() error // syncs, closes and renames file; nil unless renameio made it
	written int64
}

// maxNameKept is the longest name that becomes a part of the temporary names, which must stay
// within the 255 bytes that file systems allow.
const maxNameKept = 100

// Create starts a file that will replace whatever is at path. A symbolic link is followed, and
// the new file inherits from an existing one, as by [Inherit].
func Create(path string) (*File, error) {
	f := new(File)
	err := failpoint.Do("create", func() (err error) {
		if f.path, err = resolve(path); err != nil {
			return err
		}
		name := filepath.Base(f.path)
		if len(name) > maxNameKept {
			name = "index"
		}
		if f.dir, err = os.MkdirTemp(filepath.Dir(f.path), "."+name+".dovetail-"); err != nil {
			return err
		}
		return f.open()
	})
	if err != nil {
		f.Abort()
		// The temporary name would only confuse.
		if cause := new(fs.PathError); errors.As(err, &cause) {
			err = cause.Err
		}
		return nil, &fs.PathError{Op: "cannot create", Path: path, Err: err}
	}
	return f, nil
}

func (f *File) openPlain() (err error) {
	f.file, err = os.Create(filepath.Join(f.dir, "index"))
	return err
}

// resolve returns the absolute path of the regular file, present or not, that path leads to.
func resolve(path string) (string, error) {
	if path == "" || os.IsPathSeparator(path[len(path)-1]) {
		return "", errors.New("not a file's name")
	}
	const maxLinks = 40
	for range maxLinks {
		dir, name := filepath.Split(path)
		dir, err := filepath.EvalSymlinks(dir + ".")
		if err != nil {
			return "", err
		}
		path = filepath.Join(dir, name)
		info, err := os.Lstat(path)
		switch {
		case errors.Is(err, fs.ErrNotExist), err == nil && info.Mode().IsRegular():
			return filepath.Abs(path)
		case err != nil:
			return "", err
		case info.IsDir():
			return "", errors.New("is a directory")
		case info.Mode()&fs.ModeSymlink == 0:
			return "", errors.New("not a regular file")
		}
		if path, err = os.Readlink(path); err != nil {
			return "", err
		}
		if !filepath.IsAbs(path) {
			path = dir + string(filepath.Separator) + path
		}
	}
	return "", errors.New("too many symbolic links")
}

// Dir returns the folder that holds the file until it is committed. Whatever else is put there
// is removed with it.
func (f *File) Dir() string { return f.dir }

// Write appends p.
func (f *File) Write(p []byte) (n int, err error) {
	err = failpoint.Do("write", func() error {
		n, err = f.file.Write(p)
		return err
	})
	if err != nil {
		return n, fmt.Errorf("cannot write %s: %w", f.path, err)
	}
	if !f.NoSync {
		startWriteback(f.file, f.written, int64(n))
	}
	f.written += int64(n)
	return n, nil
}

// Commit makes the file durable and puts it at its path. After any error but the last one
// possible, which says so, the path is as it was.
func (f *File) Commit() error {
	defer f.Abort()
	if err := f.place(); err != nil {
		return fmt.Errorf("cannot publish %s: %w", f.path, err)
	}
	if f.NoSync {
		return nil
	}
	if err := failpoint.Do("sync folder", func() error { return SyncDir(filepath.Dir(f.path)) }); err != nil {
		return fmt.Errorf("%s is in place, but may not survive a power cut: %w", f.path, err)
	}
	return nil
}

// place closes the file and renames it to its path.
func (f *File) place() error {
	if err := Inherit(f.file, f.path); err != nil {
		return err
	}
	if !f.NoSync {
		if f.replace != nil {
			return failpoint.Do("sync, close and rename", f.replace)
		}
		if err := failpoint.Do("sync", f.file.Sync); err != nil {
			return err
		}
	}
	if err := failpoint.Do("close", f.file.Close); err != nil {
		return err
	}
	return failpoint.Do("rename", func() error { return rename(f.file.Name(), f.path) })
}

// Abort removes the file, unless it has been committed, and its folder.
func (f *File) Abort() {
	if f.file != nil {
		_ = f.file.Close() // it may be closed already
		// Under Wine 8, os.RemoveAll removes only an empty folder, so the file goes first.
		_ = os.Remove(f.file.Name()) // it is gone if it was committed
	}
	if f.dir != "" {
		_ = os.RemoveAll(f.dir) // what cannot be removed is at least recognisable
	}
	f.file, f.dir = nil, ""
}
