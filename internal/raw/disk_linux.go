package raw

import (
	"os"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// StartsReads runs advise, and reports whether that made the system begin to read from a disk.
// Asking mincore would be simpler, but it calls every page resident unless the caller may write the file.
func StartsReads(advise func()) bool {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	var before, after unix.Rusage
	_ = unix.Getrusage(unix.RUSAGE_THREAD, &before) // cannot fail
	advise()
	_ = unix.Getrusage(unix.RUSAGE_THREAD, &after)
	return after.Inblock > before.Inblock
}

// WillRead tells the system to start reading a part of a file.
func WillRead(file *os.File, off, n uint64) {
	withDescriptor(file, func(fd int) { _ = unix.Fadvise(fd, int64(off), int64(n), unix.FADV_WILLNEED) })
}

// ChangeTime returns when a file last changed, by a clock that no program can set back. It returns
// the zero time if that is not known to a fraction of a second.
func ChangeTime(file *os.File) (changed time.Time) {
	withDescriptor(file, func(fd int) {
		var stat unix.Stat_t
		if unix.Fstat(fd, &stat) == nil && stat.Ctim.Nsec != 0 {
			changed = time.Unix(stat.Ctim.Unix())
		}
	})
	return changed
}

// withDescriptor calls use unless the file is closed, and keeps it open meanwhile.
func withDescriptor(file *os.File, use func(fd int)) {
	if conn, err := file.SyscallConn(); err == nil {
		_ = conn.Control(func(fd uintptr) { use(int(fd)) })
	}
}
