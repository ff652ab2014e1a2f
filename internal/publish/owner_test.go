//go:build unix

package publish_test

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestOwnerGroupAndModeAreKept(t *testing.T) {
	for _, name := range []string{"a.idx", strings.Repeat("n", 255)} {
		path := existing(t, name)
		must(t, os.Chmod(path, 0o640))
		if err := os.Chown(path, 1234, 4321); err != nil {
			t.Skip("this user cannot give a file away:", err)
		}
		must(t, start(t, path, "new").Commit())
		info, err := os.Stat(path)
		must(t, err)
		if stat := info.Sys().(*syscall.Stat_t); stat.Uid != 1234 || stat.Gid != 4321 || info.Mode() != 0o640 {
			t.Errorf("1234:4321 with mode 640 became %d:%d with %v", stat.Uid, stat.Gid, info.Mode())
		}
	}
}
