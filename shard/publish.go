package shard

import (
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// Publish writes the manifest for shards that were built elsewhere and copied into dir, and removes
// the build that they replace. A writer does this itself when it finds a folder complete.
//
// Besides its current build, the folder may have files of only one other, or only one other that is
// complete. Publish reads just the two ends of each shard. After an error the folder opens as it
// did before.
func Publish(dir string) error {
	return locked(context.Background(), dir, func() error { return publishFound(dir) })
}

func publishFound(dir string) error {
	s, err := surveyOf(dir)
	if err != nil {
		return err
	}
	f, err := s.choose(dir)
	if err != nil {
		return err
	} else if len(f.present) < f.shards {
		return s.explainMissing(dir, f)
	}
	path := filepath.Join(dir, f.fileName(0))
	metadata, err := readMetadata(path)
	if err != nil {
		return label{shard: 0}.advise(err)
	}
	first, ok := labelIn(metadata)
	if !ok || first.id() != f.buildID {
		return incomplete(path, "it is not a shard of the build in its name: copy shard 0 in again")
	}
	if err := checkFiles(dir, first.Manifest); err != nil {
		return err
	}
	return disk{}.commit(dir, first.Manifest, nil)
}

// checkFiles returns an error unless dir has every shard that m calls for.
func checkFiles(dir string, m Manifest) error {
	for shard := range m.Partitioner.Shards() {
		if err := (label{m, shard}).checkFile(dir); err != nil {
			return err
		}
	}
	return nil
}

// choose returns the build that Publish should make current.
func (s survey) choose(dir string) (*found, error) {
	current := new(found)
	if m, err := readManifest(dir); err == nil {
		current = s.find(m.id())
	}
	var whole, partial survey
	for _, f := range s {
		if f != current && len(f.present) == f.shards {
			whole = append(whole, f)
		} else if f != current {
			partial = append(partial, f)
		}
	}
	switch {
	case len(whole) > 1:
		return nil, fmt.Errorf("%s has all the shards of builds %016x and %016x: remove those of the one that you do not want",
			dir, whole[0].digest, whole[1].digest)
	case len(whole) == 1 && whole[0].newest.Before(current.oldest):
		// It may be the build that the current one replaced, which a killed process did not remove.
		return nil, fmt.Errorf("%s: the shards of build %016x are older than those of the current build, %016x: "+
			"remove those of the one that you do not want", dir, whole[0].digest, current.digest)
	case len(whole) == 1:
		return whole[0], nil
	case len(partial) > 0:
		return partial[0], nil
	case len(s) == 0:
		return nil, noShards(dir)
	}
	return current, nil
}

// commit makes a complete build current, and then removes the files of older ones. The shards that
// are not among synced may have been copied in, and so be in memory only. The caller holds the
// folder's lock, or two builds could each remove the other's shards.
func (d disk) commit(dir string, m Manifest, synced []int) error {
	for shard := range m.Partitioner.Shards() {
		if _, ok := slices.BinarySearch(synced, shard); !ok {
			if err := d.syncFile(filepath.Join(dir, m.FileName(shard))); err != nil {
				return err
			}
		}
	}
	if err := d.syncDir(dir); err != nil {
		return err
	}
	var replaced buildID
	if old, err := readManifest(dir); err == nil {
		replaced = old.id()
	}
	if err := d.writeFile(filepath.Join(dir, ManifestName), func(out io.Writer) error {
		_, err := out.Write(m.Bytes())
		return err
	}); err != nil {
		return err
	}
	sweep(dir, m.id(), replaced)
	return nil
}

// sweep removes the shards of the replaced build, and those of builds that were given up: the ones
// that have gained no shard since the current build began. Any other may still be under way.
// What cannot be removed does no harm, and the next build tries again.
func sweep(dir string, current, replaced buildID) {
	s, _ := surveyOf(dir)
	began := s.find(current).oldest
	for _, f := range s {
		if f.buildID == current || f.buildID != replaced && f.newest.After(began) {
			continue
		}
		for _, shard := range f.present {
			path := filepath.Join(dir, f.fileName(shard))
			if f.buildID == replaced || namesItself(path) {
				_ = os.Remove(path)
			}
		}
	}
}

// namesItself reports whether a file is a shard under its own name, and so is ours to remove.
func namesItself(path string) bool {
	metadata, err := readMetadata(path)
	l, ok := labelIn(metadata)
	return err == nil && ok && l.FileName(l.shard) == filepath.Base(path)
}
