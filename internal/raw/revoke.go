//go:build unix && !aix && !solaris

package raw

import (
	"errors"
	"os"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Revoke replaces a mapping, in one step, with memory that faults on any access. The file is let
// go, and the addresses stay reserved until they are unmapped. It has no plain twin.
func Revoke(mapping []byte) error {
	_, err := unix.MmapPtr(-1, 0, unsafe.Pointer(unsafe.SliceData(mapping)), uintptr(len(mapping)),
		unix.PROT_NONE, unix.MAP_FIXED|unix.MAP_PRIVATE|unix.MAP_ANON)
	if errors.Is(err, unix.ENOMEM) {
		// A process at its limit of mappings may not even replace one. This keeps the file until the
		// addresses are unmapped, and is otherwise as good.
		return os.NewSyscallError("mprotect", unix.Mprotect(mapping, unix.PROT_NONE))
	}
	return os.NewSyscallError("mmap", err)
}
