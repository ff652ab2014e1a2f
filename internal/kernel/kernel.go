// Package kernel is the lookups of all four kinds in assembly, for amd64 with AVX2 and BMI2.
//
// A lookup in a large file waits for memory, and the processor starts on the caller's next lookups
// meanwhile, but only until it runs out of registers to rename: it has about two hundred. A kernel
// writes a register about seventy times, where the compiler's code takes several times that, so
// three lookups can wait together. Operands in memory, moves and vectors use up none.
//
// Each .s file is one kernel, or two that share their code; the .h files are the parts that several use.
//
// A kernel settles the usual cases and answers [Unsure] to the rest, as it does when given nil and
// on every other platform. Package reader then runs the plain Go twin, which tests compare it with.
package kernel

import (
	"io"
	"math"
	"math/bits"
	"sync/atomic"

	"github.com/dovetail/dovetail/internal/bitpack"
	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/internal/record"
	"github.com/dovetail/dovetail/keyhash"
)

// What a kernel answers when it does not find the key. Any other answer is at least 0.
const (
	Absent  = -1
	Deleted = -2
	Unsure  = -3
)

const (
	// MaxWhole is the length of the longest key that a kernel can hash whole. Assembly cannot be
	// preempted, and beyond it the cost of a call no longer matters.
	MaxWhole = 1024
	// MaxField is the most bits that one load is sure to hold, wherever in a byte they start.
	MaxField = 57
	// SiftLen is as many files as the processor can work on at once.
	SiftLen = 8
)

// File is what the kernels know of an open file. Each kind uses some of the fields, whose bounds
// the reader has proved.
type File struct {
	Hash
	Golden, Mixer, FieldMask uint64    // constants, which take no register as operands in memory
	Primes                   [5]uint64 // XXH64's

	Start, End raw.Mem        // the file's first byte and its last word
	LastWord   uint64         // as it was on opening
	Settled    atomic.Uint64  // LastWord once all pages have passed, and until then its complement
	Passed     *atomic.Uint32 // the bitmap of pages

	// The perfect hash of a map or a locator. Moves take two bytes.
	Groups, Square, Linear uint64
	GroupMoves             uint64 // the bytes of one group's moves
	GroupsAt, MovesAt      raw.Mem
	Slots                  uint64

	ArrayAt  raw.Mem // slots, cells, subtables or blocks
	SlotBits uint64
	Span     uint64 // from the first byte of a record or a subtable to the last that is worth prefetching

	// A map's.
	CellLen, RefMask      uint64
	HeaderLen, Flag       uint64
	KeyMask, MinKey       uint64 // the mask is also an intmap's
	ValueField, MinValue  uint64
	RecordsAt, RecordsEnd raw.Mem
	RecordsLen, Decoding  uint64

	// A packed map's.
	LinkLen, LinkField         uint64
	SharedField, DistanceField uint64
	Counting                   [16]byte // 0, 1, 2 and so on

	ValueBits       uint64 // a locator's or an intmap's
	FingerprintBits uint64
	Blocks, Rounds  uint64

	// An intmap's.
	Base, Seed, Half, Keys    uint64
	LowBits, RankBits         uint64
	Lanes, LaneLows, LaneTops uint64
	Stride                    uint64 // the mean size of a subtable, in 2^-16 bits
	DirectoryAt, ValuesAt     raw.Mem
}

// Tap is a source that is given to reader.NewAt in place of its ReaderAt. It comes back with the map's
// File, if Find's answers are the map's own, as they are unless values are compressed.
type Tap struct {
	io.ReaderAt
	File *File
}

// NewFile returns a File with the given hasher and nothing else.
func NewFile(h *keyhash.Hasher) *File {
	salt := mix.Salt(h.Seed())
	f := &File{
		Hash:   Hash{K0: mix.K0, K2: mix.K2, K4: mix.K4, X: salt ^ mix.K1, Y: salt ^ mix.K3, MinLen: math.MaxUint64},
		Golden: mix.Golden, Mixer: mix.Mixer, FieldMask: 1<<MaxField - 1,
		Primes: [...]uint64{0x9e3779b185ebca87, 0xc2b2ae3d27d4eb4f, 0x165667b19e3779f9, 0x85ebca77c2b2ae63, 0x27d4eb2f165667c5},
	}
	for _, w := range h.Windows() {
		f.MinLen, f.Windows = uint64(h.MinLen()), append(f.Windows, Window{int64(w.Offset), int64(w.Width)})
	}
	return f
}

// Hash is a hasher's constants, with its seed mixed in.
type Hash struct {
	K0, K2, K4, X, Y uint64
	MinLen           uint64 // of a key that the windows are read from; all ones if there are none
	Windows          []Window
}

// Window is a part of a key.
type Window struct{ Offset, Width int64 }

// The ways in which Find decodes a record, in an order that lets one comparison choose among them.
const (
	oneSize = iota
	withHeader
	withLinks
)

// DescribeRecords fills in how a map's records are encoded.
func (f *File) DescribeRecords(c *record.Codec, linked bool) {
	f.HeaderLen, f.Flag, f.MinKey, f.MinValue = c.HeaderLen, c.Flag, c.MinKey, c.MinValue
	f.KeyMask, f.ValueField = bitpack.Mask(c.KeyBits), bitField(c.KeyBits, bitpack.Mask(c.ValueBits))
	switch l := &c.Links; {
	case linked:
		f.Decoding, f.LinkLen, f.LinkField = withLinks, l.Len, bitField(l.FlagAt, 1)
		f.SharedField, f.DistanceField = bitField(l.FlagAt+1, l.SharedMask), bitField(l.DistanceAt, l.DistanceMask)
		for i := range f.Counting {
			f.Counting[i] = byte(i)
		}
	case c.HeaderLen > 0:
		f.Decoding = withHeader
	default:
		f.Decoding = oneSize
	}
}

// bitField describes a field as BEXTR takes it: its start, and above that its width.
func bitField(start, mask uint64) uint64 { return uint64(bits.Len64(mask))<<8 | start }
