package shard_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

func openError(dir string) error {
	ix, err := anyindex.Open(dir, nil)
	if err == nil {
		_ = ix.Close()
	}
	return err
}

func TestDamagedManifest(t *testing.T) {
	r := recipe{format.Map, 2, span(0, 3000), hashed(writer.HashLearned)}
	dir := r.build(t)
	path := filepath.Join(dir, manifestName)
	good := read(t, path)
	try := func(data []byte) {
		t.Helper()
		must(t, os.Remove(path)) // some file systems flush a file that is overwritten
		write(t, path, data)
		wantError(t, openError(dir), format.ErrCorrupt, manifestName, "shard.Publish")
	}
	for i := range good {
		try(good[:i])
		for bit := range 8 {
			flipped := slices.Clone(good)
			flipped[i] ^= 1 << bit
			try(flipped)
		}
	}
	try(append(slices.Clone(good), '\n'))
	try(make([]byte, 2<<20))
	must(t, shard.Publish(dir))
	r.check(t, dir)
}

func TestManifestWithARepairedChecksum(t *testing.T) {
	dir := recipe{format.Map, 2, span(0, 10), hashed(writer.HashFull)}.build(t)
	path := filepath.Join(dir, manifestName)
	body, _, _ := strings.Cut(string(read(t, path)), "checksum")
	for _, c := range []struct {
		old, new string
		want     error
	}{
		{"dovetail shards 1\n", "dovetail shards 2\nmore\n", format.ErrVersion},
		{"dovetail shards 1", "dovetail shards 0", format.ErrCorrupt},
		{"\nshards 2", "\nshards 0", format.ErrCorrupt},
		{"\nshards 2", "\nshards 02", format.ErrCorrupt},
		{"\nshards 2", "\nshards 4097", format.ErrCorrupt},
		{"\nshards 2", "\nshards 99999999999999999999", format.ErrCorrupt},
		{"kind map", "kind tree", format.ErrCorrupt},
		{"multiply", "modulo", format.ErrCorrupt},
		{"hash 00", "hash ", format.ErrCorrupt},
		{"\nbuild", "\nmore\nbuild", format.ErrCorrupt},
		// These are well formed, but are not what the shards were built for.
		{"\nshards 2", "\nshards 20", shard.ErrIncomplete},
		{"kind map", "kind filter", shard.ErrIncomplete},
		{"multiply", "jump", shard.ErrIncomplete},
		{"hash 00", "hash 01", shard.ErrIncomplete},
	} {
		edited := strings.Replace(body, c.old, c.new, 1)
		write(t, path, fmt.Appendf(nil, "%schecksum %016x\n", edited, xxhash.Sum64String(edited)))
		wantError(t, openError(dir), c.want)
	}
}

func TestMissingAndForeignShards(t *testing.T) {
	r := recipe{kind: format.Map, shards: 3, ids: span(0, 100)}
	good := r.build(t)
	other := shardPath(t, recipe{kind: format.Map, shards: 3, ids: span(0, 101)}.build(t), 1)
	filter := shardPath(t, recipe{kind: format.Filter, shards: 3}.build(t), 1)
	var plain bytes.Buffer
	w, err := writer.New(&plain, nil)
	must(t, err)
	must(t, w.Finish(t.Context()))

	for name, c := range map[string]struct {
		inPlace []byte // of shard 1
		beside  []string
		want    error
		phrases []string
	}{
		"missing":      {nil, nil, shard.ErrIncomplete, []string{"shard 1 of 3 is missing", "copy it in, or build it"}},
		"other beside": {nil, []string{other}, shard.ErrIncomplete, []string{filepath.Base(other) + " is from another build", "same input and options"}},
		"other build":  {read(t, other), nil, shard.ErrIncomplete, []string{"from another build", "copy shard 1 in, or build it again"}},
		"other kind":   {read(t, filter), nil, shard.ErrIncomplete, []string{"from another build"}},
		"other number": {read(t, shardPath(t, good, 2)), nil, shard.ErrIncomplete, []string{"holds shard 2, not shard 1", "build shard 1 again"}},
		"no shard":     {plain.Bytes(), nil, shard.ErrIncomplete, []string{"not a shard", "copy shard 1 in"}},
		"truncated":    {read(t, shardPath(t, good, 1))[:200], nil, format.ErrCorrupt, []string{"shard-0001-", "copy shard 1 in"}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			must(t, os.CopyFS(dir, os.DirFS(good)))
			must(t, os.Remove(shardPath(t, dir, 1)))
			if gather(t, dir, c.beside...); c.inPlace != nil {
				write(t, shardPath(t, dir, 1), c.inPlace)
			}
			wantError(t, openError(dir), c.want, c.phrases...)
			wantError(t, openError(dir), format.ErrCorrupt)
			r.only(1).into(t, dir) // as the error advises
			r.check(t, dir)
		})
	}
}

