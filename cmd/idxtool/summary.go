package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"

	"github.com/dovetail/dovetail/cmd/idxtool/anyindex"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/analysis"
	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

// summary is what was written.
type summary struct {
	shard.Outcome
	total reader.Info
}

func (s *summary) addUp() error {
	total := &s.total
	for _, file := range s.Paths {
		info, err := anyindex.Inspect(file)
		if err != nil {
			return err
		}
		total.Keys, total.Records, total.Tombstones = total.Keys+info.Keys, total.Records+info.Records, total.Tombstones+info.Tombstones
		total.Kind, total.FileBytes, total.Hasher = info.Kind, total.FileBytes+info.FileBytes, info.Hasher
	}
	return nil
}

// printSummary prints one line about what was written.
func (a *app) printSummary(f *outputFlags, s summary, took time.Duration) {
	total := s.total
	parts, path := contents(total), f.path
	switch {
	case f.toStdout:
		path = stdoutName
	case f.Only != nil:
		path = filepath.Join(path, filepath.Base(s.Paths[0]))
	case f.shards > 0:
		parts = append(parts, display.Count(uint64(f.shards), "shard"))
	}
	if parts = append(parts, display.Size(total.FileBytes)); total.Keys > 0 {
		parts = append(parts, display.PerKey(total.FileBytes, total.Keys))
	}
	parts = append(parts, describeHash(total.Hasher), display.Duration(took))
	a.progress.Stop()
	fmt.Fprintf(a.stderr, "%s: %s\n", display.Escape(path), strings.Join(parts, ", "))
	switch {
	case passesLookalikes(total):
		a.notef("a %v stores no keys, so an absent key with the length and the learned bytes of a stored one always passes", total.Kind)
	case f.Hash == writer.HashLearned && total.Keys > 0 && !total.Hasher.Learned():
		a.notef("no few bytes were shown to tell these keys apart, so whole keys are hashed; idxtool analyze plots their entropy")
	}
}

// passesLookalikes reports whether an index never looks at a key beyond its learned bytes.
func passesLookalikes(info reader.Info) bool {
	return (info.Kind == format.Locator || info.Kind == format.Filter) && info.Hasher.Learned()
}

// contents counts what an index holds.
func contents(info reader.Info) []string {
	parts := []string{display.Count(info.Keys, "key")}
	if values := info.Records - info.Tombstones; values > info.Keys {
		parts = append(parts, display.Count(values, "value"))
	}
	if info.Tombstones > 0 {
		parts = append(parts, display.Count(info.Tombstones, "tombstone"))
	}
	return parts
}

func describeHash(h *keyhash.Hasher) string {
	switch {
	case h == nil:
		return "integer keys need no hash"
	case h.Keyed():
		return "keyed hash (SipHash-2-4) of whole keys"
	case !h.Learned():
		return "full hash"
	}
	var spans []string
	for _, w := range h.Windows() {
		spans = append(spans, analysis.Span(w))
	}
	return "learned hash of bytes " + display.List(spans)
}
