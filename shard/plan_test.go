package shard_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// shuffle is what an engine holds between a plan's steps.
type shuffle struct {
	*shard.Plan
	chunks  [][][]byte
	tallies [][]byte
}

func (r recipe) records() (records []shard.Record) {
	for i, id := range r.ids {
		records = append(records, map[format.Kind]shard.Record{
			format.Map:     {Key: keyOf(id), Value: valueOf(id)},
			format.IntMap:  {IntKey: intKey(id), Number: numberOf(id)},
			format.Locator: {Key: keyOf(id), Number: numberOf(id), HasNumber: true},
			format.Filter:  {Key: keyOf(id)},
		}[r.kind])
		records[i].Origin = uint64(i+1) << 20
	}
	return records
}

func mixUp[T any](rng *rand.Rand, s []T) {
	rng.Shuffle(len(s), func(i, j int) { s[i], s[j] = s[j], s[i] })
}

// split deals the records to three workers, and leaves nothing in order.
func (r recipe) split(t *testing.T, records []shard.Record) *shuffle {
	t.Helper()
	plan, err := shard.NewPlan(r.kind, r.shards, &r.opts)
	must(t, err)
	s, rng := &shuffle{Plan: plan, chunks: make([][][]byte, r.shards)}, rand.New(rand.NewPCG(3, 4))
	mixUp(rng, records)
	for part := range slices.Chunk(records, len(records)/3+1) {
		splitter := plan.NewSplitter(
			func(n int, chunk []byte) error { s.chunks[n] = append(s.chunks[n], chunk); return nil },
			func(tally []byte) error { s.tallies = append(s.tallies, tally); return nil })
		for i, record := range part {
			if must(t, splitter.Add(record)); i == 10 {
				must(t, splitter.Flush())
			}
		}
		must(t, splitter.Flush())
	}
	for _, list := range append(s.chunks, s.tallies) {
		mixUp(rng, list)
	}
	return s
}

func (s *shuffle) census(t *testing.T) shard.Census {
	t.Helper()
	c, err := s.Census(t.Context(), slices.Values(s.tallies))
	must(t, err)
	c, err = shard.ParseCensus(c.Bytes())
	must(t, err)
	return c
}

func (s *shuffle) save(t *testing.T, dir string) shard.Manifest {
	t.Helper()
	c := s.census(t)
	for n, chunks := range s.chunks {
		must(t, s.SaveShard(t.Context(), dir, c, n, slices.Values(chunks)))
	}
	return c.Manifest
}

func TestAPlanMakesTheFolderOfOneWriter(t *testing.T) {
	distinct, repeated := span(0, 4000), slices.Concat(span(0, 3000), span(1000, 2000))
	with := func(o writer.Options) shard.Options { return shard.Options{Options: o} }
	recipes := []recipe{
		{format.Map, 5, nil, shard.Options{}},
		{format.Map, 9, span(0, 2), shard.Options{Scheme: shard.Jump}},
		{format.Map, 3, distinct, with(writer.Options{Hasher: keyed, Metadata: map[string]string{"a": "b"}})},
		{format.Map, 1, span(0, 30000), with(writer.Options{Layout: format.Arrival, MemoryLimit: 1 << 20})},
		{format.Map, 3, repeated, with(writer.Options{OnDuplicate: writer.KeepAll})},
		{format.Locator, 3, distinct, with(writer.Options{Compact: true})},
		{format.Filter, 3, distinct, with(writer.Options{Compact: true})},
	}
	for _, layout := range layouts {
		for _, compression := range []format.Compression{format.Fast, format.Small} {
			recipes = append(recipes, recipe{format.Map, 2, distinct, with(writer.Options{Layout: layout, Compression: compression})})
		}
	}
	for _, kind := range kinds {
		recipes = append(recipes, recipe{kind, 3, distinct, shard.Options{}}, recipe{kind, 3, repeated, with(writer.Options{OnDuplicate: writer.KeepLast})})
	}
	for i, r := range recipes {
		t.Run(fmt.Sprint(i, " ", r.kind, " ", r.opts.Layout), func(t *testing.T) {
			r.opts.NoSync = true
			s, dir := r.split(t, r.records()), t.TempDir()
			m := s.save(t, dir)
			must(t, s.Publish(t.Context(), dir, m))
			if r.opts.Hasher == nil {
				r.opts.Hash = writer.HashFull
			}
			want := contents(t, r.build(t))
			wantContents(t, dir, want)
			var out bytes.Buffer
			if must(t, s.WriteShard(t.Context(), &out, s.census(t), 0, slices.Values(s.chunks[0]))); out.String() != want[m.FileName(0)] {
				t.Error("WriteShard differs from SaveShard")
			}
		})
	}
}

