// Package httprange looks keys up in a map on a web server or an object store, and fetches only the
// pages that it needs. Package reader does the caching and checks the checksums.
package httprange

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/dovetail/dovetail/reader"
)

// ErrChanged marks a file that was replaced after it was opened. Open it again.
var ErrChanged = errors.New("the file has changed on the server")

// Open returns the map at url. The server must answer range requests and give a strong ETag.
// The context covers every later lookup too; to limit each request, give the client a Timeout.
func Open(ctx context.Context, client *http.Client, url string) (*reader.Map, error) {
	f := &file{ctx: ctx, client: client, url: url}
	head, err := f.request(http.MethodHead, http.Header{}, http.StatusOK)
	if err != nil {
		return nil, err
	}
	defer head.Body.Close()
	f.size, f.etag = head.ContentLength, head.Header.Get("ETag")
	if f.size < 0 || !strings.HasPrefix(f.etag, `"`) {
		return nil, fmt.Errorf("%s: the server must give a length and a strong ETag", url)
	}
	// A few large requests now spare each lookup the small ones for moves and checksums.
	return reader.NewAt(f, f.size, &reader.Options{PreloadIndex: true})
}

// file is an io.ReaderAt for one version of a remote file.
type file struct {
	ctx       context.Context
	client    *http.Client
	url, etag string
	size      int64
}

func (f *file) ReadAt(p []byte, off int64) (int, error) {
	if off >= f.size {
		return 0, io.EOF
	} else if len(p) == 0 {
		return 0, nil
	}
	want := min(int64(len(p)), f.size-off)
	span := fmt.Sprintf("%d-%d", off, off+want-1)
	// Without If-Match, the pages of a newer file would look like damage to this one.
	response, err := f.request(http.MethodGet, http.Header{"Range": {"bytes=" + span}, "If-Match": {f.etag}}, http.StatusPartialContent)
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	if got := response.Header.Get("Content-Range"); !strings.HasPrefix(got, "bytes "+span+"/") {
		return 0, fmt.Errorf("%s: asked for bytes %s, and got %q", f.url, span, got)
	}
	n, err := io.ReadFull(response.Body, p[:want])
	if err != nil {
		// Not wrapped: a broken connection's io.EOF does not mean that the file is short.
		return n, fmt.Errorf("%s: the answer for bytes %s broke off: %s", f.url, span, err.Error())
	} else if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

func (f *file) request(method string, header http.Header, wantStatus int) (*http.Response, error) {
	request, err := http.NewRequestWithContext(f.ctx, method, f.url, nil)
	if err != nil {
		return nil, err
	}
	request.Header = header
	response, err := f.client.Do(request)
	if err != nil || response.StatusCode == wantStatus {
		return response, err
	}
	defer response.Body.Close()
	switch response.StatusCode {
	case http.StatusPreconditionFailed:
		return nil, fmt.Errorf("%s: %w", f.url, ErrChanged)
	case http.StatusOK:
		return nil, fmt.Errorf("%s: the server ignores range requests: download the file instead", f.url)
	}
	return nil, fmt.Errorf("%s: %s", f.url, response.Status)
}
