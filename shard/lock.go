package shard

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"syscall"
	"time"

	"github.com/gofrs/flock"
)

// lockName is the file that writers lock while they change which shards a folder has. It is there
// only meanwhile, so that equal builds leave equal folders. The system drops the lock of a process
// that is killed, and the next writer removes the file.
const lockName = ".dovetail.lock"

// locked runs change while no other writer changes dir. Where there are no locks, it just runs it.
func locked(ctx context.Context, dir string, change func() error) error {
	lock, err := acquire(ctx, filepath.Join(dir, lockName))
	if ctx.Err() != nil && err != nil {
		return ctx.Err()
	} else if err != nil {
		return fmt.Errorf("cannot lock %s: %w", dir, err)
	}
	defer release(lock)
	return change()
}

func acquire(ctx context.Context, path string) (*flock.Flock, error) {
	const pause = 5 * time.Millisecond
	access := os.O_RDWR // which NFS needs
	for {
		lock := flock.New(path, flock.SetFlag(os.O_CREATE|access), flock.SetPermissions(0o666))
		_, err := lock.TryLockContext(ctx, pause)
		switch {
		case errors.Is(err, errors.ErrUnsupported), errors.Is(err, syscall.ENOLCK):
			return lock, nil
		case errors.Is(err, fs.ErrPermission) && access == os.O_RDWR:
			access = os.O_RDONLY // it may be another user's file
			continue
		case err != nil:
			return nil, err
		}
		// The last holder may have removed the file between our opening it and locking it.
		held, heldErr := lock.Stat()
		named, namedErr := os.Stat(path)
		if heldErr == nil && namedErr == nil && os.SameFile(held, named) {
			return lock, nil
		}
		_ = lock.Unlock() // it guards nothing
		if namedErr != nil && !errors.Is(namedErr, fs.ErrNotExist) {
			return nil, namedErr
		}
	}
}

// release removes the file while nobody else can hold it. A file that stays does no harm.
func release(lock *flock.Flock) {
	if runtime.GOOS == "windows" {
		_ = lock.Unlock() // it removes no file that is open, in this process or another
	}
	_ = os.Remove(lock.Path())
	_ = lock.Unlock()
}
