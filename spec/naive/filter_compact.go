package naive

type compactFilter struct {
	hasher
	keys, parts, cells, rate, segment, cellBits uint64
	fuse                                        []byte
}

func openCompactFilter(f file) *compactFilter {
	z := &compactFilter{hasher: openHasher(f)}
	f.params(&z.keys, &z.parts, &z.cells, &z.rate, &z.segment, &z.cellBits)
	need(z.parts >= 1 && z.parts <= 1<<40 && z.cellBits >= 1 && z.cellBits <= 32, "parts and cellBits within bounds")
	need(z.segment >= 1 && z.segment <= 65536 && z.segment&(z.segment-1) == 0, "a segment that is a power of two")
	need(z.cells%z.segment == 0 && z.cells >= 3*z.segment && z.cells <= 1<<48, "cells in at least three whole segments")
	needRate(z.rate)
	z.fuse = f.sized("fuse", 24*z.parts+packedLen(z.cells*z.cellBits))

	var end uint64
	for i := range z.parts {
		first, starts, _ := z.part(i)
		need(first == end && starts != 0 && starts <= z.cells && starts%z.segment == 0, "parts of whole segments, end to end")
		end += starts + 2*z.segment
	}
	need(end == z.cells, "the parts to have all of the cells")
	return z
}

func (z *compactFilter) part(i uint64) (first, starts, multiplier uint64) {
	return u64(z.fuse, 24*i), u64(z.fuse, 24*i+8), u64(z.fuse, 24*i+16)
}

func (z *compactFilter) passes(key []byte) bool {
	h := z.hash(key)
	first, starts, multiplier := z.part(hi(h, z.parts))
	x := h * multiplier
	a := first + hi(x, starts)
	b := (a + z.segment) ^ ((x >> 16) & (z.segment - 1))
	c := (a + 2*z.segment) ^ (x & (z.segment - 1))
	cell := func(i uint64) uint64 { return packed(z.fuse[24*z.parts:], i*z.cellBits, z.cellBits) }
	return cell(a)^cell(b)^cell(c) == (h^(h>>32))&(1<<z.cellBits-1)
}
