package container

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/scratch"
	"github.com/dovetail/dovetail/keyhash"
)

// pieceLen is the size of a huge page. A file written in whole ones can be cached in them, and
// then mapped with them, which spares its lookups most of their TLB misses.
const pieceLen = 2 << 20

// Writer writes a file from front to back. While one piece fills, another goroutine checksums
// and writes the piece before it. Its first error sticks.
type Writer struct {
	header   []byte
	sections []Section
	buf      []byte
	spare    []byte
	flushed  uint64
	summing  bool
	busy     chan error // nil when no piece is being written
	err      error

	// Used by one goroutine at a time.
	out    io.Writer
	sums   *scratch.Spool
	sealer *sealer
}

// NewWriter starts a file of the given kind. Sums holds the page checksums until the end.
func NewWriter(out io.Writer, kind format.Kind, sums *scratch.Spool) *Writer {
	header := le.AppendUint32(le.AppendUint32([]byte(magic), format.Version), uint32(kind))
	return &Writer{header: header, buf: slices.Clone(header), summing: true, out: out, sums: sums, sealer: newSealer()}
}

func (w *Writer) offset() uint64 { return w.flushed + uint64(len(w.buf)) }

// Write appends p to the current section.
func (w *Writer) Write(p []byte) (int, error) {
	if need := len(w.buf) + len(p); need > cap(w.buf) && cap(w.buf) < pieceLen {
		// Append's small steps would leave four times the piece as garbage.
		w.buf = append(make([]byte, 0, min(max(need, 8*cap(w.buf), 8<<10), pieceLen)), w.buf...)
	}
	rest := p
	for len(w.buf)+len(rest) >= pieceLen && w.err == nil {
		n := pieceLen - len(w.buf)
		w.buf, rest = append(w.buf, rest[:n]...), rest[n:]
		w.flush()
	}
	if w.err != nil {
		return 0, w.err
	}
	w.buf = append(w.buf, rest...)
	return len(p), nil
}

func (w *Writer) put(p []byte) { _, _ = w.Write(p) } // the error sticks

func (w *Writer) flush() {
	if w.Wait() != nil {
		return
	}
	piece, at, summing, busy := w.buf, w.flushed, w.summing, make(chan error, 1)
	w.buf, w.spare, w.flushed, w.busy = slices.Grow(w.spare[:0], pieceLen), piece, w.offset(), busy
	if w.flushed > format.MaxFileSize {
		busy <- fmt.Errorf("the file would pass the limit of %d bytes", uint64(format.MaxFileSize))
		return
	}
	go func() {
		var err error
		if summing {
			err = w.sum(piece, at)
		}
		if err == nil {
			err = w.send(piece)
		}
		busy <- err
	}()
}

func (w *Writer) send(piece []byte) error {
	n, err := w.out.Write(piece)
	if err == nil && n < len(piece) {
		return io.ErrShortWrite
	}
	return err
}

func (w *Writer) sum(piece []byte, at uint64) error {
	sums := make([]byte, 0, pieceLen/PageLen*sumLen)
	for page := range slices.Chunk(piece, PageLen) {
		sums = le.AppendUint32(sums, pageSum(at/PageLen, page))
		at += PageLen
	}
	w.sealer.add(sums)
	_, err := w.sums.Write(sums)
	return err
}

// Wait returns once no goroutine is using the output, with the first error so far.
func (w *Writer) Wait() error {
	if w.busy != nil {
		if err := <-w.busy; w.err == nil {
			w.err = err
		}
		w.busy = nil
	}
	return w.err
}

// Section adds a section that holds whatever fill writes to w, and returns its length.
// An empty one is left out of the file.
func (w *Writer) Section(id ID, fill func() error) (uint64, error) {
	w.put(make([]byte, -w.offset()%align))
	start := w.offset()
	if err := fill(); err != nil {
		return 0, err
	}
	w.note(id, start)
	return w.offset() - start, w.err
}

func (w *Writer) note(id ID, start uint64) {
	if w.offset() > start {
		w.sections = append(w.sections, Section{id, start, w.offset() - start})
	}
}

// Copy adds a section that holds what from holds.
func (w *Writer) Copy(id ID, from io.WriterTo) error {
	_, err := w.Section(id, func() error {
		_, err := from.WriteTo(w)
		return err
	})
	return err
}

// WriteMetadata adds the section of metadata. If any entry is required, that is a section which makes
// the first release call the file newer.
func (w *Writer) WriteMetadata(metadata map[string]string) error {
	id := Metadata
	for name := range metadata {
		if IsRequired(name) {
			id = RequiredMetadata
		}
	}
	return w.Copy(id, bytes.NewReader(EncodeMetadata(metadata)))
}

// Finish ends the file, with the params and the hasher, which may be nil, in its tail.
func (w *Writer) Finish(params []byte, hasher *keyhash.Hasher) error {
	if w.flushed >= sealFrom && w.Wait() == nil {
		_ = w.Copy(Seals, bytes.NewReader(w.sealer.section())) // the error sticks
	}
	w.put(make([]byte, Slack+-w.offset()%8))
	if w.Wait() != nil {
		return w.err
	}
	if err := w.sum(w.buf, w.flushed); err != nil {
		return err
	}
	w.summing = false
	start, digest := w.offset(), xxhash.New()
	if _, err := w.sums.WriteTo(io.MultiWriter(w, digest)); err != nil {
		return err
	}
	w.note(Checksums, start)

	tail := slices.Clone(params)
	w.sections = append(w.sections, Section{Params, w.offset(), uint64(len(params))})
	if hasher != nil {
		hash, _ := hasher.MarshalBinary() // cannot fail
		w.sections = append(w.sections, Section{hashSection(hasher), w.offset() + uint64(len(tail)), uint64(len(hash))})
		tail = append(tail, hash...)
	}
	_, _ = digest.Write(tail) // cannot fail
	for _, s := range w.sections {
		tail = appendEntry(tail, s)
	}
	f := footer{fileLen: w.offset() + uint64(len(tail)) + footerLen, digest: digest.Sum64(), sections: uint32(len(w.sections))}
	f.sum = tailSum(w.header, f.append(tail))
	w.put(f.append(tail))
	if w.Wait() != nil {
		return w.err
	}
	return w.send(w.buf)
}
