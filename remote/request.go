package remote

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"time"
)

// maxWait bounds the wait between two attempts.
const maxWait = 10 * time.Second

// connections is enough for all the reads of one level of a batch. Go's default client keeps two, and
// would shake hands again for the rest.
const connections = 128

var defaultClient = &http.Client{
	Transport: &http.Transport{
		Proxy: http.ProxyFromEnvironment, ForceAttemptHTTP2: true,
		MaxConnsPerHost: connections, MaxIdleConnsPerHost: connections, IdleConnTimeout: 90 * time.Second,
	},
	CheckRedirect: func(next *http.Request, earlier []*http.Request) error {
		if len(earlier) >= 10 {
			return errRedirects
		}
		if earlier[0].Referer() == "" {
			next.Header.Del("Referer") // which would hand a signature to the next host
		}
		return nil
	},
}

var errRedirects = errors.New("the server redirects without end")

// target is a URL, and the way to ask for it.
type target struct {
	ctx  context.Context
	url  *url.URL
	name string  // the URL without its secrets
	opts Options // with the defaults filled in
}

func newTarget(ctx context.Context, address string, opts *Options) (target, error) {
	o := *cmp.Or(opts, new(Options))
	if o.Attempts < 0 || o.Backoff < 0 || o.Timeout < 0 {
		return target{}, fmt.Errorf("the attempts (%d), the backoff (%v) and the timeout (%v) cannot be negative", o.Attempts, o.Backoff, o.Timeout)
	}
	o.Client, o.Attempts = cmp.Or(o.Client, defaultClient), cmp.Or(o.Attempts, 5)
	o.Backoff, o.Timeout = cmp.Or(o.Backoff, 100*time.Millisecond), cmp.Or(o.Timeout, 30*time.Second)
	header := http.Header{}
	for name, values := range o.Header {
		for _, value := range values {
			header.Add(name, value)
		}
	}
	o.Header = header
	// What is wrong with a URL cannot be shown without the risk of showing its secrets.
	u, err := url.Parse(address)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return target{}, errors.New("the URL must be well formed, and begin with http:// or https:// and a host")
	}
	return target{ctx: ctx, opts: o}.at(u), nil
}

// at returns the target for another URL.
func (t target) at(u *url.URL) target {
	t.url, t.name = u, u.Scheme+"://"+u.Host+u.EscapedPath()
	return t
}

// passingError is a failure that another attempt may not meet.
type passingError struct {
	err  error
	wait time.Duration // at least
}

func (e *passingError) Error() string { return e.err.Error() }
func (e *passingError) Unwrap() error { return e.err }

// get asks for the n bytes at an offset, as often as it takes and is allowed, and has take read an
// answer that checkAnswer has passed.
func (t *target) get(off, n int64, ifMatch string, take func(*http.Response) error) error {
	backoff := min(t.opts.Backoff, maxWait)
	for attempts := 1; ; attempts++ {
		err := t.attempt(off, n, ifMatch, take)
		var passing *passingError
		switch {
		case !errors.As(err, &passing):
			return blame(t.name, err)
		case t.ctx.Err() != nil:
			return blame(t.name, t.ctx.Err())
		case attempts == t.opts.Attempts:
			return blame(t.name, fmt.Errorf("attempt %d of %[1]d: %w", attempts, err))
		}
		// The waits are uneven, so that the requests of a batch do not all come back together.
		select {
		case <-time.After(min(max(backoff-rand.N(backoff/2+1), passing.wait), maxWait)):
			backoff = min(2*backoff, maxWait)
		case <-t.ctx.Done():
			return blame(t.name, fmt.Errorf("%w, after: %w", t.ctx.Err(), err))
		}
	}
}

func (t *target) attempt(off, n int64, ifMatch string, take func(*http.Response) error) error {
	ctx, cancel := context.WithCancelCause(t.ctx)
	defer cancel(nil)
	silence := time.AfterFunc(t.opts.Timeout, func() { cancel(fmt.Errorf("the server has sent nothing for %v", t.opts.Timeout)) })
	defer silence.Stop()

	request, err := http.NewRequestWithContext(ctx, http.MethodGet, t.url.String(), nil)
	if err != nil {
		return clean(err)
	}
	request.Header, request.Host = t.opts.Header.Clone(), cmp.Or(t.opts.Header.Get("Host"), request.Host)
	request.Header.Set("Range", "bytes="+span(off, n))
	request.Header.Set("Accept-Encoding", "identity")
	if ifMatch != "" {
		request.Header.Set("If-Match", ifMatch)
	}
	response, err := t.opts.Client.Do(request)
	if err != nil && lasting(err) {
		return clean(err)
	} else if err != nil {
		return &passingError{err: clean(cmp.Or(context.Cause(ctx), err))}
	}
	defer response.Body.Close()
	response.Body = watchedBody{response.Body, func() { silence.Reset(t.opts.Timeout) }}
	if err = checkAnswer(response); err == nil {
		err = take(response)
	}
	if err == nil || response.StatusCode >= 400 {
		_, _ = io.CopyN(io.Discard, response.Body, 4<<10) // a connection is kept only if its body has ended
	}
	return err
}

// lasting reports whether a request that got no answer would fail in the same way again.
func lasting(err error) bool {
	var dns *net.DNSError
	return errors.As(err, &dns) && dns.IsNotFound || errors.As(err, new(*tls.CertificateVerificationError)) ||
		errors.Is(err, http.ErrSchemeMismatch) || errors.Is(err, errRedirects)
}

// watchedBody tells of each read.
type watchedBody struct {
	io.ReadCloser
	alive func()
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.alive()
	return b.ReadCloser.Read(p)
}

// secrets matches a query string, or a user and a password.
var secrets = regexp.MustCompile(`\?[^\s"]+|\b[^\s"/:]+:[^\s"/]*@`)

// clean makes an error of package http's fit to return.
func clean(err error) error {
	for request := new(url.Error); errors.As(err, &request) && request.Err != nil; {
		err = request.Err
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("the connection ended early") // from ReadAt, those would mean that the file is short
	}
	if text := err.Error(); secrets.MatchString(text) { // such as a redirect's
		return errors.New(secrets.ReplaceAllString(text, ""))
	}
	return err
}
