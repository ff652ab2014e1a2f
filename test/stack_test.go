package test

import (
	"slices"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// twoSegments returns the files of a stack and its contents. The newer segment replaces a third
// of the older's n keys with values that begin with mark, and deletes another third.
func twoSegments(t *testing.T, n int, mark byte, opts writer.Options) (oldestFirst [2][]byte, want *harness.Contents) {
	older := harness.Numbered(n, func(i uint64) harness.Bytes { return append(harness.Number(i), mark) })
	merged := slices.Clone(older)
	var newer []harness.Record
	for i := range merged {
		switch i % 3 {
		case 0:
			continue
		case 1:
			merged[i].Value = append(harness.Bytes{mark}, "the newer value"...)
		case 2:
			merged[i].Value, merged[i].Deleted = nil, true
		}
		newer = append(newer, merged[i])
	}
	for i, records := range [][]harness.Record{older, newer} {
		oldestFirst[i], _ = build(t, harness.Recipe{Options: opts, Records: records}, 1)
	}
	want = harness.Model(format.Map, format.Sorted, merged, 30)
	if !opts.Layout.Ordered() {
		want.Records = nil
	}
	return oldestFirst, want
}

// stackOf returns a stack of open maps, and takes on the duty to close them.
func stackOf(t *testing.T, oldestFirst []harness.Index) (_ harness.Table, release func()) {
	if older, ok := oldestFirst[0].(*reader.Map); ok {
		return reader.NewStack(older, oldestFirst[1].(*reader.Map)), func() {}
	}
	stack, err := mmapidx.NewStack(oldestFirst[0].(*mmapidx.Index), oldestFirst[1].(*mmapidx.Index))
	must(t, err)
	snapshot, err := stack.Snapshot()
	must(t, err)
	must(t, stack.Close())
	for _, ix := range oldestFirst {
		must(t, closeIndex(ix))
	}
	return snapshot, snapshot.Release
}

// Damage to a newer segment must not let an older value, or a deleted key, show through.
func TestDamagedSegmentInAStack(t *testing.T) {
	for i, layout := range harness.Layouts {
		files, want := twoSegments(t, 1500, 0, writer.Options{Layout: layout, Compression: harness.Compressions[i%3]})
		var n, refused int
		for which := range files {
			for d := range scattered(files[which], scale(1, 3)) {
				n++
				b := backends[n%3]
				damaged, err := b.open(t, format.Map, d.data)
				if err != nil {
					continue
				}
				sound, err := b.open(t, format.Map, files[1-which])
				must(t, err)
				segments := []harness.Index{sound, sound}
				segments[which] = damaged
				stack, release := stackOf(t, segments)
				outcome := want.CheckTable(stack, n/3)
				release()
				must(t, outcome.ErrBesides(format.ErrCorrupt), layout.String(), b.name, d.String())
				refused += len(outcome.Errors)
			}
		}
		if refused == 0 {
			t.Errorf("%v: no lookup met the damage", layout)
		}
	}
}
