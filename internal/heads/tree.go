package heads

import (
	"encoding/binary"

	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/raw"
)

// usualLen is enough for most nodes: four cache lines.
const usualLen = 256

// Tree reads the heads section of a file.
type Tree struct {
	f       *container.File
	section container.Section
}

// Open returns the tree of a file, and whether it has one. It reads nothing.
func Open(f *container.File) (Tree, bool) {
	s := f.Section(container.Heads)
	return Tree{f, s}, s.Len > 0
}

func (t *Tree) malformed(offset uint64) error {
	return t.f.Corrupt(container.Heads, min(offset, t.section.Len), "the search tree is malformed")
}

func (t *Tree) root() (offset, height uint64, err error) {
	if t.section.Len < rootLen {
		return 0, 0, t.malformed(0)
	}
	word, err := t.f.Word(t.section.End() - rootLen)
	if offset, height = word>>8, word&0xff; err == nil && height > maxHeight {
		err = t.malformed(t.section.Len - rootLen)
	}
	return offset, height, err
}

// node reads a node, and proves that all of it but its tails lies within its bytes.
func (t *Tree) node(offset uint64) (node, error) {
	if offset >= t.section.Len {
		return nil, t.malformed(offset)
	}
	b, err := t.f.Peek(t.section.Offset+offset, headerLen, usualLen)
	if err != nil {
		return nil, err
	}
	n, size := node(b), uint64(le.Uint16(b))
	if n.separators() >= fanOut || n.stepLen() > 6 || uint64(n.tailsAt()) > size || size > t.section.Len-offset {
		return nil, t.malformed(offset)
	}
	if size+overrun > uint64(len(b)) {
		return t.f.Bytes(t.section.Offset+offset, size+overrun)
	}
	return n[:size+overrun], nil
}

// Search is a search for a key, as far as it has come. Searches of several trees can take turns, and
// then wait for memory together.
type Search struct {
	// Offset is that of the next node or, once the search is done, of the first record in the key's
	// stretch. All records before that have lesser keys.
	Offset uint64
	height uint64
}

// Done reports whether the search has come to a stretch.
func (s Search) Done() bool { return s.height == 0 }

// Start returns a search that is at the root.
func (t *Tree) Start() (s Search, err error) {
	s.Offset, s.height, err = t.root()
	return s, err
}

// Step takes a search that is not done one level down, and prefetches the node that it comes to.
func (t *Tree) Step(s Search, key []byte) (Search, error) {
	n, err := t.node(s.Offset)
	if err != nil {
		return Search{}, err
	}
	if s = (Search{n.child(n.rank(key)), s.height - 1}); !s.Done() && t.f.InMemory() {
		at := t.section.Offset + s.Offset
		raw.Prefetch(t.f.Mem, []uint64{at, at + usualLen/2}, usualLen/4)
	}
	return s, nil
}

// Walk passes to visit each stretch in order, with the separator before it, which is empty for the
// first. To be sure of an end in a damaged tree, visit must refuse offsets that do not rise.
func (t *Tree) Walk(visit func(separator []byte, offset uint64) error) error {
	offset, height, err := t.root()
	if err != nil {
		return err
	}
	return t.walk(nil, offset, height, visit)
}

func (t *Tree) walk(separator []byte, offset, height uint64, visit func([]byte, uint64) error) error {
	if height == 0 {
		return visit(separator, offset)
	}
	n, err := t.node(offset)
	if err != nil {
		return err
	}
	err = t.walk(separator, n.child(0), height-1, visit)
	var room [2*maxSeparator + 8]byte
	for i, at := 0, n.tailsAt(); i < n.separators() && err == nil; i++ {
		head, length := n.entry(i)
		separator := binary.BigEndian.AppendUint64(append(room[:0], n.prefix()...), head)
		rest := separator[len(n.prefix()):][:min(length, headLen)]
		if headOf(rest) != head || at+tailLen(length) > len(n)-overrun {
			return t.malformed(offset)
		}
		separator = append(separator[:len(n.prefix())+len(rest)], n.tail(at, length)...)
		err, at = t.walk(separator, n.child(i+1), height-1, visit), at+tailLen(length)
	}
	return err
}
