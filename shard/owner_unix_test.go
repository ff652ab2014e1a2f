//go:build unix

package shard_test

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"
)

func TestRebuildKeepsOwnerGroupAndMode(t *testing.T) {
	user, group := os.Getuid(), os.Getgid()
	if user == 0 {
		user, group = 1234, 4321
	}
	for name, rebuild := range map[string]func(dir string){
		"the same": func(dir string) { older.into(t, dir) },
		"another":  func(dir string) { newer.into(t, dir) },
		"in parts": func(dir string) { newer.only(2).into(t, dir); newer.only(0, 1).into(t, dir) },
	} {
		dir := older.build(t)
		for file := range contents(t, dir) {
			must(t, os.Chown(filepath.Join(dir, file), user, group))
			must(t, os.Chmod(filepath.Join(dir, file), 0o440))
		}
		rebuild(dir)
		for file := range contents(t, dir) {
			info, err := os.Stat(filepath.Join(dir, file))
			must(t, err)
			if s := info.Sys().(*syscall.Stat_t); info.Mode() != 0o440 || int(s.Uid) != user || int(s.Gid) != group {
				t.Errorf("%s: %s is %v, of %d:%d", name, file, info.Mode(), s.Uid, s.Gid)
			}
		}
	}
}
