package input

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// maxZstdWindow is what the zstd command accepts unless told otherwise.
const maxZstdWindow = 128 << 20

// open returns the contents of r: decompressed, and in UTF-8 if they are text.
func open(r io.Reader, opts *Options) (io.ReadCloser, error) {
	if opts.Continues != nil {
		return io.NopCloser(r), nil
	}
	head, r, err := peek(r, cdbHeaderSize)
	if err != nil {
		return nil, err
	}
	contents := io.NopCloser(r)
	switch {
	case isCDBHeader(head): // whose first number may look like any signature
	case isGzip(head):
		z, err := newGzipMembers(bufio.NewReaderSize(r, blockSize))
		if err != nil {
			return nil, damaged("gzip", err)
		}
		contents = decompressed{"gzip", z}
	case isZstd(head):
		z, err := zstd.NewReader(r, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		if err != nil {
			return nil, damaged("zstd", err)
		}
		contents = decompressed{"zstd", z.IOReadCloser()}
	}
	if opts.Format == CDB || opts.Encoding.raw() {
		return contents, nil
	}
	text, err := decode(contents, opts)
	if err != nil {
		contents.Close()
		return nil, err
	}
	return struct {
		io.Reader
		io.Closer
	}{text, contents}, nil
}

// peek returns up to n bytes from the start of r, and a reader of all of r. It never reads past the
// end of r twice, which on a terminal would take a second Ctrl-D.
func peek(r io.Reader, n int) ([]byte, io.Reader, error) {
	head, err := io.ReadAll(io.LimitReader(r, int64(n)))
	if len(head) < n {
		return head, bytes.NewReader(head), err
	}
	return head, io.MultiReader(bytes.NewReader(head), r), err
}

// hasSignature reports whether head starts as compressed data does, or with a byte-order mark.
func hasSignature(head []byte) bool {
	for _, m := range marked {
		if hasPrefix(head, m.mark) {
			return true
		}
	}
	return isGzip(head) || isZstd(head)
}

func isGzip(head []byte) bool { return bytes.HasPrefix(head, []byte("\x1f\x8b\x08")) }

// isZstd knows a frame of data, and the skippable frame that pzstd starts with.
func isZstd(head []byte) bool {
	return bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")) ||
		len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18"
}

// IsIndex reports whether a file that starts with head is an index, whole or not.
func IsIndex(head []byte) bool { return hasPrefix(head, "\x89DVT\r\n") }

// notText returns an error if head starts a well-known kind of file that is not text.
func notText(head []byte) error {
	has := func(at int, signature string) bool {
		return len(head) >= at && bytes.HasPrefix(head[at:], []byte(signature))
	}
	switch {
	case isCDBHeader(head):
		return errors.New("this is a cdb database, not text: add --format cdb")
	case IsIndex(head):
		return errors.New("this is an index, not text: idxtool dump lists its records")
	case has(0, "PK\x03\x04"), has(0, "\xd0\xcf\x11\xe0\xa1\xb1"):
		return errors.New("this is a spreadsheet or a zip archive, not text: save it as CSV, or unpack it")
	case has(0, "SQLite format 3\x00"):
		return errors.New("this is an SQLite database, not text: export it as CSV")
	case has(0, "\xfd7zXZ\x00"):
		return errors.New("only gzip and zstd are read directly: pipe this file through xz -dc")
	case has(0, "BZh") && has(4, "1AY&SY"):
		return errors.New("only gzip and zstd are read directly: pipe this file through bzip2 -dc")
	case has(257, "ustar\x00"), has(257, "ustar  \x00"):
		return errors.New("this is a tar archive, not text: unpack it")
	}
	return nil
}

// gzipMembers reads one gzip member after another. Like the gzip command, and unlike the package,
// it allows zeros after the last, with which tapes and dd fill a block.
type gzipMembers struct {
	*gzip.Reader
	source *bufio.Reader
}

func newGzipMembers(source *bufio.Reader) (gzipMembers, error) {
	z := gzipMembers{new(gzip.Reader), source}
	return z, z.startMember()
}

func (z gzipMembers) startMember() error {
	err := z.Reset(z.source)
	z.Multistream(false)
	return err
}

func (z gzipMembers) Read(p []byte) (int, error) {
	n, err := z.Reader.Read(p)
	if !errors.Is(err, io.EOF) {
		return n, err
	}
	for padded := false; ; padded = true {
		switch b, err := z.source.ReadByte(); {
		case err != nil:
			return n, err
		case b != 0 && padded:
			return n, gzip.ErrHeader
		case b != 0:
			_ = z.source.UnreadByte() // it cannot fail after ReadByte
			return n, z.startMember()
		}
	}
}

// decompressed names the compression in the errors of its reader.
type decompressed struct {
	method string
	io.ReadCloser
}

func (d decompressed) Read(p []byte) (int, error) {
	n, err := d.ReadCloser.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(d.method, err)
	}
	return n, err
}

func damaged(method string, err error) error {
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return fmt.Errorf("the %s data is truncated", method)
	case errors.Is(err, zstd.ErrWindowSizeExceeded), errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return errors.New("the zstd data needs a window of over 128 MiB: pipe it through zstd -dc --long=31")
	}
	return fmt.Errorf("the %s data is damaged: %w", method, err)
}
