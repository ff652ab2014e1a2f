package container

import (
	"encoding/binary"
	"maps"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/keyhash"
)

// TableParams describes the perfect hash of a map or a locator.
type TableParams struct {
	Groups  uint64
	Buckets uint64 // in each group
	Slots   uint64 // in the combined array
	Runs    uint64 // entries in the runs section
}

// Lengths bounds the records of a map. Their headers are no wider than these bounds need.
type Lengths struct {
	MinKey, MaxKey     uint64
	MinValue, MaxValue uint64 // as stored
	Flagged            uint64 // 1 if headers have a bit for tombstones
}

// MapParams is the params section of a map.
type MapParams struct {
	Layout, Compression       uint64
	Keys, Tombstones, Records uint64
	KeyBytes, ValueBytes      uint64 // in all records, before compression
	CellLen                   uint64
	Lengths
	TableParams
}

// LinkParams gives the widths of the two fields by which a record in the packed layout borrows the
// beginning of an earlier key.
type LinkParams struct{ SharedBits, DistanceBits uint64 }

// PackedParams is the params section of a map in the packed layout.
type PackedParams struct {
	MapParams
	LinkParams
}

// IntMapParams is the params section of an intmap.
type IntMapParams struct {
	Keys, Base, KeyBits, LowBits, Seed, ValueBits uint64
}

// The sizes of an entry in the runs section, and how many records lie between two fences.
const (
	MapRunLen     = 16 // a hash and a record's offset
	LocatorRunLen = 24 // a hash and a digest
	FenceEvery    = 64
)

type params interface {
	MapParams | PackedParams | IntMapParams | keylessParams
}

// EncodeParams returns the bytes of a params section.
func EncodeParams[P params](p *P) []byte {
	b, _ := binary.Append(nil, le, p) // every P has a fixed size, so this cannot fail
	return b
}

// DecodeParams reads f's params section into p. It ignores any bytes after the fields it knows.
func DecodeParams[P params](f *File, p *P) error {
	if _, err := binary.Decode(f.Tail(Params), le, p); err != nil {
		return f.Corrupt(Params, 0, "the section is missing or too short")
	}
	return nil
}

// EncodeMetadata returns the bytes of a metadata section.
func EncodeMetadata(m map[string]string) (b []byte) {
	for _, name := range slices.Sorted(maps.Keys(m)) {
		b = le.AppendUint32(le.AppendUint32(b, uint32(len(name))), uint32(len(m[name])))
		b = append(append(b, name...), m[name]...)
	}
	return b
}

// RequiredPrefix begins the names of metadata without which a file would be misread.
const RequiredPrefix = "dovetail.required."

// IsRequired reports whether a name of metadata begins with RequiredPrefix.
func IsRequired(name string) bool { return strings.HasPrefix(name, RequiredPrefix) }

// MaxMetadata is the most bytes in a metadata section.
const MaxMetadata = 16 << 20

// ReadMetadata decodes f's metadata section.
func (f *File) ReadMetadata() (map[string]string, error) {
	s := f.Section(Metadata)
	if s.Len == 0 {
		s = f.Section(RequiredMetadata)
	}
	if s.Len > MaxMetadata {
		return nil, f.Corrupt(s.ID, 0, "the section is too long")
	}
	b, err := f.Bytes(s.Offset, s.Len)
	if err != nil {
		return nil, err
	}
	m := map[string]string{}
	for len(b) > 0 {
		if len(b) < 8 || uint64(le.Uint32(b))+uint64(le.Uint32(b[4:])) > uint64(len(b)-8) {
			return nil, f.Corrupt(s.ID, s.Len-uint64(len(b)), "an entry runs past the section's end")
		}
		value := 8 + le.Uint32(b)
		end := value + le.Uint32(b[4:])
		m[string(b[8:value])], b = string(b[value:end]), b[end:]
	}
	return m, nil
}

// hashSection returns the section that holds a hasher. A keyed one has a section of its own, so that
// a release which does not know it calls the file newer.
func hashSection(h *keyhash.Hasher) ID {
	if h.Keyed() {
		return KeyedHash
	}
	return Hash
}

// DecodeHasher reads f's hasher into h.
func DecodeHasher(f *File, h *keyhash.Hasher) error {
	id := Hash
	if f.Section(KeyedHash).Len > 0 {
		id = KeyedHash
	}
	if err := h.UnmarshalBinary(f.Tail(id)); err != nil {
		return f.Corrupt(id, 0, err.Error())
	}
	if hashSection(h) != id {
		return f.Corrupt(id, 0, "the section holds the other kind of hasher")
	}
	return nil
}
