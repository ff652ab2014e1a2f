package reader_test

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

func TestStackAgreesWithTheModel(t *testing.T) {
	for _, c := range []struct{ segments, hashers, layouts int }{{0, 1, 1}, {1, 1, 1}, {4, 1, 1}, {8, 3, 4}, {12, 2, 4}, {20, 1, 1}, {24, 11, 1}} {
		r := rand.New(rand.NewPCG(2, uint64(c.segments)))
		model := map[string][]entry{}
		var segments []*reader.Map
		for i := range c.segments {
			entries, segment := sortedEntries(r, r.IntN(200)), map[string][]entry{}
			if c.segments == 12 || c.segments == 20 { // these keep to narrow ranges, and so form levels
				entries = cutAtRandom(r, entries, 6)[0]
			}
			for _, e := range entries {
				segment[e.key] = append(segment[e.key], e)
			}
			maps.Copy(model, segment)
			data := build(t, entries, writer.Options{
				Hasher: new(keyhash.Hasher).WithSeed(uint64(i % c.hashers)), Layout: format.Layout(i % c.layouts), Compression: format.Compression(r.IntN(3)),
			})
			// Most have passed all of their pages, as the fastest path needs.
			if segments = append(segments, bothWays(t, data)[i%5/4]); i%5 != 3 {
				must(t, segments[i].Verify(t.Context()))
			}
		}
		stack := reader.NewStack(segments...)
		keys := make([][]byte, 700)
		for i := range keys {
			keys[i] = []byte(randomKey(r))
		}
		batch := slices.Clone(keys)
		must(t, stack.GetBatch(batch, batch))
		for i, key := range keys {
			checkStackKey(t, stack, key, batch[i], model[string(key)])
		}

		var all []entry
		for _, key := range slices.Sorted(maps.Keys(model)) {
			all = append(all, model[key]...)
		}
		for i := 0; i < 30 && c.layouts == 1; i++ {
			b := randomBounds(r)
			checkScan(t, stack.Scan(b), within(all, b))
		}
	}
}

func checkStackKey(t *testing.T, stack *reader.Stack, key, batched []byte, want []entry) {
	t.Helper()
	wantState := reader.Absent
	if len(want) > 0 {
		if wantState = reader.Present; want[0].deleted {
			wantState, want = reader.Deleted, nil
		}
	}
	var all []entry
	for value, err := range stack.Values(key) {
		must(t, err)
		all = append(all, entry{key: string(key), value: string(value)})
	}
	_, state, err := stack.Lookup(key)
	must(t, err)
	value, ok, err := stack.Get(key)
	must(t, err)
	copied, _, err := stack.AppendGet([]byte(">"), key)
	must(t, err)
	if state != wantState || ok != (want != nil) || ok != (batched != nil) || ok && string(value) != want[0].value ||
		!slices.Equal(all, want) || !bytes.Equal(batched, value) || string(copied) != ">"+string(value) {
		t.Fatalf("key %q is %v with %d values, want %v with %d", key, state, len(all), wantState, len(want))
	}
}
