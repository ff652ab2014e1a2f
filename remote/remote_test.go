package remote_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/remote"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

func TestEveryKindOfFileAndFolder(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	at := func(name string) string { return filepath.Join(dir, name) }
	iw, err1 := writer.CreateIntMap(at("intmap"), nil)
	lw, err2 := writer.CreateLocator(at("locator"), nil)
	fw, err3 := writer.CreateFilter(at("filter"), nil)
	iws, err4 := shard.CreateIntMap(at("intmaps"), 3, nil)
	lws, err5 := shard.CreateLocator(at("locators"), 3, nil)
	fws, err6 := shard.CreateFilter(at("filters"), 3, nil)
	must(t, errors.Join(err1, err2, err3, err4, err5, err6))
	for i := range uint64(1000) {
		k := key(int(i))
		must(t, errors.Join(iw.Add(i, 2*i), iws.Add(i, 2*i), lw.AddValue(k, 2*i), lws.AddValue(k, 2*i), fw.Add(k), fws.Add(k)))
	}
	must(t, errors.Join(iw.Finish(ctx), lw.Finish(ctx), fw.Finish(ctx), iws.Finish(ctx), lws.Finish(ctx), fws.Finish(ctx)))

	s := &server{handler: http.FileServer(http.Dir(dir))}
	url := s.listen(t)
	m, err1 := remote.OpenIntMap(ctx, url+"/intmap", nil)
	l, err2 := remote.OpenLocator(ctx, url+"/locator", nil)
	f, err3 := remote.OpenFilter(ctx, url+"/filter", nil)
	ms, err4 := remote.OpenIntMapFolder(ctx, url+"/intmaps", nil)
	ls, err5 := remote.OpenLocatorFolder(ctx, url+"/locators/", nil)
	filters, err6 := remote.OpenFilterFolder(ctx, url+"/filters", nil)
	must(t, errors.Join(err1, err2, err3, err4, err5, err6))
	if got := fmt.Sprint(fmt.Sprint(m.Get(21)), fmt.Sprint(ms.Get(21)), fmt.Sprint(l.Get(key(21))), fmt.Sprint(ls.Get(key(21))),
		fmt.Sprint(f.Contains(key(21))), fmt.Sprint(filters.Contains(key(21))),
	); got != strings.Repeat("42 true <nil>", 4)+strings.Repeat("true <nil>", 2) {
		t.Errorf("got %s", got)
	}

	_, err1 = remote.Open(ctx, url+"/filter", nil)
	_, err2 = remote.OpenFolder(ctx, url+"/filters", nil)
	for _, err := range []error{err1, err2} {
		if !errors.Is(err, format.ErrKind) || !strings.Contains(err.Error(), url) {
			t.Errorf("the wrong kind gives %v", err)
		}
	}

	file, err1 := remote.OpenFile(ctx, url+"/locator", nil)
	open, err2 := remote.Opener(ctx, url+"/filters", nil)
	must(t, errors.Join(err1, err2))
	s.taken()
	info, err1 := reader.Inspect(file, file.Size())
	manifest, err2 := shard.ReadManifestAt(open)
	if must(t, errors.Join(err1, err2)); info.Kind != format.Locator || manifest.Kind != format.Filter || len(s.taken()) != 1 {
		t.Errorf("the kinds are %v and %v", info.Kind, manifest.Kind)
	}
}

func TestAFileOfAnySizeIsAReaderAt(t *testing.T) {
	s, data := new(server), image(t, records, format.Sorted)
	url := s.listen(t)
	for _, size := range []int{0, 1, 4096, 4097, 4096 + 64<<10, 4097 + 64<<10} {
		s.use(serving(`"1"`, data[:size]))
		f, err := remote.OpenFile(t.Context(), url, nil)
		must(t, err)
		must(t, iotest.TestReader(io.NewSectionReader(f, 0, f.Size()), data[:size]))
		if n, err := f.ReadAt(make([]byte, size+1), 0); n != size || !errors.Is(err, io.EOF) {
			t.Errorf("a read past %d bytes gives %d, %v", size, n, err)
		}
	}
}

