// Package s3test tries package remote on an S3 server. It is a module of its own, so that the server
// stays out of Dovetail's go.mod. It makes no S3 client, and so can reach nothing but that server.
package s3test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"

	"github.com/dovetail/dovetail/remote"
	"github.com/dovetail/dovetail/shard"
	"github.com/dovetail/dovetail/writer"
)

const records = 20_000

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func key(i int) []byte                 { return fmt.Appendf(nil, "part-%06d", i) }
func value(i int, build string) []byte { return fmt.Appendf(nil, "%s %050d", build, i) }

type bucket struct {
	store *s3mem.Backend
	url   string
}

func newBucket(t *testing.T) bucket {
	store := s3mem.New()
	must(t, store.CreateBucket("parts"))
	server := httptest.NewServer(gofakes3.New(store).Server())
	t.Cleanup(server.Close)
	return bucket{store, server.URL + "/parts/"}
}

func (b bucket) put(t *testing.T, name string, data []byte) {
	_, err := b.store.PutObject("parts", name, map[string]string{}, bytes.NewReader(data), int64(len(data)), nil)
	must(t, err)
}

func (b bucket) putMap(t *testing.T, name, build string) {
	var out bytes.Buffer
	w, err := writer.New(&out, nil)
	must(t, err)
	for i := range records {
		must(t, w.Add(key(i), value(i, build)))
	}
	must(t, w.Finish(t.Context()))
	b.put(t, name, out.Bytes())
}

// presign gives a URL of the real form. This server does not check signatures.
func (b bucket) presign(t *testing.T, name string) string {
	request, err := http.NewRequest(http.MethodGet, b.url+name+"?X-Amz-Expires=600", nil)
	must(t, err)
	dummy := aws.Credentials{AccessKeyID: "dummy", SecretAccessKey: "dummy"}
	url, _, err := v4.NewSigner().PresignHTTP(t.Context(), dummy, request, "UNSIGNED-PAYLOAD", "s3", "us-east-1", time.Now())
	must(t, err)
	return url
}

func checkBatch(t *testing.T, getBatch func(keys, values [][]byte) error) {
	t.Helper()
	keys, values := make([][]byte, 200), make([][]byte, 200)
	for i := range keys {
		keys[i] = key(i * 97)
	}
	must(t, getBatch(keys, values))
	for i, got := range values {
		if !bytes.Equal(got, value(i*97, "old")) {
			t.Fatalf("%s has the value %q", keys[i], got)
		}
	}
}

func TestAnObject(t *testing.T) {
	b := newBucket(t)
	for _, url := range []string{b.url + "a.idx", b.presign(t, "a.idx")} {
		b.putMap(t, "a.idx", "old")
		m, err := remote.Open(t.Context(), url, nil)
		must(t, err)
		checkBatch(t, m.GetBatch)
		must(t, m.Verify(t.Context()))

		m, err = remote.Open(t.Context(), url, nil)
		must(t, err)
		b.putMap(t, "a.idx", "new")
		if got, _, err := m.Get(key(9000)); !errors.Is(err, remote.ErrChanged) || strings.Contains(err.Error(), "X-Amz") {
			t.Errorf("a replaced object gives %q, %v", got, err)
		}
	}
	if _, err := remote.Open(t.Context(), b.presign(t, "none.idx"), nil); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a missing object gives %v", err)
	}
}

func TestAFolder(t *testing.T) {
	b, dir := newBucket(t), t.TempDir()
	w, err := shard.Create(dir, 4, nil)
	must(t, err)
	for i := range records {
		must(t, w.Add(key(i), value(i, "old")))
	}
	must(t, w.Finish(t.Context()))
	for _, path := range append(w.Outcome().Paths, filepath.Join(dir, shard.ManifestName)) {
		data, err := os.ReadFile(path)
		must(t, err)
		b.put(t, "all/"+filepath.Base(path), data)
	}
	ix, err := remote.OpenFolder(t.Context(), b.url+"all/", nil)
	must(t, err)
	defer ix.Close()
	checkBatch(t, ix.GetBatch)
	must(t, ix.Verify(t.Context()))
}
