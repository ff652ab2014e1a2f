package reader

import (
	"io"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/keyhash"
)

// Info describes a file. Fields that do not fit its kind are zero.
type Info struct {
	Kind      format.Kind
	Version   int    // of the format
	Keys      uint64 // as Len counts them
	FileBytes int64
	ID        uint64          // a digest of the contents, equal for equal files
	Hasher    *keyhash.Hasher // nil for an intmap
	// Sections accounts for every byte, in order. Besides the sections proper it has "header",
	// "padding", "table" and "footer".
	Sections []Section

	// Of a map.
	Layout               format.Layout
	Compression          format.Compression
	Records              uint64 // every value and every tombstone
	Tombstones           uint64
	KeyBytes, ValueBytes uint64 // in all records, before compression
	CellBytes            int    // in the inline layout

	KeyBits   int // the width of the range of an intmap's keys
	ValueBits int // stored for each key of an intmap or a locator

	Compact bool // a locator or a filter is in the encoding that the writer's Compact option asks for

	// Of a locator.
	HasValues       bool
	FingerprintBits int
	Alpha           float64 // the share of the keys that are alone in their slot, as counted

	FalsePositiveRate float64 // that a filter was built for
}

// Section is a range of a file.
type Section struct {
	Name          string
	Offset, Bytes int64
}

// Info describes the file. It reads nothing.
func (f *file) Info() Info {
	info := f.info
	if info.Kind != format.IntMap {
		hasher := f.hasher
		info.Hasher = &hasher
	}
	f.f.Parts(func(name string, off, n uint64) {
		info.Sections = append(info.Sections, Section{name, int64(off), int64(n)})
	})
	return info
}

// Inspect describes a file of any kind. It reads only the file's two ends.
func Inspect(r io.ReaderAt, size int64) (Info, error) {
	f, err := container.OpenAt(r, size, 0, false)
	if err != nil {
		return Info{}, err
	}
	switch f.Kind {
	case format.Map:
		return describe[Map](f)
	case format.IntMap:
		return describe[IntMap](f)
	case format.Locator:
		return describe[Locator](f)
	}
	return describe[Filter](f)
}

func describe[T any, K kind[T]](f *container.File) (Info, error) {
	reader := K(new(T))
	if err := load(reader, f); err != nil {
		return Info{}, err
	}
	return reader.common().Info(), nil
}
