package container

import "fmt"

// ID says what a section is for.
type ID uint32

// The sections of version 1.
const (
	Params ID = iota + 1
	Hash
	Checksums
	Metadata
	Records
	Fences
	Groups
	Moves
	Slots
	Cells
	Runs
	Dictionary
	Blocks
	BlockEnds
	Directory
	Subtables
	Values
	Bloom
	KeyedHash
	Heads
	Seals
	Drops
	Holes
	Fuse
	RequiredMetadata
	numIDs
)

var names = [numIDs]string{
	Params: "params", Hash: "hash", Checksums: "checksums", Metadata: "metadata", Records: "records",
	Fences: "fences", Groups: "groups", Moves: "moves", Slots: "slots", Cells: "cells", Runs: "runs",
	Dictionary: "dictionary", Blocks: "blocks", BlockEnds: "block-ends", Directory: "directory",
	Subtables: "subtables", Values: "values", Bloom: "bloom", KeyedHash: "keyed-hash", Heads: "heads", Seals: "seals",
	Drops: "drops", Holes: "holes", Fuse: "fuse", RequiredMetadata: "required-metadata",
}

func (id ID) known() bool { return id > 0 && id < numIDs }

// String returns the section's name.
func (id ID) String() string {
	if id.known() {
		return names[id]
	}
	return fmt.Sprintf("unknown-%d", uint32(id))
}

// inTail reports whether the section is one that opening reads, under the footer's checksum.
func (id ID) inTail() bool { return id == Params || id == Hash || id == KeyedHash }

// optional reports whether a reader that does not know the section may skip it.
func (id ID) optional() bool { return id == Metadata || id == Heads || id == Seals }

// Section is a range of the file. One that is not in the file has no offset and no length.
type Section struct {
	ID          ID
	Offset, Len uint64
}

// End returns the offset just past the section.
func (s Section) End() uint64 { return s.Offset + s.Len }

func appendEntry(b []byte, s Section) []byte {
	flags := uint32(required)
	if s.ID.optional() {
		flags = 0
	}
	b = le.AppendUint32(le.AppendUint32(b, uint32(s.ID)), flags)
	return le.AppendUint64(le.AppendUint64(b, s.Offset), s.Len)
}

func parseEntry(b []byte) (s Section, isRequired bool) {
	return Section{ID(le.Uint32(b)), le.Uint64(b[8:]), le.Uint64(b[16:])}, le.Uint32(b[4:])&required != 0
}
