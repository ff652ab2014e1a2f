package shard

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dovetail/dovetail/format"
)

// ErrIncomplete marks a folder that has no manifest, or a shard that is missing, under another's
// name or from another build. Such an error also matches [format.ErrCorrupt].
var ErrIncomplete = errors.New("incomplete set of shards")

type incompleteError struct{ path, reason string }

func (e *incompleteError) Error() string   { return e.path + ": " + e.reason }
func (e *incompleteError) Unwrap() []error { return []error{ErrIncomplete, format.ErrCorrupt} }

func incomplete(path, reason string, args ...any) error {
	return &incompleteError{path, fmt.Sprintf(reason, args...)}
}

const (
	howToPublish = "to write the manifest, run idxtool publish on the folder, or call shard.Publish"
	howToMatch   = "every shard must be built from the same input and options"
)

// found is the files of one build in a folder, going by their names.
type found struct {
	buildID
	present        []int // in order
	oldest, newest time.Time
}

// survey is the builds that have files in a folder, the most recently written first.
type survey []*found

func surveyOf(dir string) (survey, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var s survey
	for _, entry := range entries {
		id, shard, ok := parseFileName(entry.Name())
		if !ok {
			continue
		}
		info, err := entry.Info()
		if errors.Is(err, fs.ErrNotExist) {
			continue // another process has swept it
		} else if err != nil {
			return nil, err
		}
		f, written := s.find(id), info.ModTime()
		if len(f.present) == 0 {
			s, f.oldest, f.newest = append(s, f), written, written
		}
		f.present = append(f.present, shard)
		if written.Before(f.oldest) {
			f.oldest = written
		} else if written.After(f.newest) {
			f.newest = written
		}
	}
	slices.SortStableFunc(s, func(a, b *found) int { return b.newest.Compare(a.newest) })
	return s, nil
}

func (s survey) find(id buildID) *found {
	if i := slices.IndexFunc(s, func(f *found) bool { return f.buildID == id }); i >= 0 {
		return s[i]
	}
	return &found{buildID: id}
}

// current returns the build that the manifest of dir names or, if it has no file there, the one
// that was written last.
func (s survey) current(dir string) *found {
	if m, err := readManifest(dir); err == nil && len(s.find(m.id()).present) > 0 {
		return s.find(m.id())
	} else if len(s) > 0 {
		return s[0]
	}
	return new(found)
}

func (f *found) missing() (shards []int) {
	for shard := range f.shards {
		if _, ok := slices.BinarySearch(f.present, shard); !ok {
			shards = append(shards, shard)
		}
	}
	return shards
}

// explainMissing returns the error for a build that lacks some files.
func (s survey) explainMissing(dir string, f *found) error {
	const shown = 8
	missing := f.missing()
	var numbers []string
	for _, shard := range missing[:min(len(missing), shown)] {
		numbers = append(numbers, strconv.Itoa(shard))
	}
	if len(missing) > shown {
		numbers = append(numbers, fmt.Sprintf("and %d more", len(missing)-shown))
	}
	reason := fmt.Sprintf("shards %s of %d are missing: copy them in, or build them", strings.Join(numbers, ", "), f.shards)
	if len(missing) == 1 {
		reason = fmt.Sprintf("shard %d of %d is missing (%s): copy it in, or build it", missing[0], f.shards, f.fileName(missing[0]))
	}
	for _, other := range s {
		if i := slices.IndexFunc(other.present, func(shard int) bool { return slices.Contains(missing, shard) }); i >= 0 {
			return incomplete(dir, "%s; %s is from another build, and %s", reason, other.fileName(other.present[i]), howToMatch)
		}
	}
	return incomplete(dir, "%s from the same input and options", reason)
}

func explainNoManifest(dir string) error {
	s, err := surveyOf(dir)
	if err != nil {
		return err
	} else if len(s) == 0 {
		return noShards(dir)
	}
	best := slices.MinFunc(s, func(a, b *found) int { return cmp.Compare(a.shards-len(a.present), b.shards-len(b.present)) })
	if len(best.present) < best.shards {
		return s.explainMissing(dir, best)
	}
	return incomplete(dir, "all of the shards are here, but %s is missing: %s", ManifestName, howToPublish)
}

func noShards(dir string) error {
	return incomplete(dir, "the folder has no shards: name an index file, or a folder that shards were built into")
}
