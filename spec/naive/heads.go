package naive

import (
	"bytes"
	"slices"
)

// node returns the separators and the children of the search tree's node that
// is at heads[at].
func (m *mapFile) node(at uint64) (separators [][]byte, children []uint64) {
	node := cut(m.heads, at, little(m.heads, at, 2))
	n, stepLen, prefixLen := little(node, 2, 1), little(node, 3, 1), little(node, 4, 1)
	need(n <= 15 && stepLen <= 6, "a node's counts within bounds")
	children = []uint64{little(node, 5, 6)}
	stepsAt := 11 + 8*n
	prefix := cut(node, stepsAt+stepLen*n, prefixLen)
	moreAt := stepsAt + stepLen*n + prefixLen
	for i := range n {
		children = append(children, children[0]+little(node, stepsAt+stepLen*i, stepLen))
		word := u64(node, 11+8*i)
		separator := slices.Clone(prefix)
		for k := range word & 255 {
			if k < 7 {
				separator = append(separator, byte(word>>(56-8*k)))
			} else {
				separator = append(separator, cut(node, moreAt, 1)...)
				moreAt++
			}
		}
		separators = append(separators, separator)
	}
	return separators, children
}

// stretch returns the offset in records from which a seek of key walks.
func (m *mapFile) stretch(key []byte) uint64 {
	root := u64(m.heads, length(m.heads)-8)
	at, height := root>>8, root&255
	need(height <= 11, "a height within bounds")
	for range height {
		separators, children := m.node(at)
		above := func(separator []byte) bool { return bytes.Compare(separator, key) > 0 }
		at = children[len(slices.DeleteFunc(separators, above))]
	}
	return at
}

// seek returns the first record whose key is not less than key, in a map that
// has a search tree.
func (m *mapFile) seek(key []byte) (r record, ok bool) {
	for at := m.stretch(key); at < length(m.records); {
		if r, at = m.record(m.records, at); bytes.Compare(r.key, key) >= 0 {
			return r, true
		}
	}
	return record{}, false
}
