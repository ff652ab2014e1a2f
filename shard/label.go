package shard

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/rules"
)

// label is what a shard says of itself in its metadata, which binds it to its place.
type label struct {
	Manifest
	shard int
}

func (l label) addTo(metadata map[string]string) {
	metadata[rules.ShardLabel], metadata[rules.ManifestLabel] = strconv.Itoa(l.shard), string(l.Bytes())
}

func labelIn(metadata map[string]string) (l label, ok bool) {
	var errs [2]error
	l.shard, errs[0] = strconv.Atoi(metadata[rules.ShardLabel])
	l.Manifest, errs[1] = ParseManifest([]byte(metadata[rules.ManifestLabel]))
	return l, errs == [2]error{}
}

// check returns an error unless the file at path, which has the given metadata, has this label.
func (l label) check(path string, metadata map[string]string) error {
	found, ok := labelIn(metadata)
	switch {
	case !ok:
		return incomplete(path, "it is an index, but not a shard: %s", l.howToRestore())
	case !bytes.Equal(found.Bytes(), l.Bytes()):
		return incomplete(path, "it is from another build (%016x, not %016x): %s", found.Build, l.Build, l.howToRestore())
	case found.shard != l.shard:
		return incomplete(path, "it holds shard %d, not shard %d: give each file its own name back, or build shard %[2]d again", found.shard, l.shard)
	}
	return nil
}

func (l label) howToRestore() string {
	return fmt.Sprintf("copy shard %d in, or build it again from the same input and options", l.shard)
}

// checkOpen is check for a file that is open.
func (l label) checkOpen(path string, file anyFile) error {
	metadata, err := file.Metadata()
	if err != nil {
		return l.advise(&shardError{l.FileName(l.shard), err})
	}
	return l.check(path, metadata)
}

// readMetadata returns the metadata of an index of any kind, whose two ends must be sound.
func readMetadata(path string) (metadata map[string]string, err error) {
	file, size, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	f, err := container.OpenAt(file, size, 0, false)
	if err == nil {
		metadata, err = f.ReadMetadata()
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return metadata, nil
}

// checkFile returns an error unless the folder has the shard that l describes.
func (l label) checkFile(dir string) error {
	path := filepath.Join(dir, l.FileName(l.shard))
	metadata, err := readMetadata(path)
	if err != nil {
		return l.advise(err)
	}
	return l.check(path, metadata)
}

// advise adds the remedy to an error that says a shard is damaged.
func (l label) advise(err error) error {
	if errors.Is(err, format.ErrCorrupt) {
		return fmt.Errorf("%w; %s", err, l.howToRestore())
	}
	return err
}