func TestFolderWithNoManifest(t *testing.T) {
	dir := t.TempDir()
	wantError(t, openError(dir), shard.ErrIncomplete, "has no shards")
	r := recipe{kind: format.Filter, shards: 12, ids: span(0, 100)}
	r.only(3).into(t, dir)
	wantError(t, openError(dir), shard.ErrIncomplete, "shards 0, 1, 2, 4, 5, 6, 7, 8, and 3 more of 12 are missing")
	r.into(t, dir)
	must(t, os.Remove(filepath.Join(dir, manifestName)))
	wantError(t, openError(dir), shard.ErrIncomplete, "all of the shards are here", "shard.Publish")
	must(t, os.Mkdir(filepath.Join(dir, manifestName), 0o777))
	wantError(t, openError(dir), nil, "not a regular file")
}

func TestOpenedAsAnotherKind(t *testing.T) {
	dir := recipe{kind: format.Map, shards: 1}.build(t)
	_, intErr := shard.OpenIntMap(dir, nil)
	_, locatorErr := shard.OpenLocator(dir, nil)
	_, filterErr := shard.OpenFilter(dir, nil)
	for _, err := range []error{intErr, locatorErr, filterErr} {
		wantError(t, err, format.ErrKind, "kind is map")
	}
}

func TestDamageInAShardIsNamed(t *testing.T) {
	for _, kind := range kinds {
		t.Run(kind.String(), func(t *testing.T) {
			r := recipe{kind: kind, shards: 2, ids: span(0, 30000)}
			dir := r.build(t)
			path := shardPath(t, dir, 1)
			data := read(t, path)
			data[len(data)/2] ^= 1
			write(t, path, data)
			ix, name := open(t, dir), filepath.Base(path)
			for _, asBatch := range []bool{false, true} {
				answers, err := ask(ix, r.ids, asBatch)
				wantError(t, err, format.ErrCorrupt, name)
				if slices.ContainsFunc(answers, func(a answer) bool { return a.found && (asBatch || !a.right) }) {
					t.Errorf("batch %v: a wrong answer, or one beside an error", asBatch)
				}
			}
			wantError(t, ix.Verify(t.Context()), format.ErrCorrupt, name, "copy shard 1 in")
			switch ix := ix.(type) {
			case *shard.Index:
				wantError(t, lastError(ix.All()), format.ErrCorrupt, name)
			case *shard.IntMap:
				wantError(t, lastError(ix.All()), format.ErrCorrupt, name)
			}
		})
	}
}

func TestVerifyFindsAKeyInTheWrongShard(t *testing.T) {
	dir := older.build(t)
	path := shardPath(t, dir, 0)
	first := open(t, path)
	label, err := first.Metadata()
	must(t, err)
	must(t, first.Close())
	must(t, writer.Merge(t.Context(), path, []string{shardPath(t, dir, 1)}, &writer.MergeOptions{Options: writer.Options{Metadata: label}}))
	wantError(t, open(t, dir).Verify(t.Context()), format.ErrCorrupt, filepath.Base(path), "belongs in shard 1")
}

// A merged scan holds a record of every shard, which must not come out once its file is cut.
func TestTruncationEndsAScan(t *testing.T) {
	skipOnWindows(t)
	for _, size := range []int64{0, 64} { // the first makes reads fault, and the second gives zeros
		for cut := range older.shards {
			dir := older.build(t)
			ix := open(t, dir).(*shard.Index)
			var last error
			for r, err := range ix.All() {
				if last = err; err == nil && !bytes.HasPrefix(r.Value, []byte("value ")) {
					t.Fatalf("the scan gave %q", r.Value)
				}
				must(t, os.Truncate(shardPath(t, dir, cut), size))
			}
			wantError(t, last, format.ErrCorrupt, "truncated")
		}
	}
}
