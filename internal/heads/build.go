package heads

import (
	"io"
	"math/bits"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/container"
	"github.com/dovetail/dovetail/internal/record"
)

// A stretch is measured in units: one for each record, or for each unitBytes of a large one. It is
// cut, somewhere between the least and the most, where the separator is shortest. At these sizes the
// tree takes under a byte for each short key, and one read brings a stretch.
const (
	unitBytes             = 128
	leastUnits, mostUnits = 13, 21

	// StretchReach is how far from its start a stretch is likely to have the key that a seek ends at.
	StretchReach = (mostUnits + 2) * unitBytes
)

// Builder writes the tree of records that come in key order. Its memory is a node for each level.
type Builder struct {
	out     io.Writer
	written uint64
	err     error
	levels  []level // from the leaves up
	buf     []byte

	lastKey []byte // only its beginning, and only if the next record may end the stretch
	units   uint64 // in the stretch so far
	end     uint64 // of the records so far
	best    cut
}

// cut is a place at which a stretch may end.
type cut struct {
	found         bool
	separator     []byte
	offset, units uint64
}

// level is the node that is being filled at one height: its children, and the separator before each.
type level struct {
	count      int
	separators [fanOut][]byte
	children   [fanOut]uint64
}

// NewBuilder returns a Builder that writes a heads section to out, in small pieces.
func NewBuilder(out io.Writer) *Builder {
	b := &Builder{out: out}
	b.push(0, nil, 0)
	return b
}

// Add notes the next record, which has size bytes.
func (b *Builder) Add(key []byte, size uint64) {
	if b.units >= leastUnits {
		n := record.Shared(b.lastKey, key) + 1
		if n <= min(len(key), maxSeparator) && (!b.best.found || n <= len(b.best.separator)) {
			b.best = cut{true, append(b.best.separator[:0], key[:n]...), b.end, b.units}
		}
	}
	b.units, b.end = b.units+(size+unitBytes-1)/unitBytes, b.end+size
	if b.units >= mostUnits && b.best.found {
		b.push(0, b.best.separator, b.best.offset)
		b.units, b.best.found = b.units-b.best.units, false
	}
	if b.units >= leastUnits {
		b.lastKey = append(b.lastKey[:0], key[:min(len(key), maxSeparator)]...)
	}
}

// push adds a child to the node at a height, once it has made room.
func (b *Builder) push(height int, separator []byte, child uint64) {
	if height == len(b.levels) {
		b.levels = append(b.levels, level{})
	}
	if b.levels[height].count == fanOut {
		b.promote(height)
	}
	l := &b.levels[height]
	l.separators[l.count], l.children[l.count] = append(l.separators[l.count][:0], separator...), child
	l.count++
}

// promote writes the node at a height, and makes it a child of the one above.
func (b *Builder) promote(height int) {
	offset := b.write(&b.levels[height])
	b.push(height+1, b.levels[height].separators[0], offset)
	b.levels[height].count = 0
}

// write writes a node and returns its offset. The separator before its first child is its parent's to hold.
func (b *Builder) write(l *level) (offset uint64) {
	separators, first := l.separators[1:l.count], l.children[0]
	var prefix []byte
	if n := len(separators); n > 0 {
		prefix = separators[0][:record.Shared(separators[0], separators[n-1])]
	}
	stepLen := int(bitpack.Bytes(uint64(bits.Len64(l.children[l.count-1] - first))))
	n := append(b.buf[:0], 0, 0, byte(len(separators)), byte(stepLen), byte(len(prefix)))
	n = le.AppendUint64(n, first)[:headerLen]
	for _, s := range separators {
		n = le.AppendUint64(n, headOf(s[len(prefix):])|uint64(len(s)-len(prefix)))
	}
	for _, child := range l.children[1:l.count] {
		n = le.AppendUint64(n, child-first)[:len(n)+stepLen]
	}
	n = append(n, prefix...)
	for _, s := range separators {
		n = append(n, s[min(len(prefix)+headLen, len(s)):]...)
	}
	le.PutUint16(n, uint16(len(n)))
	b.buf, offset = n, b.written
	b.put(n)
	return offset
}

func (b *Builder) put(p []byte) {
	if b.written += uint64(len(p)); b.err == nil {
		_, b.err = b.out.Write(p)
	}
}

// Finish writes the rest of the tree. Records that one page can hold get none, nor does a single stretch.
func (b *Builder) Finish() error {
	if b.written == 0 && (b.end <= container.PageLen || b.levels[0].count == 1) {
		return nil
	}
	for height := 0; height < len(b.levels)-1; height++ {
		b.promote(height)
	}
	root := b.write(&b.levels[len(b.levels)-1])
	b.put(le.AppendUint64(nil, root<<8|uint64(len(b.levels))))
	return b.err
}