func TestOriginsDecideWhichRecordWins(t *testing.T) {
	r := recipe{kind: format.Map, shards: 2}
	r.opts.OnDuplicate = writer.KeepLast
	var records []shard.Record
	for i := range uint64(300) {
		records = append(records, shard.Record{Key: keyOf(i % 100), Value: valueOf(i), Origin: i})
	}
	records = append(records, shard.Record{Key: keyOf(0), Deleted: true, Origin: 1 << 63})
	s, dir := r.split(t, records), t.TempDir()
	must(t, s.Publish(t.Context(), dir, s.save(t, dir)))
	model := map[string][]string{string(keyOf(0)): nil}
	for _, i := range span(201, 300) {
		model[string(keyOf(i%100))] = []string{string(valueOf(i))}
	}
	checkLookups(t, open(t, dir).(*shard.Index), model)

	_, err := s.Census(t.Context(), slices.Values(r.split(t, make([]shard.Record, 2)).tallies))
	wantError(t, err, nil, "two records have the origin 0")
}

func TestAPlansStepsMayFailOrRepeat(t *testing.T) {
	dir := older.build(t)
	s := newer.split(t, newer.records())
	m := s.census(t).Manifest
	wantError(t, s.Publish(t.Context(), dir, m), nil, m.FileName(0))
	before := contents(t, dir)
	panicOf(func() {
		_ = s.SaveShard(t.Context(), dir, s.census(t), 0, func(yield func([]byte) bool) { yield(s.chunks[0][0]); panic("lost") })
	})
	wantContents(t, dir, before)
	s.save(t, dir)
	s.save(t, dir)
	older.check(t, dir)
	for range 2 {
		must(t, s.Publish(t.Context(), dir, m))
		wantContents(t, dir, contents(t, recipe{newer.kind, newer.shards, newer.ids, hashed(writer.HashFull)}.build(t)))
	}
}

func TestAPlanReportsDuplicates(t *testing.T) {
	r := recipe{kind: format.Filter, shards: 1, ids: []uint64{5, 6, 5, 7, 5}}
	s, dir := r.split(t, r.records()), filepath.Join(t.TempDir(), "shards")
	err := s.SaveShard(t.Context(), dir, s.census(t), 0, slices.Values(s.chunks[0]))
	wantError(t, err, writer.ErrDuplicate, string(keyOf(5)), fmt.Sprintf("records %d, %d, %d", 1<<20, 3<<20, 5<<20))
	wantContents(t, dir, nil)
}

