// Package kernel is the lookups of all four kinds in assembly, for amd64 with AVX2 and BMI2.
//
// A lookup in a large file waits for memory, and the processor starts on the caller's next lookups
// meanwhile only as far as its window of a few hundred instructions reaches. These kernels take
// about a third of the instructions that the compiler does, so several lookups fit in that window.
//
// A kernel settles the usual cases and answers [Unsure] to the rest, as it does when given nil and
// on every other platform. Package reader then runs the plain Go twin, which tests compare it with.
package kernel

import (
	"math"
	"sync/atomic"

	"github.com/dovetail/dovetail/internal/mix"
	"github.com/dovetail/dovetail/internal/raw"
	"github.com/dovetail/dovetail/keyhash"
)

// What a kernel answers when it does not find the key. Any other answer is at least 0.
const (
	Absent  = -1
	Deleted = -2
	Unsure  = -3
)

const (
	// MaxWhole is the length of the longest key that a kernel can hash whole.
	MaxWhole = 64
	// MaxField is the most bits that one load is sure to hold, wherever in a byte they start.
	MaxField = 57
)

// File is what the kernels know of an open file. Each kind uses some of the fields, whose bounds
// the reader has proved. The most used come first, since they have the shortest encodings.
type File struct {
	Hash
	Ready *atomic.Bool // all pages have passed

	// The perfect hash of a map or a locator. Moves take two bytes.
	Groups, Buckets, Square, Linear uint64
	GroupsAt, MovesAt               raw.Mem
	Slots                           uint64

	ArrayAt  raw.Mem // slots, cells, subtables or blocks
	CellLen  uint64
	SlotBits uint64

	// A map's records.
	HeaderLen          uint64
	KeyBits, MinKey    uint64 // KeyBits is also an intmap's
	ValueBits          uint64 // likewise, and a locator's
	MinValue, Flag     uint64
	RecordsAt          raw.Mem
	RecordsLen         uint64
	Span               uint64 // from a record's first byte to the last that is worth prefetching
	Start              raw.Mem
	Passed             *atomic.Uint32 // the bitmap of pages
	FingerprintBits    uint64
	Blocks, Rounds     uint64
	Base, Seed, Half   uint64 // an intmap's scrambling
	LowBits, RankBits  uint64
	Keys               uint64
	DirectoryAt        raw.Mem
	ValuesAt           raw.Mem
	Lanes              uint64
	LaneLows, LaneTops uint64
}

// Hash is a hasher's constants, with its seed mixed in.
type Hash struct {
	K0, K2, K4, X, Y uint64
	MinLen           uint64 // of a key that the windows are read from; all ones if there are none
	Windows          []Window
}

// Window is a part of a key.
type Window struct{ Offset, Width int64 }

// NewHash returns the constants of a hasher.
func NewHash(h *keyhash.Hasher) Hash {
	salt := mix.Salt(h.Seed())
	k := Hash{K0: mix.K0, K2: mix.K2, K4: mix.K4, X: salt ^ mix.K1, Y: salt ^ mix.K3, MinLen: math.MaxUint64}
	for _, w := range h.Windows() {
		k.MinLen, k.Windows = uint64(h.MinLen()), append(k.Windows, Window{int64(w.Offset), int64(w.Width)})
	}
	return k
}

// Holder is embedded by a reader, to hand its File to mmapidx without exporting a name.
type Holder struct{ file *File }

// Hold returns the holder of f.
func Hold(f *File) Holder { return Holder{f} }

func (h Holder) held() *File { return h.file }

// Held is what embeds a Holder.
type Held interface{ held() *File }

// Of returns the File of a reader, which is nil if no kernel can give the reader's answers.
func Of(reader Held) *File { return reader.held() }
