package keyhash_test

import (
	"bytes"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/dovetail/dovetail/keyhash"
)

func newHasher(t *testing.T, seed uint64, windows ...keyhash.Window) *keyhash.Hasher {
	t.Helper()
	h, err := keyhash.New(seed, windows...)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

func randomKey(r *rand.Rand, n int) []byte {
	key := make([]byte, n)
	for i := range key {
		key[i] = byte(r.Uint32())
	}
	return key
}

// The values themselves are frozen by spec/FORMAT.md and the fixtures.
func TestEveryBitOfAKeyReachesEveryBitOfItsHash(t *testing.T) {
	const trials = 400
	r := rand.New(rand.NewPCG(1, 1))
	var h keyhash.Hasher
	for _, n := range []int{3, 4, 7, 8, 9, 15, 16, 17, 24, 25, 32, 33, 48, 49, 64, 65, 100} {
		for bit := range 8 * n {
			var flips [64]float64
			for range trials {
				key := randomKey(r, n)
				before := h.Hash(key)
				key[bit/8] ^= 1 << (bit % 8)
				for changed := before ^ h.Hash(key); changed != 0; changed &= changed - 1 {
					flips[bits.TrailingZeros64(changed)]++
				}
			}
			// Six standard deviations, and a little for the bias that two multiplications leave.
			if worst := max(slices.Max(flips[:])/trials-0.5, 0.5-slices.Min(flips[:])/trials); worst > 3/math.Sqrt(trials)+0.02 {
				t.Fatalf("bit %d of %d bytes flips a bit of the hash with a bias of %.2f", bit, n, worst)
			}
		}
	}
}

func TestLengthAndSeedChangeTheHash(t *testing.T) {
	seen := map[uint64]bool{}
	for seed := range uint64(20) {
		for _, h := range []*keyhash.Hasher{newHasher(t, seed), newHasher(t, 0, keyhash.Window{Width: 4}).WithSeed(seed + 20)} {
			for n := range 200 {
				seen[h.Hash(make([]byte, n))] = true
			}
		}
	}
	if len(seen) != 20*2*200 {
		t.Errorf("%d distinct hashes, want %d", len(seen), 20*2*200)
	}
}

func TestLearnedHashReadsOnlyItsWindows(t *testing.T) {
	h := newHasher(t, 5, keyhash.Window{Offset: 3, Width: 8}, keyhash.Window{Offset: -6, Width: 4})
	r := rand.New(rand.NewPCG(2, 2))
	for n := range 40 {
		key := randomKey(r, n)
		if n < h.MinLen() && h.Hash(key) != newHasher(t, 5).Hash(key) {
			t.Errorf("a key of %d bytes is not hashed whole", n)
		}
		for at := range n {
			other := bytes.Clone(key)
			other[at]++
			if read := n < 11 || 3 <= at && at < 11 || n-6 <= at && at < n-2; read == (h.Hash(key) == h.Hash(other)) {
				t.Errorf("byte %d of %d: it should be read: %v", at, n, read)
			}
		}
	}
}

func TestBatchAndMarshalledHashersAgree(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 3))
	var keys [][]byte
	for n := range 100 {
		keys = append(keys, randomKey(r, n))
	}
	for _, windows := range [][]keyhash.Window{nil, {{32, 8}}, {{-9, 8}}, {{0, 4}}, {{1, 8}, {-4, 4}}} {
		h, back := newHasher(t, r.Uint64(), windows...), new(keyhash.Hasher)
		data, _ := h.MarshalBinary()
		if err := back.UnmarshalBinary(data); err != nil || !back.Equal(h) || back.Equal(h.WithSeed(1)) || !slices.Equal(back.Windows(), windows) {
			t.Fatalf("%v comes back as %v, %v", windows, back.Windows(), err)
		}
		hashes := make([]uint64, len(keys))
		if n := testing.AllocsPerRun(1, func() { back.HashBatch(keys, hashes) }); n != 0 {
			t.Errorf("hashing allocates %v times", n)
		}
		for i, key := range keys {
			if hashes[i] != h.Hash(key) {
				t.Fatalf("%v: the batch differs for a key of %d bytes", windows, len(key))
			}
		}
	}
}

func TestBadHashersAreRefused(t *testing.T) {
	for _, windows := range [][]keyhash.Window{
		{{0, 5}}, {{-3, 4}}, {{1 << 20, 4}}, {{math.MinInt, 8}}, {{math.MaxInt, 8}}, slices.Repeat([]keyhash.Window{{0, 4}}, 9),
	} {
		if _, err := keyhash.New(0, windows...); err == nil {
			t.Errorf("%v is accepted", windows)
		}
	}
	for _, n := range []int{0, 7, 9, 16, 80} {
		if new(keyhash.Hasher).UnmarshalBinary(make([]byte, n)) == nil {
			t.Errorf("%d zeros are accepted", n)
		}
	}
}
