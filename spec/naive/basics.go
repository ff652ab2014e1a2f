// Package naive is a second reader of Dovetail files, written from
// spec/FORMAT.md alone to show that it is enough. It shares no code with
// the library, follows the page step by step, and is slow. It exports nothing:
// only its tests call it. It does not decompress values.
package naive

import (
	"errors"
	"fmt"
	"math/bits"
)

var (
	errCorrupt = errors.New("corrupt file")
	errNewer   = errors.New("newer file")
)

// A refusal unwinds the reader as far as try, which lets each step read as it
// does in the spec.
type refusal struct{ err error }

// try runs read and returns its refusal, if any. Any other panic is a bug.
func try(read func()) (err error) {
	defer func() {
		switch p := recover().(type) {
		case nil:
		case refusal:
			err = p.err
		default:
			panic(p)
		}
	}()
	read()
	return nil
}

// need refuses the file unless ok.
func need(ok bool, what string) {
	if !ok {
		panic(refusal{fmt.Errorf("%w: expected %s", errCorrupt, what)})
	}
}

// known reports the file as newer unless ok.
func known(ok bool, what string) {
	if !ok {
		panic(refusal{fmt.Errorf("%w: unknown %s", errNewer, what)})
	}
}

func length(b []byte) uint64 { return uint64(len(b)) }

// cut returns the n bytes at b[at].
func cut(b []byte, at, n uint64) []byte {
	need(at <= length(b) && n <= length(b)-at, "a range within bounds")
	return b[at : at+n]
}

// packed returns the integer of n bits that begins at bit at of b.
func packed(b []byte, at, n uint64) (x uint64) {
	for i := range n {
		x |= uint64(cut(b, (at+i)/8, 1)[0]>>((at+i)%8)&1) << i
	}
	return x
}

// packedLen is the length of a packed section of n bits.
func packedLen(n uint64) uint64 { return (n + 7) / 8 }

// little returns the little-endian integer of n bytes at b[at].
func little(b []byte, at, n uint64) uint64 { return packed(cut(b, at, n), 0, 8*n) }

func u32(b []byte, at uint64) uint64 { return little(b, at, 4) }
func u64(b []byte, at uint64) uint64 { return little(b, at, 8) }

func hi(a, b uint64) uint64 {
	top, _ := bits.Mul64(a, b)
	return top
}

func fold(a, b uint64) uint64 { return hi(a, b) ^ (a * b) }

func width(x uint64) uint64 { return uint64(bits.Len64(x)) }

// golden and mixer are the two multipliers that recur in the spec.
const (
	golden = 0x9e3779b97f4a7c15
	mixer  = 0xd6e8feb86659fd93
)

// maxRecords is the spec's limit. Counts below it keep lengths from wrapping.
const maxRecords = 1 << 40
