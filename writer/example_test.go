package writer_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"path/filepath"
	"strconv"

	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func tempDir() string {
	dir, err := os.MkdirTemp("", "example")
	check(err)
	return dir
}

func ExampleMerge() {
	dir, ctx := tempDir(), context.Background()
	defer os.RemoveAll(dir)
	older, newer := filepath.Join(dir, "1.idx"), filepath.Join(dir, "2.idx")

	w, err := writer.Create(older, nil)
	check(err)
	check(w.Add([]byte("ada"), []byte("guest")))
	check(w.Add([]byte("bob"), []byte("guest")))
	check(w.Finish(ctx))

	w, err = writer.Create(newer, nil)
	check(err)
	check(w.Add([]byte("ada"), []byte("admin")))
	check(w.Delete([]byte("bob")))
	check(w.Finish(ctx))

	check(writer.Merge(ctx, older, []string{older, newer}, &writer.MergeOptions{DropDeleted: true}))

	ix, err := mmapidx.Open(older, nil)
	check(err)
	defer ix.Close()
	for r, err := range ix.All() {
		check(err)
		fmt.Printf("%s: %s\n", r.Key, r.Value)
	}
	// Output: ada: admin
}

// Each day's file has a count for some keys. The merge adds them up, into files of about 64 MiB.
func ExampleMergeSplit() {
	dir, ctx := tempDir(), context.Background()
	defer os.RemoveAll(dir)
	var days []string
	for day, count := range []string{"3", "4"} {
		days = append(days, filepath.Join(dir, fmt.Sprint("day-", day)))
		w, err := writer.Create(days[day], nil)
		check(err)
		check(w.Add([]byte("visits"), []byte(count)))
		check(w.Finish(ctx))
	}

	sum := func(v *writer.Versions) error {
		total := 0
		for _, r := range v.All() {
			if r.Deleted {
				break // the count was reset, so older records do not matter
			}
			n, err := strconv.Atoi(string(r.Value))
			if err != nil {
				return err
			}
			total += n
		}
		v.Keep([]byte(strconv.Itoa(total)))
		return nil
	}
	pathOf := func(n int) string { return filepath.Join(dir, fmt.Sprint("total-", n)) }
	paths, err := writer.MergeSplit(ctx, pathOf, 64<<20, days, &writer.MergeOptions{Resolve: sum})
	check(err)

	ix, err := mmapidx.Open(paths[0], nil)
	check(err)
	defer ix.Close()
	visits, _, err := ix.Get([]byte("visits"))
	check(err)
	fmt.Printf("%d file, %s visits\n", len(paths), visits)
	// Output: 1 file, 7 visits
}

func ExampleCreateIntMap() {
	dir := tempDir()
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "squares.idx")

	w, err := writer.CreateIntMap(path, nil)
	check(err)
	defer w.Abort()
	for i := range uint64(1000) {
		check(w.Add(i*i, i))
	}
	check(w.Finish(context.Background()))

	roots, err := mmapidx.OpenIntMap(path, nil)
	check(err)
	defer roots.Close()
	fmt.Println(roots.Get(144))
	fmt.Println(roots.Get(145))
	// Output:
	// 12 true <nil>
	// 0 false <nil>
}

// A locator leads to records that are kept elsewhere: here, to offsets in a log.
func ExampleCreateLocator() {
	dir := tempDir()
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "offsets.idx")

	w, err := writer.CreateLocator(path, &writer.Options{FingerprintBits: 16})
	check(err)
	defer w.Abort()
	check(w.AddValue([]byte("ada"), 0))
	check(w.AddValue([]byte("bob"), 4096))
	check(w.Finish(context.Background()))

	offsets, err := mmapidx.OpenLocator(path, nil)
	check(err)
	defer offsets.Close()
	fmt.Println(offsets.Get([]byte("bob")))
	fmt.Println(offsets.Get([]byte("eve"))) // passes once in 65,536 times
	// Output:
	// 4096 true <nil>
	// 0 false <nil>
}

func ExampleCreateFilter() {
	dir := tempDir()
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "seen.idx")

	w, err := writer.CreateFilter(path, &writer.Options{FalsePositiveRate: 0.001})
	check(err)
	defer w.Abort()
	check(w.Add([]byte("ada")))
	check(w.Finish(context.Background()))

	seen, err := mmapidx.OpenFilter(path, nil)
	check(err)
	defer seen.Close()
	fmt.Println(seen.Contains([]byte("ada")))
	fmt.Println(seen.Contains([]byte("eve")))
	// Output:
	// true <nil>
	// false <nil>
}

func ExampleDuplicateError() {
	w, err := writer.New(io.Discard, nil)
	check(err)
	for _, key := range []string{"ada", "bob", "ada"} {
		check(w.Add([]byte(key), nil))
	}
	err = w.Finish(context.Background())
	fmt.Println(errors.Is(err, writer.ErrDuplicate), err)
	// Output: true duplicate key "ada" in records 1, 3
}
