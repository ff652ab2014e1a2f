//go:build !windows

package publish

import (
	"errors"
	"os"
	"syscall"

	"github.com/google/renameio/v2"

	"github.com/dovetail/dovetail/internal/failpoint"
)

type pending struct{ *renameio.PendingFile }

func newPending(path, dir string) (*pending, error) {
	f, err := renameio.NewPendingFile(path,
		renameio.WithTempDir(dir), renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
	if err != nil {
		return nil, err
	}
	return &pending{f}, nil
}

func (p *pending) replace() error {
	return failpoint.Do("sync, close and rename", p.CloseAtomicallyReplace)
}

func (p *pending) discard() { _ = p.Cleanup() }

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
