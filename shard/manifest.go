package shard

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/keyhash"
)

// MaxShards is the most shards in a folder. Each takes a mapping, of which Linux allows a process
// about 65,000.
const MaxShards = 4096

// ManifestName is the name of the file that says which build of a folder is current.
const ManifestName = "dovetail.manifest"

const (
	firstVersion   = 1
	keyedVersion   = 2 // the same, for a keyed partition, whose hash the first release would call damaged
	manifestFirst  = "dovetail shards %d\n"
	checksumLine   = "checksum %016x\n"
	checksumLen    = len("checksum \n") + 16
	maxManifestLen = 1 << 20 // in any version
	fileName       = "shard-%04d-of-%04d-%016x.idx"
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

// checkKind returns an error, about the given path, unless the build is of the given kind.
func (m Manifest) checkKind(path string, kind format.Kind) error {
	if m.Kind != kind {
		return fmt.Errorf("%s: %w: the shards' kind is %v, but they were opened as %v", path, format.ErrKind, m.Kind, kind)
	}
	return nil
}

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

// Bytes returns the contents of the manifest's file.
func (m Manifest) Bytes() []byte {
	p := m.Partitioner
	hasher, _ := p.Hasher().MarshalBinary() // cannot fail
	version := firstVersion
	if p.hasher.Keyed() {
		version = keyedVersion
	}
	b := fmt.Appendf(nil, manifestBody, version, m.Kind, p.Shards(), p.Scheme(), hasher, m.Build)
	return fmt.Appendf(b, checksumLine, xxhash.Sum64(b))
}

func damagedManifest(reason string) error {
	return &format.CorruptError{Section: "manifest", Reason: reason}
}

// ParseManifest accepts exactly what [Manifest.Bytes] returns. Its errors match [format.ErrCorrupt]
// or [format.ErrVersion].
func ParseManifest(b []byte) (m Manifest, err error) {
	body := b[:max(len(b)-checksumLen, 0)]
	if string(b[len(body):]) != fmt.Sprintf(checksumLine, xxhash.Sum64(body)) {
		return m, damagedManifest("its checksum does not match")
	}
	var version, shards int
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
	switch {
	case err == nil && shards <= MaxShards && bytes.Equal(b, m.Bytes()):
		return m, nil
	case version > firstVersion:
		return Manifest{}, fmt.Errorf("%w: the manifest has version %d, in a form that this release does not read", format.ErrVersion, version)
	}
	return Manifest{}, damagedManifest("its fields are malformed")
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
	path := filepath.Join(dir, ManifestName)
	f, size, err := openRegular(path)
	if err != nil {
		return Manifest{}, err
	}
	defer f.Close()
	return readManifestFile(path, f, size)
}

// ReadManifestAt is [ReadManifest] for the folder that open reaches. It opens one file, and reads it once.
func ReadManifestAt(open Opener) (Manifest, error) {
	r, size, err := open(ManifestName)
	if err != nil {
		return Manifest{}, err
	}
	defer closerOf(r)() //nolint:errcheck // it is only read
	return readManifestFile(ManifestName, r, size)
}

func readManifestFile(path string, r io.ReaderAt, size int64) (Manifest, error) {
	b := make([]byte, min(max(size, 0), maxManifestLen+1))
	n, err := r.ReadAt(b, 0)
	if b = b[:n]; err != nil && !errors.Is(err, io.EOF) {
		return Manifest{}, err
	}
	m, err := ParseManifest(b)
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
