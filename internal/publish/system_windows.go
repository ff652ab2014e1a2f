package publish

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/windows"
)

// open creates the temporary file without renameio, which exports nothing on Windows.
func (f *File) open() error { return f.openPlain() }

// rename is os.Rename, but returns only once the new name is on the disk.
func rename(from, to string) error {
	wideFrom, err := windows.UTF16PtrFromString(from)
	if err != nil {
		return err
	}
	wideTo, err := windows.UTF16PtrFromString(to)
	if err != nil {
		return err
	}
	err = windows.MoveFileEx(wideFrom, wideTo, windows.MOVEFILE_REPLACE_EXISTING|windows.MOVEFILE_WRITE_THROUGH)
	if errors.Is(err, windows.ERROR_ACCESS_DENIED) || errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return fmt.Errorf("%w (Windows does not replace a file that is open or read-only)", err)
	}
	return err
}

// Inherit does nothing: on Windows a new file takes its permissions from its folder.
func Inherit(*os.File, string) error { return nil }

// SyncDir does nothing: Windows cannot sync a folder, and the rename is written through instead.
func SyncDir(string) error { return nil }
