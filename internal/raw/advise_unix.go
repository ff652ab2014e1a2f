//go:build unix

package raw

import "golang.org/x/sys/unix"

// Advise gives advice on a part of a mapping, which must begin at a page boundary.
func Advise(b []byte, a Advice) {
	code := [...]int{unix.MADV_NORMAL, unix.MADV_RANDOM, unix.MADV_SEQUENTIAL, unix.MADV_WILLNEED, hugePages}[a]
	if code >= 0 && len(b) > 0 {
		_ = unix.Madvise(b, code)
	}
}
