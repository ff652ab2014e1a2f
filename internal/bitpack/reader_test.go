package bitpack_test

import (
	"errors"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/scratch"
)

func TestReaderUndoesWriter(t *testing.T) {
	spool := scratch.NewSpace(t.TempDir()).Spool(50_001) // the rest goes to a file
	defer spool.Close()
	each := func(yield func(v, width uint64)) {
		r := rand.New(rand.NewPCG(1, 1))
		for range 30_000 {
			width := r.Uint64N(65)
			yield(r.Uint64()&bitpack.Mask(width), width)
		}
	}
	w := bitpack.NewWriter(spool)
	each(w.Put)
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	r := bitpack.NewReader(spool)
	each(func(v, width uint64) {
		if got := r.Get(width); got != v || r.Err() != nil {
			t.Fatalf("%d bits: got %x, %v; want %x", width, got, r.Err(), v)
		}
	})
	if r.Get(64); !errors.Is(r.Err(), io.ErrUnexpectedEOF) {
		t.Errorf("past the end: %v", r.Err())
	}
}
