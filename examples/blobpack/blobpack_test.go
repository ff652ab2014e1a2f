package blobpack_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/dovetail/dovetail/examples/blobpack"
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/writer"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEqualContentIsStoredOnce(t *testing.T) {
	source := rand.NewChaCha8([32]byte{1})
	blobs, distinctBytes := make([][]byte, 100), 0
	for i := range blobs {
		blobs[i] = make([]byte, i*i*4) // the first is empty
		_, _ = source.Read(blobs[i])
		distinctBytes += len(blobs[i])
	}
	path := filepath.Join(t.TempDir(), "pack.idx")
	w, err := blobpack.Create(path)
	must(t, err)
	defer w.Abort()
	model := map[blobpack.Address][]byte{}
	for range 3 {
		for _, i := range rand.New(source).Perm(len(blobs)) {
			address, err := w.Add(blobs[i])
			must(t, err)
			model[address] = blobs[i]
		}
	}
	must(t, w.Finish(t.Context()))

	pack, err := blobpack.Open(path)
	must(t, err)
	defer pack.Close()
	stat, err := os.Stat(path)
	must(t, err)
	if pack.Len() != 100 || len(model) != 100 || stat.Size() > int64(distinctBytes)*101/100 {
		t.Errorf("%d blobs in %d bytes, want 100 in about %d", pack.Len(), stat.Size(), distinctBytes)
	}
	for address, blob := range model {
		if got, err := pack.Append([]byte(">"), address); err != nil || !bytes.Equal(got, append([]byte(">"), blob...)) {
			t.Fatalf("%x: %d bytes, %v", address, len(got), err)
		}
	}
	if _, err := pack.Append(nil, blobpack.Address{}); !errors.Is(err, blobpack.ErrNotFound) {
		t.Errorf("an absent blob gives %v", err)
	}
}

func TestContentMustMatchItsAddress(t *testing.T) {
	path, address := filepath.Join(t.TempDir(), "pack.idx"), sha256.Sum256([]byte("oak"))
	w, err := writer.Create(path, nil)
	must(t, err)
	must(t, errors.Join(w.Add(address[:], []byte("veneer")), w.Finish(t.Context())))
	pack, err := blobpack.Open(path)
	must(t, err)
	defer pack.Close()
	if got, err := pack.Append(nil, address); !errors.Is(err, format.ErrCorrupt) || got != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
