package fuzz_test

import (
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// Run these with -tags purego. A load past the end of the file then panics, where it might
// otherwise go unnoticed.

type soundFile struct {
	data     []byte
	contents *harness.Contents
}

func soundFiles(f testing.TB) (files []soundFile) {
	// Only a file of a few kilobytes has a dictionary or a search tree.
	larger := append(harness.Named(harness.EveryKind(110), "map-sorted-*", "map-packed-none"),
		harness.Recipe{Options: writer.Options{Layout: format.Packed}, Records: harness.Paths(200)},
		harness.Recipe{Records: harness.Numbered(20, func(uint64) harness.Bytes { return make([]byte, 1700) })}) // a tree of two levels
	for _, r := range slices.Concat(harness.EveryKind(12), harness.Unusual(), larger) {
		data, err := r.Bytes(f.Context())
		if err != nil {
			f.Fatal(err)
		}
		contents, err := r.Contents(data, 4)
		if err != nil {
			f.Fatal(err)
		}
		files = append(files, soundFile{data, contents})
	}
	return files
}

// The fuzzer is slow to invent a section, so it must be given every one. A file with seals is too
// large for these targets, and has its own in package container.
func TestSeedsHaveEverySection(t *testing.T) {
	seen := map[container.ID]bool{container.Seals: true}
	var tallest byte
	for _, file := range soundFiles(t) {
		entries, _ := harness.Entries(file.data)
		for _, e := range entries {
			if seen[e.ID] = true; e.ID == container.Heads {
				tallest = max(tallest, file.data[e.Offset+e.Len-8])
			}
		}
	}
	for id := container.Params; !strings.HasPrefix(id.String(), "unknown"); id++ {
		if !seen[id] {
			t.Errorf("no seed has the section %v", id)
		}
	}
	if tallest < 2 {
		t.Errorf("the tallest search tree has a height of %d", tallest)
	}
}

// FuzzOpen opens and queries any bytes, with their checksums repaired.
func FuzzOpen(f *testing.F) {
	files := soundFiles(f)
	for i, file := range files {
		if len(file.data) < 16<<10 { // the fuzzer is slow to pass a larger one around
			f.Add(uint8(i), uint8(i), file.data)
		}
	}
	f.Fuzz(func(t *testing.T, keysOf, way uint8, data []byte) {
		data = slices.Clone(data)
		harness.Repair(data)
		if err := harness.SurviveOneWay(t.Context(), data, files[int(keysOf)%len(files)].contents, int(way)); err != nil {
			t.Fatal(err)
		}
	})
}

// FuzzEdit is FuzzOpen for a few changes to a sound file. Most of FuzzOpen's mutations move the
// sections and are refused on opening; these keep them in place, and so reach the decoders.
func FuzzEdit(f *testing.F) {
	files := soundFiles(f)
	for i, file := range files {
		entries, _ := harness.Entries(file.data)
		for way, e := range entries {
			f.Add(uint8(i), uint8(i+way), append(binary.LittleEndian.AppendUint16(nil, uint16(e.Offset)), 1))
		}
		f.Add(uint8(i), uint8(i+5), []byte{byte(70 + i), 0, 0x80, 130, 0, 0x04})
	}
	f.Fuzz(func(t *testing.T, which, way uint8, edits []byte) {
		file := files[int(which)%len(files)]
		data := slices.Clone(file.data)
		for ; len(edits) >= 3; edits = edits[3:] {
			data[int(binary.LittleEndian.Uint16(edits))%len(data)] ^= edits[2]
		}
		harness.Repair(data)
		if err := harness.SurviveOneWay(t.Context(), data, file.contents, int(way)); err != nil {
			t.Fatal(err)
		}
	})
}
