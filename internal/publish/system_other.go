//go:build !windows

package publish

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/google/renameio/v2"
)

// open creates the temporary file.
func (f *File) open() error {
	// renameio adds up to 20 bytes to the name, which a long one has no room for.
	if len(filepath.Base(f.path)) > maxNameKept {
		return f.openPlain()
	}
	pending, err := renameio.NewPendingFile(f.path, renameio.WithTempDir(f.dir), renameio.WithPermissions(0o666))
	if err == nil {
		f.file, f.replace = pending.File, pending.CloseAtomicallyReplace
	}
	return err
}

func rename(from, to string) error { return os.Rename(from, to) }

// Inherit gives a new file the owner, the group and the mode of the file at from, as far as the
// system allows. It does nothing if there is no such file.
func Inherit(file *os.File, from string) error {
	old, err := os.Stat(from)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	// The mode comes first, while the file is still ours to change. Some file systems have no modes.
	err = file.Chmod(old.Mode().Perm())
	if err != nil && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	// Only root may give a file away, but anyone may give it to a group that they are in.
	if stat, ok := old.Sys().(*syscall.Stat_t); ok && file.Chown(int(stat.Uid), int(stat.Gid)) != nil {
		_ = file.Chown(-1, int(stat.Gid))
	}
	return nil
}

// SyncDir makes the names in a folder durable.
func SyncDir(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	// Some file systems cannot sync a folder, and have nothing better to offer.
	if err := dir.Sync(); err != nil && !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
		return err
	}
	return nil
}
