package shard_test

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

func TestEveryKindMatchesTheModel(t *testing.T) {
	for _, kind := range kinds {
		for _, mode := range []writer.HashMode{writer.HashAuto, writer.HashLearned, writer.HashFull} {
			if kind == format.IntMap && mode == writer.HashLearned {
				continue
			}
			for _, scheme := range []shard.Scheme{shard.Multiply, shard.Jump} {
				t.Run(fmt.Sprint(kind, " ", mode, " ", scheme), func(t *testing.T) {
					r := recipe{kind, 5, span(0, 10000), hashed(mode)}
					if r.opts.Scheme = scheme; kind == format.Locator {
						r.opts.FingerprintBits = 6
					}
					dir := r.build(t)
					r.check(t, dir)
					p := manifestOf(t, dir).Partitioner
					learns := mode == writer.HashLearned || mode == writer.HashAuto && kind == format.Map && scheme == shard.Multiply
					if p.Hasher().Learned() != learns || p.Scheme() != scheme || p.Shards() != r.shards {
						t.Errorf("%d shards by %v, with windows %v", p.Shards(), p.Scheme(), p.Hasher().Windows())
					}
				})
			}
		}
	}
}

func TestEmptyAndSingleShards(t *testing.T) {
	for _, kind := range kinds {
		for _, size := range [][2]int{{1, 0}, {1, 100}, {3, 0}, {9, 1}, {9, 4}} {
			r := recipe{kind: kind, shards: size[0], ids: span(0, uint64(size[1]))}
			r.check(t, r.build(t))
		}
	}
}

func collect[T any](t *testing.T, seq iter.Seq2[T, error], text func(T) string) (all []string) {
	t.Helper()
	for item, err := range seq {
		must(t, err)
		all = append(all, text(item))
	}
	for _, err := range seq {
		must(t, err)
		break // a sequence that goes on panics
	}
	return all
}

func recordText(r reader.Record) string { return fmt.Sprintf("%x %x %v", r.Key, r.Value, r.Deleted) }

// randomMap builds a map with repeats and tombstones. In its model, a deleted key has no values.
func randomMap(t *testing.T, rng *rand.Rand, dir string, opts writer.Options) map[string][]string {
	t.Helper()
	w, err := shard.Create(dir, 1+rng.IntN(6), &shard.Options{Options: opts})
	must(t, err)
	defer w.Abort()
	model := map[string][]string{}
	for range 4000 {
		n := rng.IntN(1500)
		key, values := strings.Repeat(fmt.Sprint(n), n%5), []string{strings.Repeat("v", rng.IntN(40))}
		if opts.OnDuplicate == writer.KeepAll && n%5 == 1 || opts.OnDuplicate != writer.KeepAll && rng.IntN(5) == 0 {
			key, values = "-"+key, nil
		} else if opts.OnDuplicate != writer.KeepAll {
			key = strings.Repeat("-", rng.IntN(2)) + key
		}
		old, seen := model[key]
		switch {
		case opts.OnDuplicate == writer.KeepAll && seen && values == nil:
			continue
		case opts.OnDuplicate == writer.KeepAll:
			model[key] = append(old, values...)
		case !seen || opts.OnDuplicate == writer.KeepLast:
			model[key] = values
		}
		if values == nil {
			must(t, w.Delete([]byte(key)))
		} else {
			must(t, w.Add([]byte(key), []byte(values[0])))
		}
	}
	must(t, w.Finish(t.Context()))
	return model
}

func TestMapWithRepeatsAndTombstones(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i, layout := range layouts {
		for j, policy := range []writer.DuplicatePolicy{writer.KeepFirst, writer.KeepLast, writer.KeepAll} {
			t.Run(fmt.Sprint(layout, " ", policy), func(t *testing.T) {
				dir := t.TempDir()
				model := randomMap(t, rng, dir, writer.Options{
					Layout: layout, OnDuplicate: policy, Compression: format.Compression((i + j) % 3), MemoryLimit: 1 << 20,
				})
				ix, err := shard.Open(dir, &mmapidx.Options{Pread: j == 1})
				must(t, err)
				defer ix.Close()
				far, _ := openAt(t, dir)
				for _, ix := range []*shard.Index{ix, far.(*shard.Index)} {
					checkScans(t, ix, model)
					checkLookups(t, ix, model)
					checkOrder(t, rng, ix, model)
					must(t, ix.Verify(t.Context()))
				}
			})
		}
	}
}

func checkLookups(t *testing.T, ix *shard.Index, model map[string][]string) {
	t.Helper()
	var live uint64
	for _, key := range append(slices.Collect(maps.Keys(model)), "absent") {
		values, known := model[key]
		want, first := reader.Absent, ""
		if len(values) > 0 {
			want, first, live = reader.Present, values[0], live+1
		} else if known {
			want = reader.Deleted
		}
		if value, state, err := ix.Lookup([]byte(key)); err != nil || state != want || string(value) != first {
			t.Fatalf("Lookup(%q) = %q, %v, %v; want %q, %v", key, value, state, err, first, want)
		}
		if value, ok, err := ix.Get([]byte(key)); err != nil || ok != (want == reader.Present) || string(value) != first {
			t.Fatalf("Get(%q) = %q, %v, %v; want %q", key, value, ok, err, first)
		}
		if got := collect(t, ix.Values([]byte(key)), func(v []byte) string { return string(v) }); !slices.Equal(got, values) {
			t.Fatalf("Values(%q) = %q, want %q", key, got, values)
		}
	}
	if ix.Len() != live {
		t.Errorf("Len is %d, want %d", ix.Len(), live)
	}
}

