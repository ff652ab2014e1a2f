package naive

// openCompact goes on from the ten params that any locator has.
func (l *locator) openCompact(f file) {
	need(l.keys >= 1024 && l.moveLen == 2, "at least 1,024 keys, and moves of two bytes")
	l.open(f, 2, 24)
	l.drops = f.sized("drops", u64(f.sections["params"], 8*10))
	m := l.s + l.r
	need(m <= l.keys, "no more bumped keys than keys")
	var bits uint64
	if m > 0 {
		list := l.holeList()
		bits = list.highsAt + list.highLen
	}
	l.holes = f.sized("holes", packedLen(bits))
}

// A holeList gives the widths and the places, in bits, of the pieces of holes.
type holeList struct{ lowBits, highLen, markBits, lowsAt, highsAt uint64 }

func (l *locator) holeList() (list holeList) {
	m := l.s + l.r
	need(m > 0, "a hole for a bumped key")
	list.lowBits = width(l.keys / m / 2)
	list.highLen = m + (l.keys >> list.lowBits)
	list.markBits = width(list.highLen)
	list.lowsAt = (m + 31) / 32 * list.markBits
	list.highsAt = list.lowsAt + m*list.lowBits
	return list
}

// hole returns hole number i.
func (l *locator) hole(i uint64) uint64 {
	list := l.holeList()
	p := packed(l.holes, i/32*list.markBits, list.markBits)
	for number := uint64(0); ; p++ {
		need(p < list.highLen, "a set bit for each hole")
		if packed(l.holes, list.highsAt+p, 1) == 1 {
			if number == i%32 {
				return (p-i)<<list.lowBits | packed(l.holes, list.lowsAt+i*list.lowBits, list.lowBits)
			}
			number++
		}
	}
}

// drop is place for a compact locator. It also returns the hash that the key's
// fingerprint comes from.
func (l *locator) drop(key []byte, h uint64) (slot, finalHash uint64, ok bool) {
	if drop := uint64(l.drops[hi(h, length(l.drops))]); drop != 0 {
		x := fold(h, golden)
		return hi(h, l.keys-1023) + (((x >> (16 * (drop & 3))) + 4*drop) & 1023), h, true
	}
	h *= golden
	i, ok := l.place(key, h)
	if !ok {
		return 0, h, false
	}
	slot = l.hole(i)
	need(slot < l.keys, "a hole below keys")
	return slot, h, true
}
