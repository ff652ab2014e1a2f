package publish

import (
	"os"
	"path/filepath"

	"golang.org/x/sys/windows"

	"github.com/dovetail/dovetail/internal/fault"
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
	return fault.Do("sync, close and rename", func() error {
		if err := p.Sync(); err != nil {
			return err
		}
		if err := p.Close(); err != nil {
			return err
		}
		from, err := windows.UTF16PtrFromString(p.Name())
		if err != nil {
			return err
		}
		to, err := windows.UTF16PtrFromString(p.path)
		if err != nil {
			return err
		}
		return windows.MoveFileEx(from, to, windows.MOVEFILE_REPLACE_EXISTING|windows.MOVEFILE_WRITE_THROUGH)
	})
}

func (p *pending) discard() { _ = p.Close() }

// SyncDir does nothing: Windows cannot sync a folder, and the move is written through instead.
func SyncDir(string) error { return nil }
