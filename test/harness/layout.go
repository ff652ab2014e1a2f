package harness

import (
	"encoding/binary"
	"hash/crc32"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/internal/container"
)

// The sizes of a file's fixed parts.
const (
	HeaderLen = 16
	EntryLen  = 24
	FooterLen = 28
	PageLen   = container.PageLen
)

var (
	le         = binary.LittleEndian
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// Entry is a row of the section table.
type Entry struct {
	ID          container.ID
	Flags       uint32
	Offset, Len uint64
}

// Entries returns the rows of a file's section table and their offset, or none if there is no room.
func Entries(data []byte) (entries []Entry, at int) {
	if len(data) < HeaderLen+FooterLen {
		return nil, 0
	}
	n := uint64(le.Uint32(data[len(data)-12:]))
	if n*EntryLen > uint64(len(data)-HeaderLen-FooterLen) {
		return nil, 0
	}
	entries, at = make([]Entry, n), len(data)-FooterLen-int(n)*EntryLen
	_, _ = binary.Decode(data[at:], le, entries) // there is room
	return entries, at
}

// PutEntries overwrites rows of a section table.
func PutEntries(table []byte, entries []Entry) {
	if _, err := binary.Encode(table, le, entries); err != nil {
		panic(err)
	}
}

// PageSum returns the bytes of a page's checksum.
func PageSum(page uint64, data []byte) []byte {
	return le.AppendUint32(nil, crc32.Update(uint32(page+1), castagnoli, data))
}

// SealTail sets the file's length and the footer's checksum in tail, which is all that follows the
// page checksums.
func SealTail(header, tail []byte, fileLen uint64) {
	le.PutUint64(tail[len(tail)-FooterLen:], fileLen)
	sum := crc32.Update(crc32.Checksum(header[:HeaderLen], castagnoli), castagnoli, tail[:len(tail)-8])
	le.PutUint32(tail[len(tail)-8:], sum)
}

// PutDigest sets the digest in the footer that tail ends with.
func PutDigest(tail, sums []byte, section func(container.ID) []byte) {
	digested := slices.Concat(sums, section(container.Params), section(container.Hash), section(container.KeyedHash))
	le.PutUint64(tail[len(tail)-20:], xxhash.Sum64(digested))
}

// Repair makes every checksum in data right, as far as its section table shows where they are.
func Repair(data []byte) {
	entries, tableAt := Entries(data)
	entries = slices.DeleteFunc(entries, func(e Entry) bool { return e.Offset > uint64(tableAt) || e.Len > uint64(tableAt)-e.Offset })
	find := func(id container.ID) (e Entry) {
		if i := slices.IndexFunc(entries, func(e Entry) bool { return e.ID == id }); i >= 0 {
			e = entries[i]
		}
		return e
	}
	section := func(id container.ID) []byte { return data[find(id).Offset:][:find(id).Len] }
	sums, body := section(container.Checksums), data[:find(container.Checksums).Offset]
	if len(body) == 0 {
		return
	}
	for page := 0; page*PageLen < len(body) && 4*page < len(sums); page++ {
		copy(sums[4*page:], PageSum(uint64(page), body[page*PageLen:min((page+1)*PageLen, len(body))]))
	}
	PutDigest(data, sums, section)
	SealTail(data, data[len(body)+len(sums):], uint64(len(data)))
}

// Section is a section with its bytes.
type Section struct {
	ID    container.ID
	Flags uint32
	Data  []byte
}

// Layout is a file taken apart.
type Layout struct {
	Header     []byte
	Body, Tail []Section // before and after the checksums
	BodyLen    int       // the least: Join pads the body up to it
}

// Split takes a copy of a sound file apart.
func Split(data []byte) *Layout {
	l := &Layout{Header: slices.Clone(data[:HeaderLen])}
	entries, _ := Entries(data)
	list := &l.Body
	for _, e := range entries {
		if e.ID == container.Checksums {
			list, l.BodyLen = &l.Tail, int(e.Offset)
		} else {
			*list = append(*list, Section{e.ID, e.Flags, slices.Clone(data[e.Offset:][:e.Len])})
		}
	}
	return l
}

// Section returns the section with an ID, or nil.
func (l *Layout) Section(id container.ID) *Section {
	for _, list := range [][]Section{l.Body, l.Tail} {
		if i := slices.IndexFunc(list, func(s Section) bool { return s.ID == id }); i >= 0 {
			return &list[i]
		}
	}
	return nil
}

// Bytes returns the bytes of the section with an ID, or none.
func (l *Layout) Bytes(id container.ID) []byte {
	if s := l.Section(id); s != nil {
		return s.Data
	}
	return nil
}

// Join returns the file, with right offsets and checksums.
func (l *Layout) Join() []byte {
	data := slices.Clone(l.Header)
	var entries []Entry
	add := func(s Section, slack, align int) {
		data = append(data, make([]byte, slack+-len(data)&(align-1))...)
		entries = append(entries, Entry{s.ID, s.Flags, uint64(len(data)), uint64(len(s.Data))})
		data = append(data, s.Data...)
	}
	for _, s := range l.Body {
		add(s, 0, 64)
	}
	data = append(data, make([]byte, max(0, l.BodyLen-container.Slack-len(data)))...)
	pages := (len(data) + container.Slack + -len(data)&7 + PageLen - 1) / PageLen
	add(Section{container.Checksums, 1, make([]byte, 4*pages)}, container.Slack, 8)
	for _, s := range l.Tail {
		add(s, 0, 1)
	}
	data, _ = binary.Append(data, le, entries) // an Entry has a fixed size
	data = le.AppendUint32(append(data, make([]byte, 16)...), uint32(len(entries)))
	data = append(data, "\x00\x00\x00\x00\x89END"...)
	Repair(data)
	return slices.Clip(data)
}