func hangUp(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }

// cutShort promises the range, sends a byte of it, and goes on as then does.
func cutShort(then http.HandlerFunc, size int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Range", fmt.Sprintf("bytes %s/%d", strings.TrimPrefix(r.Header.Get("Range"), "bytes="), size))
		w.WriteHeader(http.StatusPartialContent)
		_, _ = w.Write([]byte{0})
		w.(http.Flusher).Flush()
		then(w, r)
	}
}

func stall(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

func TestAServerThatMisbehaves(t *testing.T) {
	data := image(t, records, format.Sorted)
	sound := serving(`"1"`, data)
	for _, c := range []struct {
		mention string
		is      error
		retried bool
		handler http.HandlerFunc
	}{
		{"403 Forbidden", fs.ErrPermission, false, refuse(http.StatusForbidden)},
		{"404 Not Found", fs.ErrNotExist, false, refuse(http.StatusNotFound)},
		{"429", nil, true, refuse(http.StatusTooManyRequests)},
		{"503", nil, true, refuse(http.StatusServiceUnavailable)},
		{"ended early", nil, true, hangUp},
		{"short body of 1 bytes", nil, true, cutShort(hangUp, len(data))},
		{"short body of 1 bytes", nil, true, cutShort(func(http.ResponseWriter, *http.Request) {}, len(data))},
		{"sent nothing for", nil, true, stall},
		{"sent nothing for", nil, true, cutShort(stall, len(data))},
		{"ignores range", nil, false, func(w http.ResponseWriter, r *http.Request) { r.Header.Del("Range"); sound(w, r) }},
		{"asked for bytes", nil, false, func(w http.ResponseWriter, r *http.Request) { r.Header.Set("Range", "bytes=1-9"); sound(w, r) }},
		{"re-encodes", nil, false, func(w http.ResponseWriter, r *http.Request) { w.Header().Set("Content-Encoding", "gzip"); sound(w, r) }},
		{"redirects", nil, false, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, r.URL.String(), http.StatusFound) }},
		{"Location", nil, true, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Location", "/%zz?"+r.URL.RawQuery)
			w.WriteHeader(http.StatusFound)
		}},
	} {
		s := &server{handler: sound}
		url := strings.Replace(s.listen(t), "//", "//ann:secret@", 1) + "/parts.idx?signature=secret"
		opts := &remote.Options{Attempts: 3, Backoff: time.Microsecond}
		if strings.Contains(c.mention, "nothing") {
			opts.Attempts, opts.Timeout = 2, 250*time.Millisecond
		}
		m, err := remote.Open(t.Context(), url, opts)
		must(t, err)
		s.use(c.handler)
		_, openErr := remote.Open(t.Context(), url, opts)
		_, folderErr := remote.OpenFolder(t.Context(), url, &remote.Options{Attempts: 1, Timeout: opts.Timeout})
		for _, err := range []error{openErr, get(m, 20_000), folderErr} {
			text := fmt.Sprint(err)
			if !strings.Contains(text, c.mention) || !strings.Contains(text, "/parts.idx") || strings.Contains(text, "secret") ||
				c.is != nil && !errors.Is(err, c.is) || errors.Is(err, format.ErrCorrupt) || strings.Contains(text, "attempt") != c.retried {
				t.Errorf("%s: got %v", c.mention, err)
			}
		}
		// A fault that passes goes unseen, and none leaves a trace.
		var left atomic.Int32
		if c.retried {
			left.Store(1)
		}
		s.use(func(w http.ResponseWriter, r *http.Request) {
			if left.Add(-1) >= 0 {
				c.handler(w, r)
			} else {
				sound(w, r)
			}
		})
		if err := get(m, 20_000); err != nil {
			t.Errorf("%s: once the server is well, got %v", c.mention, err)
		}
	}
}

