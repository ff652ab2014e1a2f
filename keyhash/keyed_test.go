package keyhash_test

import (
	"encoding/binary"
	"testing"

	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/keyhash"
)

var secret = [16]byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

// The value is the example in the appendix of Aumasson and Bernstein's paper.
func TestKeyedIsSipHash(t *testing.T) {
	if got := keyhash.NewKeyed(secret).Hash(secret[:15]); got != 0xa129ca6149be45e5 {
		t.Errorf("the hash is %x", got)
	}
}

func TestKeyedSeparatesKeysThatCollideUnderEverySeed(t *testing.T) {
	seeded, keyed := new(keyhash.Hasher).WithSeed(12345), keyhash.NewKeyed(secret)
	seededHashes, keyedHashes := map[uint64]bool{}, map[uint64]bool{}
	const n = 1000
	for i := range uint64(n) {
		key, _ := binary.Append(nil, binary.LittleEndian, []uint64{mix.K0, mix.K2, i})
		seededHashes[seeded.Hash(key)], keyedHashes[keyed.Hash(key)] = true, true
	}
	if len(seededHashes) != 1 || len(keyedHashes) != n {
		t.Errorf("%d hashes with a seed and %d with a secret, want 1 and %d", len(seededHashes), len(keyedHashes), n)
	}
}

func TestKeyedSurvivesEncoding(t *testing.T) {
	key := []byte("pear")
	h := keyhash.NewKeyed(secret).WithSeed(7)
	data, _ := h.MarshalBinary()
	var decoded keyhash.Hasher
	if err := decoded.UnmarshalBinary(data); err != nil || !decoded.Equal(h) || !decoded.Keyed() || decoded.Hash(key) != h.Hash(key) {
		t.Errorf("decoded %+v, %v", decoded, err)
	}
	for _, other := range []*keyhash.Hasher{h.WithSeed(0), keyhash.NewKeyed([16]byte{}).WithSeed(7), new(keyhash.Hasher).WithSeed(7)} {
		if other.Equal(h) || other.Hash(key) == h.Hash(key) {
			t.Errorf("%+v is taken for %+v", other, h)
		}
	}
	if n := testing.AllocsPerRun(10, func() { h.Hash(key) }); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
