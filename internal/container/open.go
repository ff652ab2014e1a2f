package container

import (
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/raw"
)

// File is an open file, in memory or behind an [io.ReaderAt]. It is safe for concurrent use.
type File struct {
	// Mem is the whole file, if it is in memory. A caller that reads it directly must first
	// make sure of its pages, with Ready or Passed.
	Mem raw.Mem
	pages

	Kind   format.Kind
	Size   uint64
	Digest uint64
	// ReadAhead, if set, is told which bytes a scan of memory will read next.
	ReadAhead func(off, n int64)

	data     []byte
	r        io.ReaderAt
	cache    *shelf   // set if r is
	local    *os.File // what r reads, if it is known to be a file on this machine
	pager    *Pager   // nil unless data is a Local's mapping
	distant  bool
	unsummed bool
	sections []Section // in file order, with those that this release does not know
	known    [numIDs]Section
	body     uint64 // the length of all that the page checksums cover
	tail     []byte // from the end of the checksums to the end of the file
	tableAt  uint64

	seals  seals
	chill  chill
	trails trails
}

// Open opens a file that is in memory.
func Open(data []byte, skipChecksums bool) (*File, error) {
	f := &File{Size: uint64(len(data)), data: data, unsummed: skipChecksums}
	if err := f.parse(); err != nil {
		return nil, err
	}
	f.adopt(data)
	return f, nil
}

// adopt has all later reads go to the file's bytes in memory.
func (f *File) adopt(data []byte) {
	f.Mem, f.data, f.r, f.local, f.cache = raw.Of(data), data, nil, nil, nil
	f.startPages(pagesIn(f.body), f.unsummed)
}

// OpenAt opens a file of the given size that r reads, with a cache of at most cacheSize bytes.
func OpenAt(r io.ReaderAt, size, cacheSize int64, skipChecksums bool) (*File, error) {
	return OpenCached(r, size, NewCache(cacheSize), skipChecksums)
}

// OpenCached is OpenAt with a cache that other files may share.
func OpenCached(r io.ReaderAt, size int64, cache *Cache, skipChecksums bool) (*File, error) {
	if size < 0 {
		return nil, fmt.Errorf("the size of an index cannot be %d", size)
	}
	f := &File{Size: uint64(size), r: r, cache: cache.newShelf(), unsummed: skipChecksums}
	if f.learnSource(); f.local != nil && f.pager == nil && !skipChecksums {
		f.seals.changed = raw.ChangeTime(f.local)
	}
	if err := f.parse(); err != nil {
		return nil, err
	}
	if f.local != nil {
		f.chill.advice.add(onTrial)
	}
	if f.pager != nil {
		f.adopt(f.pager.data)
	} else {
		f.sealIfFresh()
	}
	return f, nil
}

// InMemory reports whether Mem can be used.
func (f *File) InMemory() bool { return f.r == nil }

// read returns bytes of the file with no check of their checksums: in place, or in *buf.
func (f *File) read(off, n uint64, buf *[]byte) ([]byte, error) {
	if f.r == nil {
		return f.data[off : off+n : off+n], nil
	}
	if n != uint64(int(n)) || int(n) < 0 {
		return nil, fmt.Errorf("%d bytes at offset %d do not fit in this machine's memory", n, off)
	}
	*buf = slices.Grow((*buf)[:0], int(n))[:n]
	began := time.Now()
	got, err := f.r.ReadAt(*buf, int64(off))
	f.noteRead(n, time.Since(began))
	f.cache.reads.Add(1)
	f.cache.bytesRead.Add(uint64(got))
	switch {
	case got == len(*buf) && (err == nil || errors.Is(err, io.EOF)):
		return *buf, nil
	case err == nil, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		reason := fmt.Sprintf("short read, %d bytes of %d: the file is truncated", got, n)
		return nil, fmt.Errorf("%w: %w", f.corruptAt(off, 1, reason), io.ErrUnexpectedEOF)
	}
	return nil, fmt.Errorf("cannot read %d bytes at offset %d: %w", n, off, err)
}

func corrupt(part string, off uint64, reason string) error {
	return &format.CorruptError{Section: part, Offset: int64(off), Reason: reason}
}

func (f *File) parse() error {
	header, err := f.parseHeader()
	if err != nil {
		return err
	}
	// One read is enough for any tail that this release writes.
	if err := f.readTail(min(f.Size, 1024)); err != nil {
		return err
	}
	footerAt := f.Size - footerLen
	foot, ok := parseFooter(f.tail[len(f.tail)-footerLen:])
	switch {
	case !ok:
		return corrupt("footer", footerAt, "there is no footer: the file is truncated, or its end is damaged")
	case foot.fileLen != f.Size:
		return corrupt("footer", footerAt, fmt.Sprintf("the file has %d bytes, but was written with %d", f.Size, foot.fileLen))
	case uint64(foot.sections)*entryLen > min(footerAt-headerLen, maxTail-footerLen):
		return corrupt("footer", footerAt, fmt.Sprintf("there is no room for %d sections", foot.sections))
	}
	f.Digest, f.tableAt = foot.digest, footerAt-uint64(foot.sections)*entryLen
	unknown, err := f.parseTable()
	if err != nil {
		return err
	}
	if tailSum(header, f.tail) != foot.sum {
		return corrupt("header, params, hash, table or footer", f.known[Checksums].End(), "the footer's checksum does not match")
	}
	// Only now that the checksum has passed is something unknown a sign of a newer file.
	kind := le.Uint32(header[12:])
	if kind > uint32(format.Filter) {
		return fmt.Errorf("%w: it is of kind %d, which this release does not know; upgrade to read it", format.ErrVersion, kind)
	}
	if f.Kind = format.Kind(kind); unknown != nil {
		return fmt.Errorf("%w: it needs section %d, which this release does not know; upgrade to read it", format.ErrVersion, uint32(unknown.ID))
	}
	return nil
}

