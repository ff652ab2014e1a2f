// Package blobpack keeps blobs in one file, each under the SHA-256 of its content. Equal content is
// stored once.
package blobpack

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/mmapidx"
	"github.com/dovetail/dovetail/writer"
)

// Address is the SHA-256 of a blob.
type Address [sha256.Size]byte

// ErrNotFound marks an address that is not in a pack.
var ErrNotFound = errors.New("no such blob")

// Writer builds a pack. Its memory does not grow with the number of blobs.
type Writer struct{ w *writer.Writer }

// Create starts a pack that Finish will put at path.
func Create(path string) (*Writer, error) {
	w, err := writer.Create(path, &writer.Options{
		// Equal keys mean equal content, so the writer can drop repeats and we need no set of our own.
		OnDuplicate: writer.KeepFirst,
		// Blobs that are added together tend to be read together; their addresses' order means nothing.
		Layout: format.Arrival,
	})
	if err != nil {
		return nil, err
	}
	return &Writer{w}, nil
}

// Add adds a blob of up to 1 GiB, and returns its address. The caller may reuse the slice.
func (w *Writer) Add(blob []byte) (Address, error) {
	address := Address(sha256.Sum256(blob))
	return address, w.w.Add(address[:], blob)
}

// Finish publishes the pack, whole and durable.
func (w *Writer) Finish(ctx context.Context) error { return w.w.Finish(ctx) }

// Abort gives the pack up. It does nothing after Finish, so it can be deferred.
func (w *Writer) Abort() { w.w.Abort() }

// Pack is an open pack. It is safe for concurrent use.
type Pack struct{ index *mmapidx.Index }

// Open opens the pack at path.
func Open(path string) (*Pack, error) {
	index, err := mmapidx.Open(path, nil)
	if err != nil {
		return nil, err
	}
	return &Pack{index}, nil
}

// Len returns the number of distinct blobs.
func (p *Pack) Len() uint64 { return p.index.Len() }

// Append appends a copy of a blob to buf. The copy outlives Close.
func (p *Pack) Append(buf []byte, address Address) ([]byte, error) {
	out, ok, err := p.index.AppendGet(buf, address[:])
	switch {
	case err != nil:
		return buf, err
	case !ok:
		return buf, fmt.Errorf("%w: %x", ErrNotFound, address)
	case sha256.Sum256(out[len(buf):]) != address:
		// The file's checksums catch accidents. This also catches a pack that was written to deceive.
		return buf, fmt.Errorf("%w: the blob at %x has other content", format.ErrCorrupt, address)
	}
	return out, nil
}

// Close lets go of the file.
func (p *Pack) Close() error { return p.index.Close() }
