// Package remote opens a Dovetail file, or a folder of shards, at an HTTP or HTTPS URL: a public or
// presigned URL of an object store, or one on any web server that answers range requests. It fetches
// only the pages that lookups need, and keeps them in a cache.
//
// [Open] and its siblings give package reader's types, and [OpenFolder] and its siblings package
// shard's. For a URL of unknown kind, see [OpenFile] and [Opener].
//
// The context that opens a URL covers every later request for it too. A file that is replaced gives
// an error that matches [ErrChanged], and never a mixed answer. The error for status 404 matches
// [fs.ErrNotExist], and that for 401 or 403 [fs.ErrPermission]. No error shows a URL's password or
// query string.
package remote

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/shard"
)

// ErrChanged marks a file that was replaced or removed after it was opened. Open it again.
var ErrChanged = errors.New("the file has changed on the server")

// Options configure how a URL is read. The zero value, like a nil pointer, means the defaults.
type Options struct {
	// Client makes the requests. A batch makes dozens at once, so it should keep as many idle
	// connections to a host. Nil means one that does, and takes its proxy from the environment.
	Client *http.Client
	// Header is sent with every request.
	Header http.Header
	// Attempts is how many times a request is made before its error is returned, if it meets status
	// 408, 429 or 5xx, a broken connection or Timeout. Zero means 5.
	Attempts int
	// Backoff is the longest wait before the second attempt, and doubles for each later one. A
	// server's Retry-After can lengthen a wait, but none is over 10 seconds. Zero means 100 ms.
	Backoff time.Duration
	// Timeout ends an attempt that has received nothing for so long. Zero means 30 seconds.
	Timeout time.Duration
	// Reader has the cache, and the other options of reading. A folder's shards share one cache.
	Reader reader.Options
}

func (o *Options) reader() *reader.Options {
	if o == nil {
		return nil
	}
	return &o.Reader
}

// Open opens the map at url, in two requests.
func Open(ctx context.Context, url string, opts *Options) (*reader.Map, error) {
	return open(ctx, url, opts, reader.NewAt)
}

// OpenIntMap is [Open] for an intmap.
func OpenIntMap(ctx context.Context, url string, opts *Options) (*reader.IntMap, error) {
	return open(ctx, url, opts, reader.NewIntMapAt)
}

// OpenLocator is [Open] for a locator.
func OpenLocator(ctx context.Context, url string, opts *Options) (*reader.Locator, error) {
	return open(ctx, url, opts, reader.NewLocatorAt)
}

// OpenFilter is [Open] for a filter.
func OpenFilter(ctx context.Context, url string, opts *Options) (*reader.Filter, error) {
	return open(ctx, url, opts, reader.NewFilterAt)
}

func open[R any](ctx context.Context, url string, opts *Options, newReader func(io.ReaderAt, int64, *reader.Options) (*R, error)) (*R, error) {
	f, err := OpenFile(ctx, url, opts)
	if err != nil {
		return nil, err
	}
	r, err := newReader(f, f.Size(), opts.reader())
	return r, blame(f.name, err)
}

// OpenFolder opens the folder of maps at url. It reads the manifest, in one request, and opens a
// shard only when a key needs it. A query string is sent with the request for each file.
func OpenFolder(ctx context.Context, url string, opts *Options) (*shard.Index, error) {
	return openFolder(ctx, url, opts, shard.OpenAt)
}

// OpenIntMapFolder is [OpenFolder] for intmaps.
func OpenIntMapFolder(ctx context.Context, url string, opts *Options) (*shard.IntMap, error) {
	return openFolder(ctx, url, opts, shard.OpenIntMapAt)
}

// OpenLocatorFolder is [OpenFolder] for locators. See [shard.OpenLocatorAt].
func OpenLocatorFolder(ctx context.Context, url string, opts *Options) (*shard.Locator, error) {
	return openFolder(ctx, url, opts, shard.OpenLocatorAt)
}

// OpenFilterFolder is [OpenFolder] for filters.
func OpenFilterFolder(ctx context.Context, url string, opts *Options) (*shard.Filter, error) {
	return openFolder(ctx, url, opts, shard.OpenFilterAt)
}

func openFolder[F any](ctx context.Context, url string, opts *Options,
	openAt func(shard.Manifest, shard.Opener, *reader.Options) (*F, error),
) (*F, error) {
	folder, err := newTarget(ctx, url, opts)
	if err != nil {
		return nil, err
	}
	manifest, err := shard.ReadManifestAt(folder.openIn)
	if err != nil {
		return nil, blame(folder.name, err)
	}
	f, err := openAt(manifest, folder.openIn, opts.reader())
	return f, blame(folder.name, err)
}

// Opener returns the function that opens the files of the folder at url. It makes no request. Give it
// to [shard.ReadManifestAt] to learn the folder's kind, and then to [shard.OpenAt] or a sibling.
func Opener(ctx context.Context, url string, opts *Options) (shard.Opener, error) {
	folder, err := newTarget(ctx, url, opts)
	if err != nil {
		return nil, err
	}
	return folder.openIn, nil
}

// openIn opens a file of the folder that t is.
func (t target) openIn(name string) (io.ReaderAt, int64, error) {
	f, err := openFile(t.at(t.url.JoinPath(name)))
	if err != nil {
		return nil, 0, err
	}
	return f, f.Size(), nil
}

// namedError is an error that says which URL it is about.
type namedError struct {
	name string
	err  error
}

func (e *namedError) Error() string { return fmt.Sprintf("%s: %v", e.name, e.err) }
func (e *namedError) Unwrap() error { return e.err }

// blame names a URL in an error, if there is one and it names none.
func blame(name string, err error) error {
	if err == nil || errors.As(err, new(*namedError)) {
		return err
	}
	return &namedError{name, err}
}
