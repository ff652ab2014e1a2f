package sandbox

import (
	"bytes"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/johannesboyne/gofakes3"
)

// Files is what a folder holds, by name.
type Files map[string][]byte

// OnDisk returns the files of a folder.
func OnDisk(t *testing.T, dir string) Files {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil && !os.IsNotExist(err) {
		t.Fatal(err)
	}
	files := Files{}
	for _, entry := range entries {
		if files[entry.Name()], err = os.ReadFile(filepath.Join(dir, entry.Name())); err != nil {
			t.Fatal(err)
		}
	}
	return files
}

// InBucket returns the files of a folder in the bucket.
func InBucket(t *testing.T, store gofakes3.Backend, folder string) Files {
	t.Helper()
	list, err := store.ListBucket("bucket", &gofakes3.Prefix{HasPrefix: true, Prefix: folder + "/"}, gofakes3.ListBucketPage{})
	if err != nil {
		t.Fatal(err)
	}
	files := Files{}
	for _, item := range list.Contents {
		object, err := store.GetObject("bucket", item.Key, nil)
		if err == nil {
			files[strings.TrimPrefix(item.Key, folder+"/")], err = io.ReadAll(object.Contents)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	return files
}

// MustEqual fails the test unless the files are those wanted, byte for byte.
func (got Files) MustEqual(t *testing.T, want Files) {
	t.Helper()
	if !maps.EqualFunc(got, want, bytes.Equal) {
		t.Fatalf("the folders differ: got %v, want %v", slices.Sorted(maps.Keys(got)), slices.Sorted(maps.Keys(want)))
	}
}
