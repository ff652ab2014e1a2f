package publish_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/internal/publish"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func start(t *testing.T, path, text string) *publish.File {
	t.Helper()
	f, err := publish.Create(path)
	must(t, err)
	t.Cleanup(f.Abort)
	_, err = f.Write([]byte(text))
	must(t, err)
	return f
}

// holds fails unless path has the text, and its folder so many entries.
func holds(t *testing.T, path, text string, entries int) {
	t.Helper()
	data, err := os.ReadFile(path)
	must(t, err)
	all, err := os.ReadDir(filepath.Dir(path))
	if must(t, err); string(data) != text || len(all) != entries {
		t.Fatalf("%s holds %q among %v, want %q among %d entries", path, data, all, text, entries)
	}
}

func existing(t *testing.T, name string) (path string) {
	path = filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte("old"), 0o666))
	return path
}

func TestOnlyCommitChangesThePath(t *testing.T) {
	for _, name := range []string{"a.idx", "zażółć 語.idx", strings.Repeat("n", 100), strings.Repeat("n", 240), strings.Repeat("n", 255)} {
		path := existing(t, name)
		f := start(t, path, "aborted")
		holds(t, path, "old", 2)
		f.Abort()
		holds(t, path, "old", 1)

		f = start(t, path, "new")
		must(t, f.Commit())
		f.Abort()
		holds(t, path, "new", 1)
	}
}

func TestStrayFilesGoWithTheFolder(t *testing.T) {
	path := existing(t, "a.idx")
	f := start(t, path, "new")
	must(t, os.WriteFile(filepath.Join(f.Dir(), "stray"), nil, 0o666))
	must(t, f.Commit())
	holds(t, path, "new", 1)
}

// A file in the system's temporary folder may be on another device, and would be hard to find.
func TestTheFileIsWrittenBesideItsPath(t *testing.T) {
	dir, err := filepath.EvalSymlinks(t.TempDir())
	must(t, err)
	f := start(t, filepath.Join(dir, "a.idx"), "new")
	files, err := os.ReadDir(f.Dir())
	if must(t, err); len(files) != 1 || !strings.HasPrefix(f.Dir(), filepath.Join(dir, ".a.idx.dovetail-")) {
		t.Fatalf("the folder %s holds %v", f.Dir(), files)
	}
}

func TestARelativePathSurvivesAChangeOfFolder(t *testing.T) {
	path := existing(t, "a.idx")
	t.Chdir(filepath.Dir(path))
	f := start(t, "a.idx", "new")
	t.Chdir(t.TempDir())
	must(t, f.Commit())
	holds(t, path, "new", 1)
}

func TestPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no modes")
	}
	modeOf := func(path string) fs.FileMode {
		info, err := os.Stat(path)
		must(t, err)
		return info.Mode()
	}
	plain := existing(t, "plain")
	path := plain + ".idx"
	if must(t, start(t, path, "new").Commit()); modeOf(path) != modeOf(plain) {
		t.Errorf("a new file has mode %v, and any other %v", modeOf(path), modeOf(plain))
	}
	for _, mode := range []fs.FileMode{0o400, 0o666} {
		must(t, os.Chmod(path, mode))
		if must(t, start(t, path, "new").Commit()); modeOf(path) != mode {
			t.Errorf("mode %v became %v", mode, modeOf(path))
		}
	}
}

func symlink(t *testing.T, target, link string) {
	err := os.Symlink(target, link)
	if err == nil {
		_, err = os.Readlink(link)
	}
	if err != nil {
		t.Skip("no symbolic links here:", err)
	}
}

func TestLinksAreFollowed(t *testing.T) {
	path, links := existing(t, "a.idx"), t.TempDir()
	symlink(t, path, filepath.Join(links, "absolute"))
	symlink(t, "absolute", filepath.Join(links, "relative"))
	for _, text := range []string{"replaces a file", "fills a dangling link"} {
		must(t, start(t, filepath.Join(links, "relative"), text).Commit())
		holds(t, path, text, 1)
		holds(t, filepath.Join(links, "absolute"), text, 2)
		must(t, os.Remove(path))
	}
	symlink(t, "loop", filepath.Join(links, "loop"))
	if _, err := publish.Create(filepath.Join(links, "loop")); err == nil || !strings.Contains(err.Error(), "too many") {
		t.Errorf("a loop gives %v", err)
	}
}

func TestBadPathsAreRefusedAtOnce(t *testing.T) {
	file := existing(t, "file")
	dir := filepath.Dir(file)
	paths := []string{"", dir, dir + "/", file + "/a.idx", dir + "/missing/a.idx"}
	if runtime.GOOS != "windows" {
		paths = append(paths, dir+"/"+strings.Repeat("n", 300))
	}
	for _, path := range paths {
		var refused *fs.PathError
		if _, err := publish.Create(path); !errors.As(err, &refused) || refused.Path != path || strings.Contains(err.Error(), ".dovetail-") {
			t.Errorf("%q gives %v", path, err)
		}
		holds(t, file, "old", 1)
	}
}

func TestAFailedRenameLeavesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.idx")
	f := start(t, path, "new")
	must(t, os.Mkdir(path, 0o777))
	must(t, os.WriteFile(filepath.Join(path, "inside"), []byte("old"), 0o666))
	if err := f.Commit(); err == nil || !strings.Contains(err.Error(), "cannot publish") {
		t.Errorf("Commit gives %v", err)
	}
	holds(t, filepath.Join(path, "inside"), "old", 1)
	if left, _ := filepath.Glob(filepath.Join(filepath.Dir(path), ".*")); len(left) > 0 {
		t.Error("left behind:", left)
	}
}

func TestReplacingAnOpenFile(t *testing.T) {
	path := existing(t, "a.idx")
	open, err := os.Open(path)
	must(t, err)
	defer open.Close()
	err = start(t, path, "new").Commit()
	if runtime.GOOS != "windows" {
		must(t, err)
		holds(t, path, "new", 1)
	} else if holds(t, path, "old", 1); err == nil || !strings.Contains(err.Error(), "is open") {
		t.Errorf("Commit gives %v", err)
	}
	text := make([]byte, 3)
	if _, err := open.Read(text); err != nil || string(text) != "old" {
		t.Errorf("the open file reads %q, %v", text, err)
	}
}
