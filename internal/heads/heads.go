// Package heads is the search tree of a map in key order. It leads a seek to a short stretch of
// records without reading any of them.
//
// The records are cut into stretches. Between two stretches stands a separator: a short string that
// is above every key before it, and at most the key after it. The tree is a B-tree of separators. A
// node stores once the prefix that its separators share, and then the next seven bytes of each as a
// number, its head, so that most comparisons are of numbers. The rest of a separator, its tail, is
// read only when heads tie.
//
// A node is:
//
//	header   its size (2 bytes), how many separators it has (1), the bytes in a step (1),
//	         the length of the prefix (1), and its first child (6)
//	heads    8 bytes for each separator: the head, above a byte with the separator's length less the prefix
//	steps    for each separator, the child that follows it less the first child
//	prefix
//	tails    end to end
//
// A child is the offset of a node in the section or, in a leaf, of a record in the records.
package heads

import (
	"bytes"
	"encoding/binary"
)

const (
	// fanOut is the most children of a node. Its heads then fill two cache lines.
	fanOut = 16
	// maxSeparator is the longest that a byte can give the length of.
	maxSeparator = 255
	// maxHeight is enough for a stretch for each of 2^40 records.
	maxHeight = 11

	headerLen = 11
	headLen   = 7
	// A step is loaded as a whole word, which may run this far past the end of its node.
	overrun = 8
	// rootLen is the size of what ends the section: the root's offset, above a byte with the tree's height.
	rootLen = 8
)

var le = binary.LittleEndian

// headOf returns the first seven bytes of b, padded with zeros, above a low byte of zero.
func headOf(b []byte) uint64 {
	if len(b) > headLen {
		return binary.BigEndian.Uint64(b) &^ 0xff
	}
	var head uint64
	for i, c := range b {
		head |= uint64(c) << (56 - 8*i)
	}
	return head
}

// node is a node's bytes, and the overrun after them.
type node []byte

func (n node) separators() int { return int(n[2]) }
func (n node) stepLen() int    { return int(n[3]) }
func (n node) prefixAt() int   { return headerLen + n.separators()*(8+n.stepLen()) }
func (n node) tailsAt() int    { return n.prefixAt() + int(n[4]) }
func (n node) prefix() []byte  { return n[n.prefixAt():n.tailsAt()] }

// entry returns the head of separator i, and its length less the prefix.
func (n node) entry(i int) (head uint64, length int) {
	word := le.Uint64(n[headerLen+8*i:])
	return word &^ 0xff, int(uint8(word))
}

func tailLen(length int) int { return max(length-headLen, 0) }

// tail returns the tail at an offset, cut short if the node is.
func (n node) tail(at, length int) []byte {
	return n[min(at, len(n)):min(at+tailLen(length), len(n))]
}

// child returns child i, which follows separator i-1.
func (n node) child(i int) uint64 {
	first := le.Uint64(n[headerLen-8:]) >> 16
	if i == 0 {
		return first
	}
	return first + le.Uint64(n[headerLen+8*n.separators()+(i-1)*n.stepLen():])&(1<<(8*n.stepLen())-1)
}

// rank returns how many of the separators are at most key.
func (n node) rank(key []byte) int {
	count := n.separators()
	if prefix := n.prefix(); !bytes.HasPrefix(key, prefix) {
		if bytes.Compare(key, prefix) < 0 {
			return 0
		}
		return count
	}
	key = key[n[4]:]
	sought, rank := headOf(key), 0
	for entries := n[headerLen:][:8*count]; len(entries) >= 8; entries = entries[8:] {
		if le.Uint64(entries) < sought { // compiled without a branch
			rank++
		}
	}
	if rank < count {
		if head, _ := n.entry(rank); head == sought {
			return n.breakTie(key, sought, rank)
		}
	}
	return rank
}

// breakTie goes on from the first separator whose head is the key's, to the first that is above the key.
func (n node) breakTie(key []byte, sought uint64, rank int) int {
	at := n.tailsAt()
	for i := range n.separators() {
		head, length := n.entry(i)
		// With equal heads, a short string is the beginning of the other.
		if i >= rank && (head != sought || min(length, headLen) > len(key) ||
			length > headLen && bytes.Compare(n.tail(at, length), key[headLen:]) > 0) {
			return i
		}
		at += tailLen(length)
	}
	return n.separators()
}
