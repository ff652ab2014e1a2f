package naive

type intmap struct {
	keys, base, keyBits, lowBits, seed, valueBits uint64
	directory, subtables, values                  []byte
}

func openIntmap(f file) *intmap {
	m := &intmap{}
	f.params(&m.keys, &m.base, &m.keyBits, &m.lowBits, &m.seed, &m.valueBits)
	need(m.keys <= maxRecords && m.valueBits <= 64, "keys and valueBits within bounds")
	need(m.keyBits >= 6 && m.keyBits <= 64 && m.lowBits <= m.keyBits-6, "keyBits and lowBits within bounds")
	t := uint64(1) << (m.keyBits - m.lowBits - 6)
	need(t <= 1<<48/8, "subtables that fit in a file")
	m.directory = f.sized("directory", packedLen((t+1)*width(m.keys)))
	m.subtables = f.sized("subtables", packedLen(64*t+m.keys*(m.lowBits+1)))
	m.values = f.sized("values", packedLen(m.keys*m.valueBits))
	return m
}

func (m *intmap) lookup(key uint64) (value uint64, ok bool) {
	mask := uint64(1)<<m.keyBits - 1
	x := key - m.base
	if x > mask {
		return 0, false
	}
	x = ((x ^ m.seed) * golden) & mask
	x = ((x ^ (x >> ((m.keyBits + 1) / 2))) * mixer) & mask
	remainder := x & (1<<m.lowBits - 1)
	bin := (x >> m.lowBits) & 63
	t := x >> m.lowBits >> 6

	w := width(m.keys)
	before := packed(m.directory, t*w, w)
	count := packed(m.directory, (t+1)*w, w) - before
	need(count <= 1024, "at most 1,024 keys in a subtable")
	start := 64*t + before*(m.lowBits+1)

	var zeros, ones uint64
	for at := start; zeros <= bin; at++ {
		if packed(m.subtables, at, 1) == 0 {
			zeros++
			continue
		}
		need(ones < count, "as many 1 bits as keys")
		if zeros == bin && packed(m.subtables, start+64+count+ones*m.lowBits, m.lowBits) == remainder {
			return packed(m.values, (before+ones)*m.valueBits, m.valueBits), true
		}
		ones++
	}
	return 0, false
}
