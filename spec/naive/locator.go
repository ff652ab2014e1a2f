package naive

import (
	"bytes"
	"crypto/sha256"
)

type locator struct {
	hasher
	table
	keys, alone, fingerprintBits, hasValues, valueBits uint64
	slots                                              []byte
	drops, holes                                       []byte // of a compact one
}

func openLocator(f file) *locator {
	l := &locator{hasher: openHasher(f)}
	f.params(&l.keys, &l.alone, &l.moveLen, &l.fingerprintBits, &l.hasValues, &l.valueBits, &l.g, &l.b, &l.s, &l.r)
	need(l.keys <= maxRecords && l.alone <= l.keys, "keys and alone within bounds")
	need(l.moveLen <= 2 && l.fingerprintBits <= 32 && l.hasValues <= 1 && l.valueBits <= 64, "widths within bounds")
	need(l.moveLen == 2 || l.fingerprintBits+l.hasValues == 0, "fingerprints and values only in a perfect locator")
	need(l.hasValues == 1 || l.valueBits == 0, "valueBits only with values")
	if len(f.sections["drops"]) > 0 {
		l.openCompact(f)
	} else if l.moveLen > 0 {
		l.open(f, l.moveLen, 24)
		need(l.s+l.r == l.keys, "S + R = keys")
	}
	l.slots = f.sized("slots", packedLen(l.keys*(l.fingerprintBits+l.valueBits)))
	return l
}

func (l *locator) lookup(key []byte) (answer uint64, ok bool) {
	h := l.hash(key)
	var slot uint64
	if l.drops != nil {
		slot, h, ok = l.drop(key, h)
	} else {
		slot, ok = l.place(key, h)
	}
	if !ok {
		return 0, false
	}
	at := slot * (l.fingerprintBits + l.valueBits)
	fingerprint := ((h ^ (h >> 32)) * golden) >> (64 - l.fingerprintBits)
	if packed(l.slots, at, l.fingerprintBits) != fingerprint {
		return 0, false
	}
	if l.hasValues == 1 {
		return packed(l.slots, at+l.fingerprintBits, l.valueBits), true
	}
	return slot, true
}

// place returns the slot of a key whose hash is h, if it has one.
func (l *locator) place(key []byte, h uint64) (slot uint64, ok bool) {
	if l.moveLen == 0 {
		return hi(h, l.keys), l.keys > 0
	}
	sum := sha256.Sum256(key)
	for _, i := range l.run(h) {
		if bytes.Equal(l.runs[i][8:], sum[:16]) {
			return l.s + i, true
		}
	}
	return l.slot(h)
}
