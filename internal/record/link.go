package record

import (
	"encoding/binary"
	"math/bits"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
)

// In the packed layout a record may have a link in place of its key's first bytes: how many they are,
// and how far before the record they stand. A record with no link, an anchor, has its whole key.
// One bit of the header tells the two apart, and a link's two fields follow that bit.

// maxDistanceBits keeps a record's anchor within a few pages of it.
const maxDistanceBits = 16

// Link is where the first bytes of a key are. The zero Link is an anchor's.
type Link struct {
	Shared   uint64 // how many bytes
	Distance uint64 // from the first of them to the record's start
}

// Links encodes the links of a file. The zero value serves files that have none.
type Links struct {
	Len                      uint64 // what a link adds to a header
	FlagAt, DistanceAt       uint64 // in the header's bits; the shared length follows the flag
	SharedMask, DistanceMask uint64
}

// LinkWidths returns the widths that a writer gives to the fields of a link. The distance reaches
// back over eight of the largest records if 4 KiB do, and takes any bits that would be left over.
func (c *Codec) LinkWidths(l container.Lengths) container.LinkParams {
	used := c.usedBits() + 1
	distance := min(uint64(max(bits.Len64(8*(l.MaxKey+l.MaxValue)), 9)), 12, (64-used)/2)
	shared := min(uint64(bits.Len64(l.MaxKey)), distance)
	return container.LinkParams{SharedBits: shared, DistanceBits: min(distance+-(used+shared+distance)%8, maxDistanceBits)}
}

// AddLinks makes c the codec of a packed map, and reports whether the widths are valid.
func (c *Codec) AddLinks(p container.LinkParams) bool {
	flagAt := c.usedBits()
	distanceAt := flagAt + 1 + p.SharedBits
	if max(p.SharedBits, p.DistanceBits) > maxDistanceBits || distanceAt+p.DistanceBits > 64 {
		return false
	}
	c.HeaderLen = bitpack.Bytes(flagAt + 1)
	c.Links = Links{
		Len: bitpack.Bytes(distanceAt+p.DistanceBits) - c.HeaderLen, FlagAt: flagAt, DistanceAt: distanceAt,
		SharedMask: bitpack.Mask(p.SharedBits), DistanceMask: bitpack.Mask(p.DistanceBits),
	}
	return true
}

// AppendLinkedHeader is AppendHeader for a record with a link. KeyLen is that of the whole key.
func (c *Codec) AppendLinkedHeader(b []byte, keyLen, valueLen int, deleted bool, link Link) []byte {
	word := c.header(keyLen, valueLen, deleted) | (link.Shared<<1|1)<<c.Links.FlagAt | link.Distance<<c.Links.DistanceAt
	return binary.LittleEndian.AppendUint64(b, word)[:len(b)+int(c.HeaderLen+c.Links.Len)]
}

// Decode returns the link in the eight bytes at a record's start, and what it adds to the header.
// It has no branch, since anchors come at no regular interval.
func (l *Links) Decode(word uint64) (link Link, extraLen uint64) {
	flagged := word >> (l.FlagAt & 63)
	linked := -(flagged & 1)
	return Link{flagged >> 1 & l.SharedMask & linked, word >> (l.DistanceAt & 63) & l.DistanceMask & linked}, l.Len & linked
}

// Within reports whether the link of the record at an offset leads to bytes that lie before that
// record, and are no more than its key.
func (l Link) Within(offset, keyLen uint64) bool {
	return l.Distance <= offset && l.Shared <= min(l.Distance, keyLen)
}

// Shared returns the length of the prefix that two keys share.
func Shared(a, b []byte) (n int) {
	limit := min(len(a), len(b))
	if limit < 8 {
		for n < limit && a[n] == b[n] {
			n++
		}
		return n
	}
	// The last word may overlap the one before, which spares a loop over single bytes.
	for ; ; n += 8 {
		at := min(n, limit-8)
		if differ := binary.LittleEndian.Uint64(a[at:]) ^ binary.LittleEndian.Uint64(b[at:]); differ != 0 || at == limit-8 {
			return at + bits.TrailingZeros64(differ)/8
		}
	}
}
