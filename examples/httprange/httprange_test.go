package httprange_test

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/dovetail/dovetail/examples/httprange"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/reader"
	"github.com/dovetail/dovetail/writer"
)

const records = 100000

func key(i int) []byte   { return fmt.Appendf(nil, "part-%06d", i) }
func value(i int) []byte { return fmt.Appendf(nil, "shelf %07d", 7*i) }

func build(t *testing.T, layout format.Layout) []byte {
	t.Helper()
	var file bytes.Buffer
	w, err := writer.New(&file, &writer.Options{Layout: layout})
	for i := 0; i < records && err == nil; i++ {
		err = w.Add(key(i), value(i))
	}
	if err == nil {
		err = w.Finish(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func serve(w http.ResponseWriter, r *http.Request, etag string, file []byte) {
	w.Header().Set("ETag", etag)
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(file))
}

func open(t *testing.T, handler http.HandlerFunc) (*reader.Map, error) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return httprange.Open(t.Context(), server.Client(), server.URL)
}

func TestALookupTakesFewRequests(t *testing.T) {
	for layout, most := range map[format.Layout]int64{format.Sorted: 2, format.Inline: 1} {
		file := build(t, layout)
		var requests atomic.Int64
		m, err := open(t, func(w http.ResponseWriter, r *http.Request) {
			requests.Add(1)
			serve(w, r, `"1"`, file)
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Logf("%v: opening takes %d requests", layout, requests.Load())
		for i := 0; i < records+5000; i += 499 {
			requests.Store(0)
			got, ok, err := m.Get(key(i))
			if err != nil || ok != (i < records) || ok && !bytes.Equal(got, value(i)) {
				t.Fatalf("%v: Get(%s) = %q, %v, %v", layout, key(i), got, ok, err)
			}
			if n := requests.Load(); n > most {
				t.Errorf("%v: Get(%s) takes %d requests, want at most %d", layout, key(i), n, most)
			}
		}
	}
}

func TestAServerThatGoesWrong(t *testing.T) {
	file := build(t, format.Inline)
	for phrase, wrong := range map[string]http.HandlerFunc{
		"has changed":   func(w http.ResponseWriter, r *http.Request) { serve(w, r, `"2"`, file) },
		"corrupt index": func(w http.ResponseWriter, r *http.Request) { serve(w, r, `"1"`, make([]byte, len(file))) },
		"503":           func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) },
		"ignores range": func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(file) },
		"asked for bytes": func(w http.ResponseWriter, r *http.Request) {
			r.Header.Set("Range", "bytes=0-9")
			serve(w, r, `"1"`, file)
		},
		"broke off": func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Range", strings.Replace(r.Header.Get("Range"), "=", " ", 1)+"/*")
			w.WriteHeader(http.StatusPartialContent)
		},
	} {
		var broken atomic.Bool
		m, err := open(t, func(w http.ResponseWriter, r *http.Request) {
			if broken.Load() {
				wrong(w, r)
			} else {
				serve(w, r, `"1"`, file)
			}
		})
		if err != nil {
			t.Fatal(err)
		}
		broken.Store(true)
		_, ok, err := m.Get(key(1))
		if ok || !strings.Contains(fmt.Sprint(err), phrase) || errors.Is(err, httprange.ErrChanged) != (phrase == "has changed") {
			t.Errorf("got %v, %v; want an error that says %q", ok, err, phrase)
		}
		broken.Store(false)
		if got, _, err := m.Get(key(1)); err != nil || !bytes.Equal(got, value(1)) {
			t.Errorf("%s: once the server is well, got %q, %v", phrase, got, err)
		}
	}
}

func TestAWeakETagIsRefused(t *testing.T) {
	_, err := open(t, func(w http.ResponseWriter, r *http.Request) { serve(w, r, `W/"1"`, []byte("x")) })
	if !strings.Contains(fmt.Sprint(err), "strong ETag") {
		t.Errorf("got %v", err)
	}
}
