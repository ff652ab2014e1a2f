// Package container is the file that all four kinds share: a header, sections under page
// checksums, a tail of small sections, a section table and a footer. spec/FORMAT.md gives the bytes.
package container

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
)

const (
	// PageLen is how many bytes one checksum covers.
	PageLen = 4096
	// Slack is how many bytes of the body follow any section in it. Loads may be wider than the
	// field that they are after, and need no special case at a section's end.
	Slack = 64

	magic    = "\x89DVT\r\n\x1a\n" // the transfers that damage files as text change these bytes
	endMagic = "\x89END"

	headerLen, entryLen, footerLen = 16, 24, 28
	sumLen                         = 4
	align                          = 64       // a cache line
	maxTail                        = 64 << 10 // bounds what opening reads and allocates

	required = 1 // the flag of a section that a reader must understand
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// pageSum starts from the page's number, so that a page in the wrong place fails, and from 1,
// so that no page of zeros is likely to match a checksum of zero.
func pageSum(page uint64, data []byte) uint32 {
	return crc32.Update(uint32(page+1), castagnoli, data)
}

func pagesIn(n uint64) uint64 { return (n + PageLen - 1) / PageLen }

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
	numIDs
)

var names = [numIDs]string{
	Params: "params", Hash: "hash", Checksums: "checksums", Metadata: "metadata", Records: "records",
	Fences: "fences", Groups: "groups", Moves: "moves", Slots: "slots", Cells: "cells", Runs: "runs",
	Dictionary: "dictionary", Blocks: "blocks", BlockEnds: "block-ends", Directory: "directory",
	Subtables: "subtables", Values: "values", Bloom: "bloom",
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
func (id ID) inTail() bool { return id == Params || id == Hash }

// Section is a range of the file. One that is not in the file has no offset and no length.
type Section struct {
	ID          ID
	Offset, Len uint64
}

// End returns the offset just past the section.
func (s Section) End() uint64 { return s.Offset + s.Len }

func appendEntry(b []byte, s Section) []byte {
	flags := uint32(required)
	if s.ID == Metadata {
		flags = 0
	}
	b = le.AppendUint32(le.AppendUint32(b, uint32(s.ID)), flags)
	return le.AppendUint64(le.AppendUint64(b, s.Offset), s.Len)
}

func parseEntry(b []byte) (s Section, isRequired bool) {
	return Section{ID(le.Uint32(b)), le.Uint64(b[8:]), le.Uint64(b[16:])}, le.Uint32(b[4:])&required != 0
}

type footer struct {
	fileLen  uint64
	digest   uint64 // of the checksums and the tail's sections, and so of all the contents
	sections uint32
	sum      uint32 // of the header, and all from the end of the checksums up to itself
}

func (f footer) append(b []byte) []byte {
	b = le.AppendUint32(le.AppendUint64(le.AppendUint64(b, f.fileLen), f.digest), f.sections)
	// The last word holds the checksum and the magic, so it differs between files and its last
	// byte is never zero: a mapping that still shows that word still shows this file, whole.
	return append(le.AppendUint32(b, f.sum), endMagic...)
}

func parseFooter(b []byte) (f footer, ok bool) {
	return footer{le.Uint64(b), le.Uint64(b[8:]), le.Uint32(b[16:]), le.Uint32(b[20:])}, string(b[24:]) == endMagic
}

func tailSum(header, tail []byte) uint32 {
	return crc32.Update(crc32.Checksum(header, castagnoli), castagnoli, tail[:len(tail)-sumLen-len(endMagic)])
}
