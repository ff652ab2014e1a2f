package shard

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"runtime"

	"github.com/dovetail/dovetail/internal/failpoint"
	"github.com/dovetail/dovetail/internal/publish"
)

// disk makes files and their names durable, unless the build was told not to wait for that.
type disk struct{ noSync bool }

// writeFile puts at path, whole or not at all, the bytes that fill writes.
func (d disk) writeFile(path string, fill func(io.Writer) error) error {
	file, err := publish.Create(path)
	if err != nil {
		return err
	}
	defer file.Abort()
	file.NoSync = d.noSync
	if err := fill(file); err != nil {
		return err
	}
	return file.Commit()
}

func (d disk) syncFile(path string) error {
	if d.noSync {
		return nil
	}
	mode := os.O_RDONLY
	if runtime.GOOS == "windows" {
		mode = os.O_RDWR // it syncs only what is open for writing
	}
	f, err := os.OpenFile(path, mode, 0)
	if mode == os.O_RDWR && errors.Is(err, fs.ErrPermission) {
		return nil
	} else if err != nil {
		return err
	}
	return errors.Join(failpoint.Do("sync shard", f.Sync), f.Close())
}

func (d disk) syncDir(dir string) error {
	if d.noSync {
		return nil
	}
	if err := failpoint.Do("sync shards' folder", func() error { return publish.SyncDir(dir) }); err != nil {
		return fmt.Errorf("cannot sync %s: %w", dir, err)
	}
	return nil
}
