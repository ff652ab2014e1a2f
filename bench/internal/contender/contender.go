// Package contender puts Dovetail and each of its peers behind one interface, a file for each.
// Every contender has a loop of its own, so that a query pays for no indirect call and no cgo call.
package contender

import (
	"encoding/binary"
	"os"

	"golang.org/x/sys/cpu"

	"github.com/dovetail/dovetail/bench/internal/keyset"
	"github.com/dovetail/dovetail/bench/internal/pages"
)

// Loop sets answers[i] to the answer for query i: a map's value, a locator's slot, zero for a member
// of a set or a filter, and otherwise keyset.Absent. Several goroutines may call it at once.
type Loop func(q keyset.Queries, answers []uint64) error

// Handle is an open structure.
type Handle struct {
	Get Loop
	// Batch is nil where there are no batch lookups.
	Batch Loop
	// Append is Get by way of AppendGet, for Dovetail's maps.
	Append Loop
	// Read seeks to each query with one cursor, and sums the values of so many records from there. It
	// is nil where keys have no order.
	Read func(q keyset.Queries, records int, sums []uint64) error
	// Scan sums all values with a range loop, for Dovetail's maps.
	Scan  func() (sum uint64, err error)
	Close func() error
}

// Contender is one structure with one choice of settings.
type Contender struct {
	// Name is unique among all contenders.
	Name string
	// Settings describes a peer's set-up. It is empty for Dovetail.
	Settings string
	// Slow contenders are built only once. Those InMemory write no file, and Open builds them anew.
	Slow, InMemory bool
	// Build makes a durable file from keys in ascending order. A map stores each key's rank, in 8 bytes.
	Build func(path string, keys keyset.List) error
	Open  func(path string, keys keyset.List) (Handle, error)

	maxKeyLen int // zero means no limit that matters here
}

// Holds reports whether the contender can store every key.
func (c Contender) Holds(keys keyset.List) bool {
	for i := 0; c.maxKeyLen > 0 && i < keys.Len(); i++ {
		if len(keys.At(i)) > c.maxKeyLen {
			return false
		}
	}
	return true
}

// IsPeer tells the others from Dovetail.
func (c Contender) IsPeer() bool { return c.Settings != "" }

// The contenders of each kind.
var (
	Maps     = []Contender{Sorted, Packed, arrival, Inline, goMap, tinycdb, LMDB, Bbolt, pebbleTable, vellumFST}
	IntSets  = []Contender{intMap, goSet, roaringBitmap}
	Locators = []Contender{locator, compactLocator, cmphBDZ, cmphCHD}
	Filters  = []Contender{Filter, compactFilter, binaryFuse}
)

// Named returns the contender of that name, for a child process to build.
func Named(name string) (Contender, bool) {
	for _, list := range [][]Contender{Maps, IntSets, Locators, Filters} {
		for _, c := range list {
			if c.Name == name {
				return c, true
			}
		}
	}
	return Contender{}, false
}

// Answers returns a loop's answer for every key of a list.
func Answers(loop Loop, keys keyset.List) ([]uint64, error) {
	const step = 4096
	answers := make([]uint64, keys.Len())
	for from := 0; from < len(answers); from += step {
		to := min(from+step, len(answers))
		if err := loop(keyset.NewQueries(keys, from, to), answers[from:to]); err != nil {
			return nil, err
		}
	}
	return answers, nil
}

// Padding is text that makes values longer than a key's rank. The zero value adds none.
type Padding struct {
	Text []byte
	Len  int // taken from the text for each value, each time from where the last left off
}

// addAll passes add each key with its value, which is its rank and the padding, and is valid during the call.
func (p Padding) addAll(keys keyset.List, add func(key, value []byte) error) error {
	value := make([]byte, 8+p.Len)
	for i := range keys.Len() {
		if binary.NativeEndian.PutUint64(value, uint64(i)); p.Len > 0 {
			copy(value[8:], p.Text[i*p.Len%(len(p.Text)-p.Len):])
		}
		if err := add(keys.At(i), value); err != nil {
			return err
		}
	}
	return nil
}

// Share says which of a set's keys go into one segment: those whose ranks go from First up to End by Step.
type Share struct{ First, End, Step int }

func (s Share) addAll(keys keyset.List, add func(key, value []byte) error) (err error) {
	value := make([]byte, 8)
	for i := s.First; i < s.End && err == nil; i += s.Step {
		binary.NativeEndian.PutUint64(value, uint64(i))
		err = add(keys.At(i), value)
	}
	return err
}

// filler is a Padding or a Share.
type filler interface {
	addAll(keys keyset.List, add func(key, value []byte) error) error
}

// decode reads the rank in a map's value, which is nil for an absent key.
func decode(value []byte) uint64 {
	if len(value) < 8 {
		return keyset.Absent
	}
	return binary.NativeEndian.Uint64(value)
}

// InPlainGo opens a Dovetail contender as on a processor that has no kernels, such as arm64. It does
// what GODEBUG=cpu.avx2=off does, but for one file, so that both ways can be timed in one race.
func (c Contender) InPlainGo(path string) (Handle, error) {
	defer func(has bool) { cpu.X86.HasAVX2 = has }(cpu.X86.HasAVX2)
	cpu.X86.HasAVX2 = false
	return c.Open(path, keyset.List{})
}

func answer(value uint64, found bool) uint64 {
	if !found {
		return keyset.Absent
	}
	return value
}

func writeDurably(path string, data []byte) error {
	if err := os.WriteFile(path, data, 0o644); err != nil {
		return err
	}
	return pages.Sync(path)
}
