package publish

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback has the disk take a range now, while the build goes on, so that little is left
// for the final sync. That sync reports any error.
func startWriteback(f *os.File, off, n int64) {
	_ = unix.SyncFileRange(int(f.Fd()), off, n, unix.SYNC_FILE_RANGE_WRITE)
}
