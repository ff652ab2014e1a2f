package keyset

import (
	"encoding/binary"
	"encoding/hex"
	"math"
	"math/bits"
	"slices"
	"strings"
)

// generator makes keys from numbers.
type generator struct {
	// id numbers the keys of a set of n: the stored ones below n, and absent ones from there on.
	id func(i, n uint64) uint64
	// render appends an id's key. A greater id gives a greater key.
	render func(dst []byte, id uint64) []byte
}

func (g generator) generate(n, absentCount int) (keys, absent List) {
	ids := make([]uint64, n)
	for i := range ids {
		ids[i] = g.id(uint64(i), uint64(n))
	}
	slices.Sort(ids)
	key := g.render(nil, 0)
	keys.Data = make([]byte, 0, n*len(key))
	for _, id := range ids {
		keys.Add(g.render(key[:0], id))
	}
	for i := range absentCount {
		absent.Add(g.render(key[:0], g.id(uint64(n+i), uint64(n))))
	}
	return keys, absent
}

// permute is a bijection of the numbers up to most. It scrambles within the next power of two,
// and again for as long as the result is out of range.
func permute(x, most uint64) uint64 {
	width := bits.Len64(most)
	mask := uint64(1)<<width - 1
	for {
		for range 3 {
			x = (x + 0x9e3779b97f4a7c15) * 0xd1342543de82ef95 & mask
			x ^= x >> (width/2 + 1)
		}
		if x <= most {
			return x
		}
	}
}

func randomUpTo(most uint64) func(i, n uint64) uint64 {
	return func(i, _ uint64) uint64 { return permute(i, most) }
}

var (
	uuids    = generator{randomUpTo(math.MaxUint64), renderUUID}
	random32 = generator{randomUpTo(math.MaxUint32), binary.NativeEndian.AppendUint64}
	evens    = generator{func(i, n uint64) uint64 {
		if i < n {
			return 2 * i
		}
		return 2*permute(i%n, n-1) + 1
	}, binary.NativeEndian.AppendUint64}
)

// AppendUUID appends the i-th of an endless series of distinct UUIDs, which is in no order.
func AppendUUID(dst []byte, i uint64) []byte { return renderUUID(dst, uuids.id(i, 0)) }

// renderUUID writes a version 4 UUID whose first free digits are the id.
func renderUUID(dst []byte, id uint64) []byte {
	var raw [16]byte
	var x [32]byte
	binary.BigEndian.PutUint64(raw[:], id)
	binary.BigEndian.PutUint64(raw[8:], permute(id, math.MaxUint64))
	hex.Encode(x[:], raw[:])
	dst = append(append(dst, x[:8]...), '-')
	dst = append(append(dst, x[8:12]...), '-', '4')
	dst = append(append(dst, x[12:15]...), '-', "89ab"[raw[15]&3])
	dst = append(append(dst, x[15:18]...), '-')
	return append(dst, x[18:30]...)
}

// synthetic makes the keys of Hentschel, Sirin and Idreos: constant but for letters in bytes 32 to 39.
func synthetic(length int) generator {
	const words = 26 * 26 * 26 * 26 * 26 * 26 * 26 * 26
	constant := strings.Repeat("x", length)
	return generator{randomUpTo(words - 1), func(dst []byte, id uint64) []byte {
		dst = append(dst, constant...)
		key := dst[len(dst)-length:]
		for i := 39; i >= 32; i-- {
			key[i], id = 'a'+byte(id%26), id/26
		}
		return dst
	}}
}
