package test

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
)

// writeAfterHole writes a sparse file whose sections lie a whole number of pages further on than
// in data. The pages before them have wrong checksums, so reading one by mistake gives an error.
func writeAfterHole(t *testing.T, data []byte, pages uint64) (path string) {
	hole := pages * harness.PageLen
	entries, tableAt := harness.Entries(data)
	at := indexOf(entries, container.Checksums)
	body, tail := data[:entries[at].Offset], slices.Clone(data[entries[at].Offset+entries[at].Len:])
	sums := make([]byte, 4*pages)
	for page := range slices.Chunk(body, harness.PageLen) {
		sums = append(sums, harness.PageSum(uint64(len(sums)/4), page)...)
	}
	entries[at].Len += 4 * pages
	for i := range entries {
		if entries[i].Offset += hole; i > at {
			entries[i].Offset += 4 * pages
		}
	}
	harness.PutEntries(tail[len(tail)-(len(data)-tableAt):], entries)
	harness.PutDigest(tail, sums, harness.Split(data).Bytes)
	harness.SealTail(data, tail, uint64(len(data))+hole+4*pages)

	path = writeFile(t, body[:harness.HeaderLen])
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	must(t, err)
	_, err = f.WriteAt(slices.Concat(body, sums, tail), int64(hole))
	must(t, errors.Join(err, f.Close()))
	return path
}

// eachWayToOpen opens a large file with Pread and with a mapping. Where the address space is too
// small for that, the error must say what to do.
func eachWayToOpen(t *testing.T, kind format.Kind, path string, check func(harness.Index)) {
	for _, pread := range []bool{true, false} {
		ix, err := harness.OpenFile(kind, path, &mmapidx.Options{Pread: pread})
		if !pread && math.MaxInt == math.MaxInt32 && err != nil && strings.Contains(err.Error(), "Pread") {
			continue
		}
		must(t, err)
		check(ix)
		must(t, ix.Close())
	}
}

func TestSectionsAcross2And4GiB(t *testing.T) {
	for _, r := range harness.EveryKind(1500) {
		if testing.Short() && r.Options.Compression == format.Fast {
			continue
		}
		data, want := build(t, r, 40)
		for _, boundary := range []uint64{1 << 31, 1 << 32} {
			path := writeAfterHole(t, data, boundary/harness.PageLen-uint64(len(data))/2/harness.PageLen)
			eachWayToOpen(t, r.Kind, path, func(ix harness.Index) { must(t, want.Check(ix, 0).Err(), r.Name, fmt.Sprint(boundary)) })
			must(t, os.Remove(path))
		}
	}
}

// Building so many keys takes too long, so this makes up a locator whose groups are all full.
func TestSlotsAcross2To32(t *testing.T) {
	const groups, groupSize = 5 << 18, 4096
	data, _ := build(t, harness.Recipe{Kind: format.Locator, Records: harness.Numbered(1, nil)}, 1)
	l := harness.Split(data)
	table := make([]byte, 0, 8*groups)
	for g := range uint64(groups) {
		table = le.AppendUint64(table, g*groupSize<<22|groupSize)
	}
	l.Section(container.Groups).Data, l.Section(container.Moves).Data = table, make([]byte, 2*groups)
	l.Section(container.Params).Data = container.EncodeParams(&container.LocatorParams{
		Keys: groups * groupSize, Alone: groups * groupSize, MoveLen: 2,
		TableParams: container.TableParams{Groups: groups, Buckets: 1, Slots: groups * groupSize},
	})
	locator, err := reader.NewLocator(l.Join(), nil)
	must(t, err)
	if locator.Len() != groups*groupSize {
		t.Errorf("Len is %d", locator.Len())
	}
	keys, slots, found := make([][]byte, 5000), make([]uint64, 5000), make([]bool, 5000)
	for i := range keys {
		keys[i] = harness.Number(uint64(i))
	}
	must(t, locator.GetBatch(keys, slots, found))
	for i, key := range keys {
		group, _ := bits.Mul64(new(keyhash.Hasher).Hash(key), groups)
		if slot, ok, err := locator.Get(key); err != nil || !ok || !found[i] || slot/groupSize != group || slots[i] != slot {
			t.Fatalf("key %d of group %d: Get gives %d, %v, %v, and GetBatch %d, %v", i, group, slot, ok, err, slots[i], found[i])
		}
	}
}

func TestBuildAcross4GiB(t *testing.T) {
	if !*large {
		t.Skip("needs -large")
	}
	const keys = 4600
	noise := make([]byte, 1<<20+keys)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	valueOf := func(i uint64) []byte { return noise[i:][:1<<20-i%7] }
	for i, layout := range harness.Layouts {
		j := job{Layout: layout, Compression: harness.Compressions[i*2%3], Memory: 64 << 20}
		t.Run(fmt.Sprint(layout, "-", j.Compression), func(t *testing.T) {
			path := writeFile(t, nil)
			must(t, j.recipe().Publish(t.Context(), path, func(yield func(harness.Record) bool) {
				for i := uint64(0); i < keys && yield(harness.Record{Key: harness.Number(i), Value: valueOf(i)}); i++ {
				}
			}))
			if info, err := os.Stat(path); err != nil || info.Size() < 1<<32+50<<20 {
				t.Fatal("the file is too small to test anything", err)
			}
			verify := true
			eachWayToOpen(t, format.Map, path, func(ix harness.Index) {
				var value []byte
				for i := range uint64(keys) {
					var err error
					if value, _, err = ix.(harness.Table).AppendGet(value[:0], harness.Number(i)); err != nil || !bytes.Equal(value, valueOf(i)) {
						t.Fatalf("key %d gives a wrong value of %d bytes, %v", i, len(value), err)
					}
				}
				if verify {
					must(t, ix.Verify(t.Context()))
				}
				verify = false
			})
		})
	}
}

// peak runs a job in a process of its own, and returns its peak of resident memory in MiB.
func peak(t *testing.T, j job) int {
	out, err := j.child(t).CombinedOutput()
	must(t, err, string(out))
	found := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(out)
	if found == nil {
		t.Fatalf("no peak in %s", out)
	}
	kib, err := strconv.Atoi(string(found[1]))
	must(t, err)
	return kib >> 10
}

func TestBuildMemoryStaysWithinItsLimit(t *testing.T) {
	if !*large || runtime.GOOS != "linux" {
		t.Skip("needs -large, on Linux")
	}
	// writer.Options allows 25 MiB of buffers beyond the limit, which a small build does not fill.
	// One byte more for each key would add 19 MiB.
	const limit = 16
	most := peak(t, job{Path: writeFile(t, nil)}) + limit + 25
	for i, j := range buildJobs(0) {
		if j.Kind == format.Map && !j.isSampleMap() {
			continue
		}
		j.Path, j.ValueLen, j.Memory = writeFile(t, nil), 8, limit<<20
		measure := func(name string, prepare func(job) job) {
			var peaks [2]int
			for i, keys := range []uint64{2_000_000, 20_000_000} {
				j.Keys = keys
				peaks[i] = peak(t, prepare(j))
			}
			if t.Logf("%s: %d MiB, and %d with ten times the keys", name, peaks[0], peaks[1]); max(peaks[0], peaks[1]) > most {
				t.Errorf("%s: the peak is over %d MiB", name, most)
			}
		}
		if measure(j.Name, func(j job) job { return j }); i == 0 {
			measure("merge", func(j job) job { return j.merge(t) })
		}
	}
}
