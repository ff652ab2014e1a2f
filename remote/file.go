package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"strings"

	"github.com/dovetail/dovetail/internal/container"
)

// Opening fetches and keeps this much of a file's two ends. The tail of any index fits, and with it
// the checksums of one under 60 MiB.
const headLen, tailLen = container.PageLen, 64 << 10

type distant = container.Distant //nolint:unused // a reader finds it by a type assertion

// File is one version of a file on a server, as an [io.ReaderAt]. It is safe for concurrent use, and
// holds nothing that needs closing.
type File struct {
	distant //nolint:unused // as above
	target
	size           int64
	etag, modified string // as the server gave them on opening
	head, tail     []byte
}

// OpenFile opens the file at url, whatever it holds, in two requests. With no more of them,
// [reader.Inspect] gives an index's kind, and [reader.NewAt] or a sibling opens it.
func OpenFile(ctx context.Context, url string, opts *Options) (*File, error) {
	t, err := newTarget(ctx, url, opts)
	if err != nil {
		return nil, err
	}
	return openFile(t)
}

// openFile learns the size from the answer for the head. A presigned URL allows no HEAD request, and
// not every store can count a range from the end.
func openFile(t target) (*File, error) {
	f := &File{target: t}
	if err := f.get(0, headLen, "", f.takeHead); err != nil {
		return nil, err
	}
	tail := make([]byte, min(f.size-int64(len(f.head)), tailLen))
	if _, err := f.ReadAt(tail, f.size-int64(len(tail))); err != nil {
		return nil, err
	}
	if f.tail = tail; f.size <= headLen+tailLen {
		f.head, f.tail = append(f.head, tail...), nil
	}
	return f, nil
}

// Size returns the file's length in bytes.
func (f *File) Size() int64 { return f.size }

// ETag returns the file's entity tag with its quotes, or "" if the server gave none.
func (f *File) ETag() string { return f.etag }

// ReadAt reads len(p) bytes at an offset, in one request unless that has to be made again. Bytes that
// opening fetched take none.
func (f *File) ReadAt(p []byte, off int64) (n int, err error) {
	if off < 0 {
		return 0, blame(f.name, fmt.Errorf("cannot read at offset %d", off))
	}
	want := p[:min(int64(len(p)), max(f.size-off, 0))]
	switch tailAt := f.size - int64(len(f.tail)); {
	case len(want) == 0:
	case off+int64(len(want)) <= int64(len(f.head)):
		copy(want, f.head[off:])
	case off >= tailAt:
		copy(want, f.tail[off-tailAt:])
	default:
		if err := f.fetch(want, off); err != nil {
			return 0, err
		}
	}
	if len(want) < len(p) {
		return len(want), io.EOF
	}
	return len(p), nil
}

func (f *File) takeHead(r *http.Response) (err error) {
	f.etag, f.modified = r.Header.Get("ETag"), r.Header.Get("Last-Modified")
	switch {
	case r.StatusCode == http.StatusRequestedRangeNotSatisfiable:
		f.size = 0
	case r.StatusCode == http.StatusOK && r.ContentLength >= 0 && r.ContentLength <= headLen:
		f.size = r.ContentLength // a server may well send all of a file that the range covers
	default:
		if f.size, err = checkRange(r, 0, headLen); err != nil {
			return err
		} else if f.size < 0 {
			return errors.New("the server does not say how long the file is")
		}
	}
	f.head = make([]byte, min(f.size, headLen))
	return readBody(r, f.head)
}

func (f *File) fetch(p []byte, off int64) error {
	var ifMatch string
	if strings.HasPrefix(f.etag, `"`) { // a weak tag would never match
		ifMatch = f.etag
	}
	err := f.get(off, int64(len(p)), ifMatch, func(r *http.Response) error {
		if r.StatusCode == http.StatusRequestedRangeNotSatisfiable || f.isAnother(r) {
			return ErrChanged
		}
		if size, err := checkRange(r, off, int64(len(p))); size >= 0 && size != f.size {
			return ErrChanged
		} else if err != nil {
			return err
		}
		return readBody(r, p)
	})
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%w: %w", err, ErrChanged)
	}
	return err
}

// isAnother reports whether an answer is from another version of the file, for a server that does
// not heed If-Match.
func (f *File) isAnother(r *http.Response) bool {
	name, want := "ETag", f.etag
	if want == "" {
		name, want = "Last-Modified", f.modified
	}
	got := r.Header.Get(name)
	return got != "" && want != "" && got != want
}