func (f *File) parseHeader() ([]byte, error) {
	if f.Size == 0 {
		return nil, corrupt("header", 0, "the file is empty")
	}
	header, err := f.read(0, min(f.Size, headerLen), new([]byte))
	if err != nil {
		return nil, err
	}
	if n := min(len(header), len(magic)); string(header[:n]) != magic[:n] {
		return nil, corrupt("header", 0, fmt.Sprintf("not a Dovetail index: it begins with %q", header[:n]))
	}
	if len(header) == headerLen {
		if version := le.Uint32(header[8:]); version > format.Version {
			return nil, fmt.Errorf("%w: it has format version %d, and this release reads up to %d; upgrade to read it",
				format.ErrVersion, version, format.Version)
		} else if version == 0 {
			return nil, corrupt("header", 8, "there is no format version 0")
		}
	}
	if f.Size < headerLen+footerLen {
		return nil, corrupt("footer", f.Size, "the file is truncated")
	}
	if f.Size > format.MaxFileSize {
		return nil, corrupt("footer", f.Size, "the file is larger than the format allows")
	}
	return header, nil
}

// readTail makes f.tail a private copy of the file's last n bytes.
func (f *File) readTail(n uint64) error {
	if have := uint64(len(f.tail)); n <= have {
		f.tail = f.tail[have-n:]
		return nil
	}
	tail, err := f.read(f.Size-n, n, new([]byte))
	f.tail = slices.Clone(tail)
	return err
}

// parseTable reads the section table and the tail. It returns a required section that it does not know.
func (f *File) parseTable() (unknown *Section, err error) {
	if uint64(len(f.tail)) < f.Size-f.tableAt {
		if err := f.readTail(f.Size - f.tableAt); err != nil {
			return nil, err
		}
	}
	end := uint64(headerLen)
	f.sections = make([]Section, 0, (f.Size-footerLen-f.tableAt)/entryLen)
	for at := f.tableAt; at < f.Size-footerLen; at += entryLen {
		s, isRequired := parseEntry(f.tail[uint64(len(f.tail))-(f.Size-at):])
		afterBody := f.body != 0
		switch {
		case s.Offset < end || s.Offset > f.tableAt || s.Len > f.tableAt-s.Offset:
			return nil, corrupt("table", at, fmt.Sprintf("section %v overlaps another, or lies outside the file", s.ID))
		case s.ID.known() && (f.known[s.ID].Offset != 0 || s.ID.inTail() != afterBody):
			return nil, corrupt("table", at, fmt.Sprintf("section %v is repeated or out of place", s.ID))
		case s.ID == Checksums && (s.Offset < end+Slack || s.Len != pagesIn(s.Offset)*sumLen || f.Size-s.End() > maxTail):
			return nil, corrupt("table", at, "the checksums do not fit the file")
		case s.ID == Checksums:
			f.body = s.Offset
		}
		f.sections, end = append(f.sections, s), s.End()
		if s.ID.known() {
			f.known[s.ID] = s
		} else if isRequired {
			unknown = &f.sections[len(f.sections)-1]
		}
	}
	if f.body == 0 {
		return nil, corrupt("table", f.tableAt, "the checksums are missing")
	}
	return unknown, f.readTail(f.Size - f.known[Checksums].End())
}

// Section returns where a section is.
func (f *File) Section(id ID) Section {
	s := f.known[id]
	s.ID = id
	return s
}

// Tail returns the bytes of the params or the hash section.
func (f *File) Tail(id ID) []byte {
	s := f.known[id]
	if s.Len == 0 {
		return nil
	}
	return f.tail[s.Offset-f.known[Checksums].End():][:s.Len]
}

// LastWord returns the eight bytes that the file ended with on opening.
func (f *File) LastWord() uint64 { return le.Uint64(f.tail[len(f.tail)-8:]) }

// Parts passes to yield, in order, the name and range of everything in the file.
func (f *File) Parts(yield func(name string, off, n uint64)) {
	var end uint64
	part := func(name string, off, n uint64) {
		if off > end {
			yield("padding", end, off-end)
		}
		yield(name, off, n)
		end = off + n
	}
	part("header", 0, headerLen)
	for _, s := range f.sections {
		part(s.ID.String(), s.Offset, s.Len)
	}
	part("table", f.tableAt, f.Size-footerLen-f.tableAt)
	part("footer", f.Size-footerLen, footerLen)
}

// Corrupt returns the error for damage at an offset within a section.
func (f *File) Corrupt(id ID, off uint64, reason string) error {
	return corrupt(id.String(), f.known[id].Offset+off, reason)
}

// corruptAt returns the error for damage somewhere in a range of the file.
func (f *File) corruptAt(off, n uint64, reason string) error {
	if f.body == 0 {
		return corrupt("header or footer", off, reason)
	}
	var hit []string
	f.Parts(func(name string, start, length uint64) {
		if name != "padding" && start < off+n && off < start+length {
			hit = append(hit, name)
		}
	})
	if hit == nil {
		hit = []string{"padding"}
	}
	return corrupt(strings.Join(hit, ", "), off, reason)
}
