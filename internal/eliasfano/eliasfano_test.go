package eliasfano

import (
	"bytes"
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/internal/bitpack"
)

// memory is a list's source, and its file.
type memory []byte

func (m memory) Len() int64                                       { return int64(len(m)) }
func (m memory) View(off int64, n int, _ *[]byte) ([]byte, error) { return m[off:][:n], nil }
func (m memory) Word(off uint64) (uint64, error)                  { return binary.LittleEndian.Uint64(m[off:]), nil }

func TestListAgreesWithASlice(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for round := range 400 {
		limit, set := uint64(1)<<(round%41)+r.Uint64N(3), map[uint64]bool{}
		for range round {
			// Most lie near one end or the other, which leaves long gaps.
			v := r.Uint64N(limit) >> r.IntN(1+round%3*8)
			set[[]uint64{v, limit - 1 - v}[r.IntN(2)]] = true
		}
		want := slices.Sorted(maps.Keys(set))
		source, _ := binary.Append(nil, binary.LittleEndian, want)
		l := New(uint64(len(want)), limit)
		var out bytes.Buffer
		if err := l.Write(bitpack.NewWriter(&out), memory(source)); err != nil || uint64(out.Len()) != l.Bytes() {
			t.Fatalf("%d below %d: wrote %d bytes of %d: %v", len(want), limit, out.Len(), l.Bytes(), err)
		}
		file := memory(slices.Concat([]byte{0xff}, out.Bytes(), bytes.Repeat([]byte{0xff}, 7)))
		for i, v := range want {
			if got, err := l.Get(file, 1, uint64(i)); got != v || err != nil {
				t.Fatalf("%d below %d: number %d is %d, %v; want %d", len(want), limit, i, got, err, v)
			}
		}
		// With no bit set there is nothing to find, and the search stays within the list.
		clear(file[1:][:l.Bytes()])
		for i := range want {
			if got, _ := l.Get(file, 1, uint64(i)); got != Missing {
				t.Fatalf("a list of zeros has %d", got)
			}
		}
	}
}
