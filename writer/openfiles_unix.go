//go:build unix

package writer

import "syscall"

// openFileLimit returns how many files the process may have open.
func openFileLimit() int {
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) != nil {
		return 256 // the least that systems set by default
	}
	return int(min(limit.Cur, 1<<20))
}
