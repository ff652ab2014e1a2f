package naive

import (
	"hash/crc32"
	"slices"

	"github.com/cespare/xxhash/v2"
)

var (
	kindNames = []string{"map", "intmap", "locator", "filter"}

	// sectionNames begins with id 1.
	sectionNames = []string{
		"params", "hash", "checksums", "metadata", "records", "fences", "groups", "moves", "slots",
		"cells", "runs", "dictionary", "blocks", "block-ends", "directory", "subtables", "values", "bloom",
		"keyed-hash", "heads", "seals", "drops", "holes", "fuse", "required-metadata",
	}

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

const (
	headerSize = 16
	footerSize = 28
	entrySize  = 24
	pageSize   = 4096
)

// A file is a container whose checksums have all passed.
type file struct {
	kind     string
	sections map[string][]byte
}

func openFile(data []byte) file {
	need(len(data) >= headerSize && string(data[:8]) == "\x89DVT\r\n\x1a\n", "the header's magic")
	need(u32(data, 8) != 0, "a version above 0")
	known(u32(data, 8) == 1, "version")

	footerAt := length(data) - footerSize
	footer := cut(data, footerAt, footerSize)
	need(string(footer[24:]) == "\x89END", "the footer's magic")
	need(u64(footer, 0) == length(data), "the footer to give the file's length")

	tableAt := footerAt - entrySize*u32(footer, 16)
	entries := cut(data, tableAt, footerAt-tableAt)
	sections, bodyLen, unknownRequired := readSections(data[:tableAt], entries)

	tail := data[bodyLen+length(sections["checksums"]):]
	need(len(tail) <= 65536, "a tail of at most 65,536 bytes")
	sum := crc32.Checksum(slices.Concat(data[:headerSize], tail[:len(tail)-8]), castagnoli)
	need(uint64(sum) == u32(footer, 20), "the footer's checksum to pass")
	known(u32(data, 12) < uint64(len(kindNames)), "kind")
	known(!unknownRequired, "required section")

	f := file{kindNames[u32(data, 12)], sections}
	f.checkPages(data[:bodyLen])
	digest := xxhash.Sum64(slices.Concat(sections["checksums"], sections["params"], sections["hash"], sections["keyed-hash"]))
	need(digest == u64(footer, 8), "the digest to match")
	f.checkSeals()
	return f
}

// readSections cuts data, which ends at the section table, into sections.
func readSections(data, entries []byte) (sections map[string][]byte, bodyLen uint64, unknownRequired bool) {
	sections = map[string][]byte{}
	end := uint64(headerSize)
	for entry := range slices.Chunk(entries, entrySize) {
		id, flags, at, n := u32(entry, 0), u32(entry, 4), u64(entry, 8), u64(entry, 16)
		section := cut(data, at, n)
		need(at >= end, "sections in file order, with no overlap")
		padding := at - end
		end = at + n
		if id == 0 || id > uint64(len(sectionNames)) {
			unknownRequired = unknownRequired || flags&1 == 1
			continue
		}
		name := sectionNames[id-1]
		need(sections[name] == nil, name+" only once")
		inTail := sections["checksums"] != nil
		need(inTail == (name == "params" || name == "hash" || name == "keyed-hash"), name+" on its own side of checksums")
		if name == "checksums" {
			need(padding >= 64, "64 bytes of padding before checksums")
			bodyLen = at
		}
		if name == "seals" {
			need(n >= 40 && n%8 == 0 && (n-32)/8 <= at>>22, "seals of whole sheets that cover earlier pages")
		}
		sections[name] = section
	}
	need(sections["checksums"] != nil, "a checksums section")
	return sections, bodyLen, unknownRequired
}

func (f file) checkPages(body []byte) {
	sums := f.sized("checksums", 4*((length(body)+pageSize-1)/pageSize))
	p := uint64(0)
	for page := range slices.Chunk(body, pageSize) {
		need(uint64(crc32.Update(uint32(p+1), castagnoli, page)) == u32(sums, 4*p), "each page's checksum to pass")
		p++
	}
}

// sized returns a section that must have n bytes.
func (f file) sized(name string, n uint64) []byte {
	need(length(f.sections[name]) == n, name+" to have the length that is called for")
	return f.sections[name]
}

// params fills fields from the start of the params section.
func (f file) params(fields ...*uint64) {
	for i, field := range fields {
		*field = u64(f.sections["params"], 8*uint64(i))
	}
}

func (f file) metadata() map[string]string {
	entries := map[string]string{}
	rest := f.sections["metadata"]
	if len(rest) == 0 {
		rest = f.sections["required-metadata"]
	}
	for len(rest) > 0 {
		nameLen, valueLen := u32(rest, 0), u32(rest, 4)
		entries[string(cut(rest, 8, nameLen))] = string(cut(rest, 8+nameLen, valueLen))
		rest = rest[8+nameLen+valueLen:]
	}
	return entries
}