func TestAPlanRefusesWhatDoesNotFit(t *testing.T) {
	for phrase, opts := range map[string]shard.Options{"before any key": hashed(writer.HashLearned), "leave Only out": {Only: []int{0}}, "scheme": {Scheme: 9}} {
		_, err := shard.NewPlan(format.Map, 2, &opts)
		wantError(t, err, writer.ErrOption, phrase)
	}
	_, err := shard.NewPlan(9, 2, nil)
	wantError(t, err, writer.ErrOption, "kind")

	k := []byte("k")
	for kind, records := range map[format.Kind][]shard.Record{
		format.Map:     {{Number: 1}, {IntKey: 1}, {Value: k, Deleted: true}},
		format.IntMap:  {{Key: k}, {Value: k}, {Deleted: true}},
		format.Locator: {{Number: 1}, {Value: k}, {IntKey: 1, HasNumber: true}},
		format.Filter:  {{HasNumber: true}, {Value: k}, {Deleted: true}},
	} {
		plan, err := shard.NewPlan(kind, 1, nil)
		must(t, err)
		for _, record := range records {
			s := plan.NewSplitter(nil, nil)
			wantError(t, s.Add(record), nil, "would not store")
			wantError(t, s.Flush(), nil, "would not store")
		}
		wantError(t, plan.NewSplitter(nil, nil).Add(shard.Record{Key: make([]byte, format.MaxKeyLen+1)}), writer.ErrTooLarge)
	}

	mixed := recipe{kind: format.Locator, shards: 2}.split(t, []shard.Record{{Key: k}, {HasNumber: true}})
	_, err = mixed.Census(t.Context(), slices.Values(mixed.tallies))
	wantError(t, err, nil, "value")

	s := older.split(t, older.records())
	write := func(m shard.Census, n int, chunks ...[]byte) error {
		return s.WriteShard(t.Context(), io.Discard, m, n, slices.Values(chunks))
	}
	m, chunk := s.census(t), s.chunks[0][0]
	wantError(t, write(m, 1, chunk), nil, "shard 1 was given a chunk of shard 0")
	wantError(t, write(m, 2), nil, "no shard 2")
	wantError(t, write(newer.split(t, nil).census(t), 0), nil, "another plan")
	wantError(t, write(shard.Census{}, 0), nil, "another plan")
	wantError(t, s.Publish(t.Context(), t.TempDir(), shard.Manifest{}), nil, "another plan")
	wantError(t, write(m, 0, s.chunks[0][1:]...), nil, "lost or repeated a chunk")
	wantError(t, write(m, 0, append(s.chunks[0], chunk)...), nil, "lost or repeated a chunk")
	_, err = shard.ParseCensus([]byte{2, 1})
	wantError(t, err, nil, "malformed")
	for _, bad := range [][]byte{chunk[:len(chunk)-1], {0}, {0, 1, 0}, {0, 4, 1, 9, 0, 0}, bytes.Repeat([]byte{0xff}, 30)} {
		wantError(t, write(m, 0, bad), nil, "malformed")
	}
	_, err = s.Census(t.Context(), slices.Values([][]byte{{1}}))
	wantError(t, err, nil, "malformed")
}

func TestASplittersCallbacks(t *testing.T) {
	plan, err := shard.NewPlan(format.Filter, 1, nil)
	must(t, err)
	errFull := errors.New("the shuffle is full")
	var s *shard.Splitter
	for phrase, callback := range map[string]func() error{
		"is full":      func() error { return errFull },
		"own callback": func() error { _ = s.Add(shard.Record{}); return nil },
		"panicked":     func() error { panic("mine") },
	} {
		s = plan.NewSplitter(func(int, []byte) error { return callback() }, nil)
		must(t, s.Add(shard.Record{}))
		if got := panicOf(func() { _ = s.Flush() }); (got == "mine") != (phrase == "panicked") {
			t.Errorf("%s: recovered %s", phrase, got)
		}
		wantError(t, s.Flush(), nil, phrase)
	}
}

func TestASplitterKeepsToTheMemoryLimit(t *testing.T) {
	const limit = 1 << 20
	plan, err := shard.NewPlan(format.Map, 256, &shard.Options{Options: writer.Options{MemoryLimit: limit}})
	must(t, err)
	held := 0
	s := plan.NewSplitter(func(_ int, chunk []byte) error { held -= len(chunk); return nil }, nil)
	for id := range uint64(30000) {
		key, value := keyOf(id), make([]byte, map[bool]int{true: 50 << 10}[id%200 == 0])
		held += len(key) + len(value)
		if must(t, s.Add(shard.Record{Key: key, Value: value})); held > limit/2 {
			t.Fatalf("it holds %d bytes", held)
		}
	}
}
