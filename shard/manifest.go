package shard

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/keyhash"
)

// MaxShards is the most shards in a folder. Each takes a mapping, of which Linux allows a process
// about 65,000.
const MaxShards = 4096

const (
	manifestName    = "dovetail.manifest"
	manifestVersion = 1
	manifestFirst   = "dovetail shards %d\n"
	checksumLine    = "checksum %016x\n"
	checksumLen     = len("checksum \n") + 16
	maxManifestLen  = 1 << 20 // in any version
	fileName        = "shard-%04d-of-%04d-%016x.idx"
)

// Manifest describes a build. It is all that a client needs to send a key to the right file.
type Manifest struct {
	Kind format.Kind
	// Build is a digest of the records and of the options that change the shards' bytes.
	Build       uint64
	Partitioner *Partitioner
}

// FileName returns the name of a shard's file in the folder. Package mmapidx can open it alone.
func (m Manifest) FileName(shard int) string { return m.id().fileName(shard) }

// buildID is what the names of a build's files have in common.
type buildID struct {
	shards int
	digest uint64
}

func (m Manifest) id() buildID { return buildID{m.Partitioner.Shards(), m.Build} }

func (b buildID) fileName(shard int) string { return fmt.Sprintf(fileName, shard, b.shards, b.digest) }

// parseFileName is the inverse of fileName.
func parseFileName(name string) (b buildID, shard int, ok bool) {
	_, err := fmt.Sscanf(name, fileName, &shard, &b.shards, &b.digest)
	return b, shard, err == nil && 0 <= shard && shard < b.shards && b.shards <= MaxShards && name == b.fileName(shard)
}

const manifestBody = manifestFirst + "kind %s\nshards %d\nscheme %s\nhash %x\nbuild %016x\n"

func (m Manifest) encode() []byte {
	p := m.Partitioner
	hasher, _ := p.Hasher().MarshalBinary() // cannot fail
	b := fmt.Appendf(nil, manifestBody, manifestVersion, m.Kind, p.Shards(), p.Scheme(), hasher, m.Build)
	return fmt.Appendf(b, checksumLine, xxhash.Sum64(b))
}

func damagedManifest(reason string) error {
	return &format.CorruptError{Section: "manifest", Reason: reason}
}

// decodeManifest accepts exactly what encode writes.
func decodeManifest(b []byte) (m Manifest, err error) {
	body := b[:max(len(b)-checksumLen, 0)]
	if string(b[len(body):]) != fmt.Sprintf(checksumLine, xxhash.Sum64(body)) {
		return m, damagedManifest("its checksum does not match")
	}
	var version, shards int
	if _, err := fmt.Sscanf(string(body), manifestFirst, &version); err == nil && version > manifestVersion {
		return m, fmt.Errorf("%w: the manifest has version %d, and this release reads %d", format.ErrVersion, version, manifestVersion)
	}
	var kindWord, schemeWord, hash []byte
	var scheme Scheme
	var hasher keyhash.Hasher
	_, err = fmt.Sscanf(string(body), manifestBody, &version, &kindWord, &shards, &schemeWord, &hash, &m.Build)
	if err == nil {
		err = errors.Join(m.Kind.UnmarshalText(kindWord), scheme.UnmarshalText(schemeWord), hasher.UnmarshalBinary(hash))
	}
	if err == nil {
		m.Partitioner, err = NewPartitioner(shards, scheme, &hasher)
	}
	if err != nil || shards > MaxShards || !bytes.Equal(b, m.encode()) {
		return Manifest{}, damagedManifest("its fields are malformed")
	}
	return m, nil
}

// ReadManifest returns the manifest of a folder of shards. It reads none of the shards.
func ReadManifest(dir string) (Manifest, error) {
	if info, err := os.Stat(dir); err != nil {
		return Manifest{}, err
	} else if !info.IsDir() {
		return Manifest{}, &fs.PathError{Op: "open", Path: dir, Err: errors.New("not a folder of shards")}
	}
	m, err := readManifest(dir)
	if errors.Is(err, fs.ErrNotExist) {
		err = explainNoManifest(dir)
	}
	return m, err
}

func readManifest(dir string) (Manifest, error) {
	path := filepath.Join(dir, manifestName)
	f, _, err := openRegular(path)
	if err != nil {
		return Manifest{}, err
	}
	defer f.Close()
	b, err := io.ReadAll(io.LimitReader(f, maxManifestLen+1))
	if err != nil {
		return Manifest{}, err
	}
	m, err := decodeManifest(b)
	if errors.Is(err, format.ErrCorrupt) {
		return m, fmt.Errorf("%s: %w; %s", path, err, howToPublish)
	} else if err != nil {
		return m, fmt.Errorf("%s: %w", path, err)
	}
	return m, nil
}

// openRegular refuses a named pipe, whose opening would wait for a writer.
func openRegular(path string) (f *os.File, size int64, err error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	} else if !info.Mode().IsRegular() {
		return nil, 0, &fs.PathError{Op: "open", Path: path, Err: errors.New("not a regular file")}
	}
	f, err = os.Open(path)
	return f, info.Size(), err
}

// label is what a shard says of itself in its metadata, which binds it to its place.
type label struct {
	Manifest
	shard int
}

func (l label) addTo(metadata map[string]string) {
	metadata[rules.ShardLabel], metadata[rules.ManifestLabel] = strconv.Itoa(l.shard), string(l.encode())
}

func labelIn(metadata map[string]string) (l label, ok bool) {
	var errs [2]error
	l.shard, errs[0] = strconv.Atoi(metadata[rules.ShardLabel])
	l.Manifest, errs[1] = decodeManifest([]byte(metadata[rules.ManifestLabel]))
	return l, errs == [2]error{}
}

// check returns an error unless the file at path, which has the given metadata, has this label.
func (l label) check(path string, metadata map[string]string) error {
	found, ok := labelIn(metadata)
	switch {
	case !ok:
		return incomplete(path, "it is an index, but not a shard: %s", l.howToRestore())
	case !bytes.Equal(found.encode(), l.encode()):
		return incomplete(path, "it is from another build (%016x, not %016x): %s", found.Build, l.Build, l.howToRestore())
	case found.shard != l.shard:
		return incomplete(path, "it holds shard %d, not shard %d: give each file its own name back, or build shard %[2]d again", found.shard, l.shard)
	}
	return nil
}

func (l label) howToRestore() string {
	return fmt.Sprintf("copy shard %d in, or build it again from the same input and options", l.shard)
}
