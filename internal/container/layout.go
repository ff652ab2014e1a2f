// Package container is the file that all four kinds share: a header, sections under page
// checksums, a tail of small sections, a section table and a footer. spec/FORMAT.md gives the bytes.
package container

import (
	"encoding/binary"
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
	sumsInPage                     = PageLen / sumLen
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