func checkScans(t *testing.T, ix *shard.Index, model map[string][]string) {
	t.Helper()
	sorted := ix.Info().Layout.Ordered()
	compare := func(seq iter.Seq2[reader.Record, error], b reader.Bounds) {
		t.Helper()
		var want []string
		for _, key := range slices.Sorted(maps.Keys(model)) {
			if key < string(b.From) || key >= cmp.Or(string(b.To), "\xff") || !bytes.HasPrefix([]byte(key), b.Prefix) {
				continue
			}
			if model[key] == nil && b.Deleted {
				want = append(want, recordText(reader.Record{Key: []byte(key), Deleted: true}))
			}
			for _, value := range model[key] {
				want = append(want, recordText(reader.Record{Key: []byte(key), Value: []byte(value)}))
			}
		}
		got := collect(t, seq, recordText)
		if !sorted {
			slices.Sort(got)
			slices.Sort(want)
		}
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Fatalf("a scan of %+v differs: %d records, want %d", b, len(got), len(want))
		}
	}
	compare(ix.All(), reader.Bounds{})
	compare(ix.Scan(reader.Bounds{Deleted: true}), reader.Bounds{Deleted: true})
	if sorted {
		compare(ix.Range([]byte("2"), []byte("55")), reader.Bounds{From: []byte("2"), To: []byte("55")})
		compare(ix.Prefix([]byte("12")), reader.Bounds{Prefix: []byte("12")})
		for _, from := range []string{"1", "25"} {
			all := reader.Bounds{From: []byte(from), To: []byte("28"), Prefix: []byte("2"), Deleted: true}
			compare(ix.Scan(all), all)
		}
	} else {
		wantError(t, lastError(ix.Prefix([]byte("12"))), reader.ErrUnordered)
	}
}

func lastError[T any](seq iter.Seq2[T, error]) (last error) {
	for _, err := range seq {
		last = err
	}
	return last
}

func TestIntMapAll(t *testing.T) {
	r := recipe{kind: format.IntMap, shards: 4, ids: span(0, 1000)}
	got := collect(t, open(t, r.build(t)).(*shard.IntMap).All(), func(r reader.IntRecord) string { return fmt.Sprint(r.Key, r.Value) })
	want := each(r.ids, func(id uint64) string { return fmt.Sprint(intKey(id), numberOf(id)) })
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("the records differ: %d, want %d", len(got), len(want))
	}
}

func TestLocatorSlotsSpanTheShards(t *testing.T) {
	keys := each(span(0, 9000), keyOf)
	for _, alpha := range []float64{1, 0.8} {
		dir := t.TempDir()
		w, err := shard.CreateLocator(dir, 7, &shard.Options{Options: writer.Options{Alpha: alpha}})
		must(t, err)
		for _, key := range keys {
			must(t, w.Add(key))
		}
		must(t, w.Finish(t.Context()))
		l := open(t, dir).(*shard.Locator)
		far, _ := openAt(t, dir)
		slots, found, users := make([]uint64, len(keys)), make([]bool, len(keys)), map[uint64]int{}
		must(t, l.GetBatch(keys, slots, found))
		for i, key := range keys {
			slot, ok, err := l.Get(key)
			if err != nil || !ok || !found[i] || slot != slots[i] || slot >= l.Len() {
				t.Fatalf("key %d: Get gives %d, %v, %v, and GetBatch %d, %v", i, slot, ok, err, slots[i], found[i])
			}
			if farSlot, _, err := far.(*shard.Locator).Get(key); err != nil || farSlot != slot {
				t.Fatalf("key %d: slot %d, %v through an Opener, want %d", i, farSlot, err, slot)
			}
			users[slot]++
		}
		maps.DeleteFunc(users, func(_ uint64, n int) bool { return n > 1 })
		share := float64(len(users)) / float64(len(keys))
		if told := l.Info().Alpha; share < alpha || share > told+1e-9 || share < told-1e-9 {
			t.Errorf("alpha %v: %v of the keys are alone, and Info says %v", alpha, share, told)
		}
	}
}

func TestInfoAndMetadata(t *testing.T) {
	r := recipe{kind: format.Map, shards: 3, ids: span(0, 500)}
	r.opts.Metadata = map[string]string{"source": "stock"}
	dir := r.build(t)
	ix := open(t, dir).(*shard.Index)
	if metadata, err := ix.Metadata(); err != nil || !maps.Equal(metadata, r.opts.Metadata) {
		t.Errorf("metadata %q, %v", metadata, err)
	}
	var onDisk, end int64
	for _, data := range contents(t, dir) {
		onDisk += int64(len(data))
	}
	info := ix.Info()
	for _, section := range info.Sections {
		if section.Offset != end {
			t.Errorf("%s is at %d, want %d", section.Name, section.Offset, end)
		}
		end += section.Bytes
	}
	if info.FileBytes != onDisk || end != onDisk || info.Records != 500 || info.ID != ix.Manifest().Build {
		t.Errorf("%+v does not describe 500 records in %d bytes", info, onDisk)
	}
}

// A client needs only the manifest to find the one file that it should open.
func TestAShardIsAnOrdinaryFile(t *testing.T) {
	r := recipe{kind: format.Map, shards: 4, ids: span(0, 200)}
	dir := r.build(t)
	p := manifestOf(t, dir).Partitioner
	for n := range r.shards {
		ix := open(t, shardPath(t, dir, n)).(*mmapidx.Index)
		for _, key := range each(r.ids, keyOf) {
			if _, ok, err := ix.Get(key); err != nil || ok != (p.Shard(key) == n) {
				t.Fatalf("shard %d says %v, %v of a key of shard %d", n, ok, err, p.Shard(key))
			}
		}
	}
}
