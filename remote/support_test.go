package remote_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

const records = 50_000

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func key(i int) []byte   { return fmt.Appendf(nil, "part-%06d", i) }
func value(i int) []byte { return fmt.Appendf(nil, "shelf %050d", 7*i) }

type mapWriter interface {
	Add(key, value []byte) error
}

func addAll(t *testing.T, w mapWriter, n int) {
	for i := range n {
		must(t, w.Add(key(i), value(i)))
	}
}

var images sync.Map

// image returns a map of n records, which must not be changed.
func image(t *testing.T, n int, layout format.Layout) []byte {
	name := fmt.Sprint(n, layout)
	if data, ok := images.Load(name); ok {
		return data.([]byte)
	}
	var out bytes.Buffer
	w, err := writer.New(&out, &writer.Options{Layout: layout})
	must(t, err)
	addAll(t, w, n)
	must(t, w.Finish(t.Context()))
	images.Store(name, out.Bytes())
	return out.Bytes()
}

func buildFolder(t *testing.T, dir string, n int) {
	w, err := shard.Create(dir, 8, nil)
	must(t, err)
	addAll(t, w, n)
	must(t, w.Finish(t.Context()))
}

type getter interface {
	Get(key []byte) ([]byte, bool, error)
}

var errWrong = errors.New("a wrong answer")

func get(m getter, i int) error {
	got, ok, err := m.Get(key(i))
	if ok != (err == nil) || ok && !bytes.Equal(got, value(i)) {
		return errWrong
	}
	return err
}

// serving is a sound server of one file.
func serving(etag string, data []byte) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if etag != "" {
			w.Header().Set("ETag", etag)
		}
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
	}
}

// server answers with a handler that a test may change, and notes the requests.
type server struct {
	mu       sync.Mutex
	handler  http.Handler
	requests []*http.Request
}

func (s *server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	s.requests = append(s.requests, r)
	handler := s.handler
	s.mu.Unlock()
	handler.ServeHTTP(w, r)
}

func (s *server) use(handler http.HandlerFunc) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.handler = handler
}

// taken returns the requests since it was last called.
func (s *server) taken() (requests []*http.Request) {
	s.mu.Lock()
	defer s.mu.Unlock()
	requests, s.requests = s.requests, nil
	return requests
}

// listen serves on loopback, and returns the URL.
func (s *server) listen(t *testing.T) string {
	listening := httptest.NewServer(s)
	t.Cleanup(listening.Close)
	return listening.URL
}

const (
	roundTrip = 20 * time.Millisecond
	nowhere   = "http://127.0.0.1/parts" // for the client below, which dials nothing
)

// client calls the server in process, after a wait. Under package synctest's clock, which moves
// only by such waits, the time that a call takes is then a count of its round trips.
func (s *server) client() *http.Client { return &http.Client{Transport: s} }

func (s *server) RoundTrip(r *http.Request) (*http.Response, error) {
	time.Sleep(roundTrip)
	w := httptest.NewRecorder()
	s.ServeHTTP(w, r)
	return w.Result(), nil
}

func roundTrips(call func()) int {
	began := time.Now()
	call()
	return int(time.Since(began) / roundTrip)
}

func count[T any](t *testing.T, all func(func(T, error) bool)) (n int) {
	t.Helper()
	for _, err := range all {
		must(t, err)
		n++
	}
	return n
}

func refuse(status int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.WriteHeader(status)
		_, _ = io.WriteString(w, r.URL.String())
	}
}
