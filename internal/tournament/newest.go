package tournament

import "bytes"

// Newest merges sorted segments. Of those that have a key, only the newest one's records come out.
type Newest struct {
	tree       *Tree
	next       func(segment int) ([]byte, bool)
	segments   int
	lastKey    []byte
	lastSource int // -1 before the first record
}

// NewNewest returns a merge of n segments, numbered from the oldest. Next steps a segment to its
// next record, the first at first, and returns the key.
func NewNewest(n int, next func(segment int) ([]byte, bool)) *Newest {
	tree := New(n, func(source int) ([]byte, bool) { return next(n - 1 - source) })
	return &Newest{tree: tree, next: next, segments: n, lastSource: -1}
}

// Next returns the segment that stands at the next record, and how the key before compares with
// that record's: below 0 for a new key, 0 for another value of it, and above 0 only if a segment
// is out of order.
func (m *Newest) Next() (segment, order int, ok bool) {
	source, ok := m.tree.Winner()
	for order = -1; ok && m.lastSource >= 0; {
		m.tree.Replace(m.next(m.segments - 1 - source))
		source, ok = m.tree.Winner()
		if order = bytes.Compare(m.lastKey, m.tree.keys[source]); order != 0 || source == m.lastSource {
			break
		}
	}
	if !ok {
		return 0, 0, false
	}
	m.lastKey, m.lastSource = append(m.lastKey[:0], m.tree.keys[source]...), source
	return m.segments - 1 - source, order, ok
}
