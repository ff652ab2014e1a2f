package fuzz_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/test/harness"
)

const (
	manifestName = "dovetail.manifest"
	checksumLen  = len("checksum 0123456789abcdef\n")
)

// FuzzManifest reads any text as a manifest, under a right checksum. One that is accepted must
// send every key to one of its shards.
func FuzzManifest(f *testing.F) {
	must := func(tb testing.TB, err error) {
		if tb.Helper(); err != nil {
			tb.Fatal(err)
		}
	}
	keyed := f.TempDir()
	must(f, harness.Recipe{}.PublishFolder(f.Context(), keyed, 2, shard.Options{PartitionHasher: harness.Keyed}))
	frozen, err := filepath.Glob("../shard/testdata/*/" + manifestName)
	must(f, err)
	for _, path := range append(frozen, filepath.Join(keyed, manifestName)) {
		text, err := os.ReadFile(path)
		must(f, err)
		f.Add(text[:len(text)-checksumLen], []byte("a key"))
	}

	// Making a file for each execution would take longer than the rest of it.
	dir := f.TempDir()
	file, err := os.Create(filepath.Join(dir, manifestName))
	must(f, err)
	defer file.Close()
	f.Fuzz(func(t *testing.T, body, key []byte) {
		text := fmt.Appendf(nil, "%schecksum %016x\n", body, xxhash.Sum64(body))
		_, err := file.WriteAt(text, 0)
		must(t, errors.Join(err, file.Truncate(int64(len(text)))))
		m, err := shard.ReadManifest(dir)
		if errors.Is(err, format.ErrCorrupt) || errors.Is(err, format.ErrVersion) {
			return
		}
		must(t, err)
		p, batch := m.Partitioner, make([]int, 1)
		p.ShardBatch([][]byte{key}, batch)
		for _, n := range []int{p.Shard(key), p.ShardInt(xxhash.Sum64(key))} {
			if n < 0 || n >= p.Shards() || p.Shards() > shard.MaxShards || !filepath.IsLocal(m.FileName(n)) {
				t.Fatalf("shard %d of %d, in %q", n, p.Shards(), m.FileName(n))
			}
		}
		if batch[0] != p.Shard(key) {
			t.Fatalf("shard %d in a batch, and %d alone", batch[0], p.Shard(key))
		}
	})
}
