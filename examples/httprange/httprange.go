// Package httprange looks keys up in a map on a web server or an object store, and fetches only the
// pages that it needs. Package remote does the work, and opens the other kinds and folders too.
package httprange

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/remote"
)

// ErrChanged marks a file that was replaced after it was opened. Open it again.
var ErrChanged = remote.ErrChanged

// Open returns the map at url. The server must answer range requests and give a strong ETag.
// The context covers every later lookup too; to limit each request, give the client a Timeout.
func Open(ctx context.Context, client *http.Client, url string) (*reader.Map, error) {
	f, err := remote.OpenFile(ctx, url, &remote.Options{Client: client})
	if err != nil {
		return nil, err
	}
	// With a weaker tag, a file that is replaced may look like a damaged one.
	if !strings.HasPrefix(f.ETag(), `"`) {
		return nil, errors.New("the server must give a strong ETag")
	}
	// A few large requests now spare each lookup the small ones for moves and checksums.
	return reader.NewAt(f, f.Size(), &reader.Options{PreloadIndex: true})
}
