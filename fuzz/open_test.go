package fuzz_test

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/test/harness"
	"github.com/dovetail/dovetail/writer"
)

// Run these with -tags purego. A load past the end of the file then panics, where it might
// otherwise go unnoticed.

type soundFile struct {
	data     []byte
	contents *harness.Contents
}

func soundFiles(f *testing.F) (files []soundFile) {
	// Only a file of a few kilobytes has a dictionary or a search tree.
	larger := append(harness.Named(harness.EveryKind(110), "map-sorted-*", "map-packed-none"),
		harness.Recipe{Options: writer.Options{Layout: format.Packed}, Records: harness.Paths(200)})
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

// FuzzOpen opens and queries any bytes, with their checksums repaired.
func FuzzOpen(f *testing.F) {
	files := soundFiles(f)
	for i, file := range files {
		f.Add(uint8(i), uint8(i), file.data)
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
	for i := range files {
		f.Add(uint8(i), uint8(i), []byte{64, 0, 1})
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
