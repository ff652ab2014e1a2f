package naive

import (
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/dchest/siphash"
)

const (
	k0 = 0x6a09e667f3bcc909
	k1 = 0xbb67ae8584caa73b
	k2 = 0x3c6ef372fe94f82b
	k3 = 0xa54ff53a5f1d36f1
	k4 = 0x510e527fade682d1
	k5 = 0x9b05688c2b3e6c1f
)

type window struct{ offset, width int64 }

func (w window) reach() uint64 {
	if w.offset < 0 {
		return uint64(-w.offset)
	}
	return uint64(w.offset + w.width)
}

type hasher struct {
	seed    uint64
	windows []window
	secret  []byte // nil unless the hash is keyed
}

func openHasher(f file) hasher {
	if len(f.sections["keyed-hash"]) > 0 {
		section := f.sized("keyed-hash", 25)
		need(section[24] == 1, "function 1")
		return hasher{seed: u64(section, 0), secret: section[8:24]}
	}
	section := f.sections["hash"]
	h := hasher{seed: u64(section, 0)}
	for b := range slices.Chunk(section[8:], 8) {
		w := window{int64(int32(u32(b, 0))), int64(u32(b, 4))}
		need(w.width == 4 || w.width == 8, "a window of 4 or 8 bytes")
		need(w.offset >= 0 || w.offset <= -w.width, "a window that ends within the key")
		h.windows = append(h.windows, w)
	}
	need(len(h.windows) <= 8, "at most eight windows")
	return h
}

func (h hasher) hash(key []byte) uint64 {
	if h.secret != nil {
		return siphash.Hash(u64(h.secret, 0)^fold(h.seed, k5), u64(h.secret, 8), key)
	}
	n := length(key)
	w := func(i uint64) uint64 { return u64(key, i) }
	v := func(i uint64) uint64 { return u32(key, i) }
	salt := fold(h.seed, k5)
	x, y := salt^k1, salt^k3

	tooFar := func(win window) bool { return win.reach() > n }
	switch {
	case len(h.windows) > 0 && !slices.ContainsFunc(h.windows, tooFar):
		for _, win := range h.windows {
			i := uint64(win.offset)
			if win.offset < 0 {
				i += n
			}
			x = fold(little(key, i, uint64(win.width))^k0, x)
		}
	case n == 0:
		x = fold(k0, x)
	case n <= 3:
		x = fold((uint64(key[0])|uint64(key[n/2])<<8|uint64(key[n-1])<<16)^k0, x)
	case n <= 7:
		x = fold((v(0)|v(n-4)<<32)^k0, x)
	case n <= 32:
		i := min(8, n-8)
		x = fold(w(0)^k0, w(i)^x)
		y = fold(w(n-8-i)^k2, w(n-8)^y)
	case n <= 64:
		x = fold(w(0)^k0, w(8)^x)
		x = fold(w(16)^k2, w(24)^x)
		y = fold(w(n-16)^k2, w(n-8)^y)
		if n > 48 {
			y = fold(w(n-32)^k0, w(n-24)^y)
		}
	default:
		return fold(xxhash.Sum64(key)^k4, y)
	}
	return fold(x^k4, y^n)
}