func TestAReplacedFileNeverGivesAMixedAnswer(t *testing.T) {
	old := image(t, records, format.Sorted)
	var out bytes.Buffer
	w, err := writer.New(&out, nil)
	must(t, err)
	for i := range records {
		must(t, w.Add(key(i), value(i+1)))
	}
	must(t, w.Finish(t.Context()))
	next := out.Bytes()
	heedless := func(w http.ResponseWriter, r *http.Request) { r.Header.Del("If-Match"); serving(`"2"`, next)(w, r) }
	dated := func(data []byte, date int64) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			http.ServeContent(w, r, "", time.Unix(date, 0), bytes.NewReader(data))
		}
	}
	for name, c := range map[string]struct {
		before, after http.HandlerFunc
		want          error
	}{
		"a strong tag":     {serving(`"1"`, old), serving(`"2"`, next), remote.ErrChanged},
		"If-Match ignored": {serving(`"1"`, old), heedless, remote.ErrChanged},
		"a weak tag":       {serving(`W/"1"`, old), serving(`W/"2"`, next), remote.ErrChanged},
		"a date":           {dated(old, 1), dated(next, 2), remote.ErrChanged},
		"a longer file":    {serving("", old), serving("", append(next[:len(next):len(next)], 0)), remote.ErrChanged},
		"a shorter file":   {serving("", old), serving("", next[:9]), remote.ErrChanged},
		"no file":          {serving(`"1"`, old), refuse(http.StatusNotFound), remote.ErrChanged},
		"the same tag":     {serving(`"1"`, old), serving(`"1"`, next), format.ErrCorrupt},
	} {
		s := &server{handler: c.before}
		m, err := remote.Open(t.Context(), s.listen(t), nil)
		must(t, err)
		must(t, get(m, 100))
		s.use(c.after)
		if err := errors.Join(get(m, 100), get(m, 20_000)); !errors.Is(err, c.want) || errors.Is(err, errWrong) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestHeadersAndTheContextReachEveryRequest(t *testing.T) {
	s := &server{handler: serving(`"1"`, image(t, records, format.Sorted))}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	header := http.Header{"authorization": {"Bearer x"}, "Host": {"parts.example"}, "range": {"bytes=1-2"}}
	m, err := remote.Open(ctx, s.listen(t), &remote.Options{Header: header, Backoff: time.Hour})
	must(t, err)
	must(t, get(m, 100))
	for i, r := range s.taken() {
		if r.Header.Get("Authorization") != "Bearer x" || r.Host != "parts.example" || r.Method != http.MethodGet || (r.Header.Get("If-Match") == `"1"`) != (i > 0) {
			t.Errorf("request %d is a %s to %s, with %v", i, r.Method, r.Host, r.Header)
		}
	}
	s.use(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusBadGateway)
		time.AfterFunc(10*time.Millisecond, cancel)
	})
	for range 2 { // while it waits to try again, and before it tries
		if err := get(m, 20_000); !errors.Is(err, context.Canceled) {
			t.Errorf("got %v", err)
		}
	}
}

func TestARedirectIsFollowedWithoutTheQuery(t *testing.T) {
	store, front := &server{handler: serving(`"1"`, image(t, records, format.Sorted))}, new(server)
	front.handler = http.RedirectHandler(store.listen(t), http.StatusFound)
	m, err := remote.Open(t.Context(), front.listen(t)+"?secret", nil)
	must(t, err)
	must(t, get(m, 100))
	for _, r := range store.taken() {
		if r.Referer() != "" {
			t.Errorf("the next host is told of %s", r.Referer())
		}
	}
}

func TestBadArguments(t *testing.T) {
	s := new(server)
	for url, opts := range map[string]remote.Options{
		"parts.idx?secret": {}, "ftp://127.0.0.1/a?secret": {}, "http:///a?secret": {}, "http://127.0.0.1/%zz?secret": {},
		nowhere: {Attempts: -1},
	} {
		opts.Client = s.client()
		_, fileErr := remote.Open(t.Context(), url, &opts)
		_, folderErr := remote.OpenFolder(t.Context(), url, &opts)
		_, openerErr := remote.Opener(t.Context(), url, &opts)
		for _, err := range []error{fileErr, folderErr, openerErr} {
			if err == nil || strings.Contains(err.Error(), "secret") {
				t.Errorf("%s gives %v", url, err)
			}
		}
	}
}
