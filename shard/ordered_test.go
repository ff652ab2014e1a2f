package shard_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
)

// orderErrors asks every question that needs keys in order.
func orderErrors(ix *shard.Index) []error {
	_, cursorErr := ix.Cursor()
	_, _, floorErr := ix.Floor([]byte("5"))
	_, _, prefixErr := ix.LongestPrefix([]byte("5"))
	_, _, rangeErr := ix.KeyRange()
	_, estimateErr := ix.EstimateBytes(nil, nil)
	return []error{cursorErr, floorErr, prefixErr, rangeErr, estimateErr}
}

func checkOrder(t *testing.T, rng *rand.Rand, ix *shard.Index, model map[string][]string) {
	t.Helper()
	if !ix.Info().Layout.Ordered() {
		for _, err := range orderErrors(ix) {
			wantError(t, err, reader.ErrUnordered)
		}
		return
	}
	keys := slices.Sorted(maps.Keys(model))
	var records []reader.Record
	for _, key := range keys {
		if model[key] == nil {
			records = append(records, reader.Record{Key: []byte(key), Deleted: true})
		}
		for _, value := range model[key] {
			records = append(records, reader.Record{Key: []byte(key), Value: []byte(value)})
		}
	}
	if first, last, err := ix.KeyRange(); err != nil || first == nil || string(first) != keys[0] || string(last) != keys[len(keys)-1] {
		t.Errorf("KeyRange = %q, %q, %v", first, last, err)
	}
	whole, _ := ix.EstimateBytes(nil, nil)
	part, err := ix.EstimateBytes([]byte("2"), nil)
	if size := ix.Info().FileBytes; err != nil || whole > size || whole < size*9/10 || part <= 0 || part >= whole {
		t.Errorf("estimates of %d for all and %d, %v for a part, of %d bytes", whole, part, err, size)
	}

	c, err := ix.Cursor()
	must(t, err)
	for range 50 {
		sought := strings.Repeat(fmt.Sprint(rng.IntN(1500)), 1+rng.IntN(5))
		at, _ := slices.BinarySearchFunc(records, sought, func(r reader.Record, key string) int { return strings.Compare(string(r.Key), key) })
		ok := c.Seek([]byte(sought))
		for range 8 {
			if ok != (at >= 0 && at < len(records)) || ok && recordText(c.Record()) != recordText(records[at]) {
				t.Fatalf("near %q the cursor is at %q, %v, %v", sought, c.Record().Key, ok, c.Err())
			}
			if rng.IntN(2) == 0 {
				ok, at = c.Next(), min(at+1, len(records))
			} else {
				ok, at = c.Prev(), max(at-1, -1)
			}
		}
		greatest := func(find func([]byte) (reader.Record, bool, error), fits func(key string) bool) {
			fitting := slices.DeleteFunc(slices.Clone(keys), func(key string) bool { return model[key] == nil || !fits(key) })
			r, ok, err := find([]byte(sought))
			if err != nil || ok != (len(fitting) > 0) || ok && (string(r.Key) != slices.Max(fitting) || string(r.Value) != model[string(r.Key)][0]) {
				t.Fatalf("the nearest to %q is %q, %v, %v", sought, r.Key, ok, err)
			}
		}
		greatest(ix.Floor, func(key string) bool { return key <= sought })
		greatest(ix.LongestPrefix, func(key string) bool { return strings.HasPrefix(sought, key) })
	}
	if !c.First() || string(c.Record().Key) != keys[0] || !c.Last() || recordText(c.Record()) != recordText(records[len(records)-1]) {
		t.Errorf("the cursor does not reach the ends: %v", c.Err())
	}
}

func TestCloseStopsACursor(t *testing.T) {
	dir := recipe{kind: format.Map, shards: 3, ids: span(0, 100)}.build(t)
	far, _ := openAt(t, dir)
	for _, ix := range []*shard.Index{open(t, dir).(*shard.Index), far.(*shard.Index)} {
		c, err := ix.Cursor()
		if err != nil || !c.Next() {
			t.Fatal(err)
		}
		must(t, ix.Close())
		if c.Record().Key != nil || c.Next() || !errors.Is(c.Err(), mmapidx.ErrClosed) {
			t.Errorf("after Close the cursor goes on, or has the error %v", c.Err())
		}
		for _, err := range orderErrors(ix) {
			wantError(t, err, mmapidx.ErrClosed)
		}
	}
}

func TestAnEmptyFolderHasNoKeysInOrder(t *testing.T) {
	ix := open(t, recipe{kind: format.Map, shards: 3}.build(t)).(*shard.Index)
	must(t, errors.Join(orderErrors(ix)...))
	c, _ := ix.Cursor()
	if first, last, _ := ix.KeyRange(); first != nil || last != nil || c.First() || c.Last() || c.Seek(nil) {
		t.Error("it has a key")
	}
}
