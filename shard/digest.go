package shard

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"github.com/cespare/xxhash/v2"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/rules"
	"github.com/dovetail/dovetail/keyhash"
)

// digest identifies a build. The order of the records counts only where it can change an answer, so
// that machines which read one table in different orders still make shards of one build.
type digest struct {
	ordered      bool
	keyed        *keyhash.Hasher // nil unless the partition is keyed
	sum, records uint64
}

// digestSeed is "digest" in ASCII. It keeps the names of files from telling any key's shard.
const digestSeed = 0x646967657374

func newDigest(o *Options) digest {
	d := digest{ordered: o.ordered()}
	if h := o.partitionHasher(); h != nil && h.Keyed() {
		// Or records could be chosen that give two builds one name, and the name would hint at the secret.
		d.keyed = h.WithSeed(h.Seed() ^ digestSeed)
	}
	return d
}

func (d *digest) hash(b []byte) uint64 {
	if d.keyed != nil {
		return d.keyed.Hash(b)
	}
	return xxhash.Sum64(b)
}

// add counts the next record, given the hash of its entry.
func (d *digest) add(hash uint64) {
	if d.ordered {
		const odd = 0x9e3779b97f4a7c15 // 2^64 over the golden ratio
		d.sum = bits.RotateLeft64(d.sum, 29) * odd
	}
	d.sum += hash
	d.records++
}

// finish adds the options that change the shards' bytes, and a manifest that lacks only the digest.
func (d *digest) finish(o *Options, m Manifest) uint64 {
	var hasher []byte
	if o.Hasher != nil {
		hasher, _ = o.Hasher.MarshalBinary() // cannot fail
	}
	b := m.Bytes()
	for _, word := range []uint64{
		d.sum, d.records, uint64(o.Layout), uint64(o.Compression), uint64(o.Hash), uint64(o.OnDuplicate), uint64(o.FingerprintBits),
		math.Float64bits(cmp.Or(o.Alpha, 1)), math.Float64bits(cmp.Or(o.FalsePositiveRate, rules.DefaultFalsePositiveRate)), uint64(len(hasher)),
	} {
		b = binary.LittleEndian.AppendUint64(b, word)
	}
	if o.Compact { // an option that the first release lacked counts only when it is set
		b = append(b, "compact"...)
	}
	return d.hash(slices.Concat(b, hasher, container.EncodeMetadata(o.Metadata)))
}
