package raw

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFitAgreesWithItsTwinAndTheModel(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 2000 {
		var board Board
		for i, density := 0, r.IntN(6); i < len(board); i++ {
			for range density {
				board[i] |= r.Uint64()
			}
		}
		limit, cells := 1+r.Uint64N(BoardBits), make([]uint64, 1+r.IntN(12))
		for i := range cells {
			cells[i] = r.Uint64N(limit)
		}
		var want uint64
		for want < limit && slices.ContainsFunc(cells, func(c uint64) bool { return board[(c+want)/64]>>((c+want)%64)&1 != 0 }) {
			want++
		}
		if got, plain := Fit(&board, cells, limit), fitPlain(&board, cells, limit); got != want || plain != want {
			t.Fatalf("cells %v below %d: Fit gives %d and its twin %d, want %d", cells, limit, got, plain, want)
		}
	}
}

func TestMemReadsLittleEndianAtAnyAlignment(t *testing.T) {
	b := []byte("twenty-four bytes, or so")
	le := binary.LittleEndian
	for off := range uint64(16) {
		m := Of(b).From(off / 2)
		at := off - off/2
		part := m.Bytes(at, 3)
		if m.U16(at) != uint64(le.Uint16(b[off:])) || m.U32(at) != uint64(le.Uint32(b[off:])) || m.U64(at) != le.Uint64(b[off:]) ||
			&part[0] != &b[off] || len(part) != 3 || cap(part) != 3 {
			t.Errorf("a read at %d is wrong", off)
		}
	}
}
