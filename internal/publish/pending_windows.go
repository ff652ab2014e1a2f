package publish

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"

	"github.com/dovetail/dovetail/internal/failpoint"
)

// pending stands in for renameio, which exports nothing on Windows.
type pending struct {
	*os.File
	path string
}

func newPending(path, dir string) (*pending, error) {
	f, err := os.Create(filepath.Join(dir, "index"))
	if err != nil {
		return nil, err
	}
	return &pending{f, path}, nil
}

func (p *pending) replace() error {
	if err := failpoint.Do("sync", p.Sync); err != nil {
		return err
	}
	if err := failpoint.Do("close", p.Close); err != nil {
		return err
	}
	return failpoint.Do("rename", p.move)
}

// move is os.Rename, but returns only once the new name is on the disk.
func (p *pending) move() error {
	from, err := windows.UTF16PtrFromString(p.Name())
	if err != nil {
		return err
	}
	to, err := windows.UTF16PtrFromString(p.path)
	if err != nil {
		return err
	}
	err = windows.MoveFileEx(from, to, windows.MOVEFILE_REPLACE_EXISTING|windows.MOVEFILE_WRITE_THROUGH)
	if errors.Is(err, windows.ERROR_ACCESS_DENIED) || errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return fmt.Errorf("%w (Windows does not replace a file that is open or read-only)", err)
	}
	return err
}

// discard fails harmlessly after a move, which leaves nothing open and nothing under this name.
func (p *pending) discard() {
	_ = p.Close()
	_ = os.Remove(p.Name())
}

// SyncDir does nothing: Windows cannot sync a folder, and the move is written through instead.
func SyncDir(string) error { return nil }
