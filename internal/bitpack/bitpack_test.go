package bitpack

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/dovetail/dovetail/internal/raw"
)

func TestFieldsOfEveryWidthComeBack(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for _, n := range []int{0, 1, 2, 50, 20_000} {
		var out bytes.Buffer
		w := NewWriter(&out)
		fields, total := make([][2]uint64, n), uint64(0)
		for i := range fields {
			width := r.Uint64N(65)
			fields[i], total = [2]uint64{r.Uint64() & Mask(width), width}, total+width
			w.Put(fields[i][0], width)
		}
		if err := w.Flush(); err != nil || uint64(out.Len()) != Bytes(total) {
			t.Fatalf("%d bits take %d bytes, %v", total, out.Len(), err)
		}
		mem, bit := raw.Of(append(out.Bytes(), make([]byte, 16)...)), uint64(0)
		for _, f := range fields {
			if got := Get(mem, bit, Mask(f[1])); got != f[0] || Word(mem, bit)&Mask(min(f[1], 57)) != f[0]&Mask(57) {
				t.Fatalf("%d bits at %d are %x, want %x", f[1], bit, got, f[0])
			}
			bit += f[1]
		}
	}
}

func TestErrorSticks(t *testing.T) {
	in, out := io.Pipe()
	in.Close()
	w := NewWriter(out)
	for range flushAt {
		w.Put(1, 9)
	}
	if !errors.Is(w.Err(), io.ErrClosedPipe) || !errors.Is(w.Flush(), io.ErrClosedPipe) {
		t.Errorf("the error is %v", w.Err())
	}
}
