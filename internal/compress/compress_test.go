package compress

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"testing"
)

type decodeFunc func(dst, stored []byte, limit uint64) ([]byte, error)

// eachCodec stores values of awkward sizes in both ways, with a dictionary and without.
func eachCodec(t *testing.T, test func(value, stored []byte, decode decodeFunc)) {
	r := rand.New(rand.NewPCG(1, 1))
	var values [][]byte
	var total uint64
	for i, n := range []int{0, 1, 5, 100, 100, BlockLen - 206, BlockLen, BlockLen + 1, pieceLen, pieceLen + 1, 3 * pieceLen} {
		var value []byte
		for len(value) < n {
			value = fmt.Appendf(binary.AppendUvarint(value, r.Uint64()>>(i%2*62)), "%.*s", i%2*9, " and then")
		}
		values, total = append(values, value[:n]), total+uint64(n)
	}
	sampler := NewSampler(total)
	for _, value := range values {
		sampler.Add(value)
	}
	if n := len(sampler.Dictionary()); n == 0 || !ValidDictionary(uint64(n)) {
		t.Fatalf("the dictionary has %d bytes", n)
	}
	for _, dictionary := range [][]byte{nil, sampler.Dictionary()} {
		var blocks, ends bytes.Buffer
		ends.Write(make([]byte, 8))
		fast := NewFast(dictionary)
		encoder, err1 := NewSmallEncoder(dictionary, &blocks, &ends)
		decoder, err2 := NewSmallDecoder(dictionary, total, func(n uint64) ([]byte, error) {
			at := ends.Bytes()[8*n:]
			return blocks.Bytes()[binary.LittleEndian.Uint64(at):binary.LittleEndian.Uint64(at[8:])], nil
		})
		errs := []error{err1, err2}
		stored := make([][2][]byte, len(values))
		for i, value := range values {
			stored[i][0], err1 = fast.Append(nil, value)
			stored[i][1], err2 = encoder.Append(nil, value)
			errs = append(errs, err1, err2)
		}
		if err := errors.Join(append(errs, encoder.Flush())...); err != nil {
			t.Fatal(err)
		}
		for i, value := range values {
			test(value, stored[i][0], fast.Decode)
			test(value, stored[i][1], decoder.Decode)
		}
	}
}

func TestValuesComeBack(t *testing.T) {
	eachCodec(t, func(value, stored []byte, decode decodeFunc) {
		if got, err := decode([]byte(">"), stored, uint64(len(value))); err != nil || string(got) != ">"+string(value) {
			t.Errorf("%d bytes come back as %d, %v", len(value), len(got)-1, err)
		}
	})
}

func TestLongAndCutValuesAreRefused(t *testing.T) {
	eachCodec(t, func(value, stored []byte, decode decodeFunc) {
		if len(value) == 0 {
			return
		}
		_, overLimit := decode(nil, stored, uint64(len(value)-1))
		_, cut := decode(nil, stored[:len(stored)-1], 1<<30)
		if !errors.Is(overLimit, ErrMalformed) || !errors.Is(cut, ErrMalformed) {
			t.Errorf("%d bytes: over the limit %v, and cut %v", len(value), overLimit, cut)
		}
	})
}
