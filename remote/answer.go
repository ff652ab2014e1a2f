package remote

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// statusError is an answer that refuses a request.
type statusError int

func (e statusError) Error() string {
	// The server's own words are left out, since they may repeat the query string.
	text := strings.TrimSpace(fmt.Sprintf("the server answers %d %s", int(e), http.StatusText(int(e))))
	if e.Is(fs.ErrPermission) {
		text += ": check the credentials, and whether the URL has expired"
	}
	return text
}

func (e statusError) Is(target error) bool {
	return target == fs.ErrNotExist && (e == http.StatusNotFound || e == http.StatusGone) ||
		target == fs.ErrPermission && (e == http.StatusUnauthorized || e == http.StatusForbidden)
}

// checkAnswer returns an error unless an answer has bytes of the file as they are stored, or says
// that it has none in the range.
func checkAnswer(r *http.Response) error {
	switch code := r.StatusCode; {
	case code == http.StatusRequestedRangeNotSatisfiable:
		return nil
	case code == http.StatusPreconditionFailed:
		return ErrChanged
	case code == http.StatusRequestTimeout, code == http.StatusTooManyRequests, code >= 500:
		return &passingError{statusError(code), retryAfter(r.Header.Get("Retry-After"))}
	case code != http.StatusOK && code != http.StatusPartialContent:
		return statusError(code)
	}
	encoding := r.Header.Get("Content-Encoding")
	if r.Uncompressed {
		encoding = "gzip"
	}
	if encoding != "" && !strings.EqualFold(encoding, "identity") {
		return fmt.Errorf("the server re-encodes the file as %.20q: have it sent as it is stored, with no compression", encoding)
	}
	return nil
}

// retryAfter returns the wait that a server asks for, in seconds or up to a date.
func retryAfter(header string) time.Duration {
	if seconds, err := strconv.ParseUint(header, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(header); err == nil {
		return time.Until(date)
	}
	return 0
}

var contentRange = regexp.MustCompile(`^bytes (\d+-\d+)/(\d{1,18}|\*)$`)

// checkRange returns an error unless an answer has the n bytes at an offset, or as many as the file
// has there. It also returns the file's size, or -1 if the answer does not give it.
func checkRange(r *http.Response, off, n int64) (size int64, err error) {
	if r.StatusCode == http.StatusOK {
		return -1, errors.New("the server ignores range requests: download the file instead")
	}
	header := r.Header.Get("Content-Range")
	parts, size := contentRange.FindStringSubmatch(header), int64(-1)
	if parts != nil && parts[2] != "*" {
		size, _ = strconv.ParseInt(parts[2], 10, 64) // 18 digits fit
		n = min(n, size-off)
	}
	if parts == nil || parts[1] != span(off, n) {
		return size, fmt.Errorf("asked for bytes %s, and got %.60q", span(off, n), header)
	}
	if r.ContentLength > n {
		return size, fmt.Errorf("asked for bytes %s, and got a body of %d bytes", span(off, n), r.ContentLength)
	}
	return size, nil
}

func span(off, n int64) string { return fmt.Sprintf("%d-%d", off, off+n-1) }

func readBody(r *http.Response, p []byte) error {
	if n, err := io.ReadFull(r.Body, p); err != nil {
		return &passingError{err: fmt.Errorf("the answer broke off, with a short body of %d bytes out of %d: %w", n, len(p), clean(err))}
	}
	return nil
}
