// Package format holds what writers and readers of Dovetail files agree on: the kinds of
// file, the layouts of a map, the limits and the errors. spec/FORMAT.md gives the bytes.
//
// A glossary, used in the same sense by every package:
//
//   - A record is a key with its value, or a tombstone, which says that a key is deleted.
//   - A window is a few bytes of a key that a learned hash reads.
//   - A key's hash picks a group of some thousands of keys, and a bucket of a few in it.
//   - A bucket's move places its keys, each in a slot of its own.
//   - A cell is a slot that is wide enough to hold a record.
//   - A run is the records that share a hash. The first has the slot; the others are listed apart.
//   - A subtable holds the integer keys whose scrambled forms begin alike.
//   - A section is a named range of a file, and a page is 4 KiB of it under one checksum.
//   - A segment is a map that is one of several in a stack.
package format

import "github.com/dovetail/dovetail/internal/enum"

// Version is the newest version of the format that this release reads, and the one it writes.
const Version = 1

// The limits of a file. Each is the largest amount allowed.
const (
	MaxKeyLen   = 1 << 20 // bytes in a key
	MaxValueLen = 1 << 30 // bytes in a value
	MaxKeys     = 1 << 40 // records in a file
	MaxFileSize = 1 << 48 // bytes in a file
)

// Kind says what a file holds.
type Kind uint8

// The kinds of file.
const (
	Map     Kind = iota // bytes to bytes
	IntMap              // uint64 to uint64
	Locator             // bytes to a slot or a uint64, without the keys
	Filter              // approximate membership
)

var kinds = enum.New[Kind]("kind", "map", "intmap", "locator", "filter")

// String returns "map", "intmap", "locator" or "filter".
func (k Kind) String() string { return kinds.Name(k) }

// MarshalText returns the same word as String.
func (k Kind) MarshalText() ([]byte, error) { return kinds.Marshal(k) }

// UnmarshalText accepts the words that String returns.
func (k *Kind) UnmarshalText(text []byte) error { return kinds.Unmarshal(k, text) }

// Layout says where a map keeps its records.
type Layout uint8

// The layouts of a map.
const (
	Sorted  Layout = iota // in key order, so that the map can be scanned by range
	Arrival               // in the order added
	Inline                // in the slots themselves: the fastest lookups, and no order
	Packed                // in key order too, with keys that share their prefixes: the fewest bytes
)

var layouts = enum.New[Layout]("layout", "sorted", "arrival", "inline", "packed")

// Ordered reports whether records are in key order, so that the map can seek and be scanned by range.
func (l Layout) Ordered() bool { return l == Sorted || l == Packed }

// String returns "sorted", "arrival", "inline" or "packed".
func (l Layout) String() string { return layouts.Name(l) }

// MarshalText returns the same word as String.
func (l Layout) MarshalText() ([]byte, error) { return layouts.Marshal(l) }

// UnmarshalText accepts the words that String returns.
func (l *Layout) UnmarshalText(text []byte) error { return layouts.Unmarshal(l, text) }

// Compression says how a map stores its values. Keys are never compressed, so an absent
// key never costs a decode.
type Compression uint8

// The ways to store values.
const (
	Uncompressed Compression = iota // as given, so that a lookup copies nothing
	Fast                            // each value alone, in S2 with a shared dictionary
	Small                           // blocks of 4 KiB, in Zstandard with a shared dictionary
)

var compressions = enum.New[Compression]("compression", "none", "fast", "small")

// String returns "none", "fast" or "small".
func (c Compression) String() string { return compressions.Name(c) }

// MarshalText returns the same word as String.
func (c Compression) MarshalText() ([]byte, error) { return compressions.Marshal(c) }

// UnmarshalText accepts the words that String returns.
func (c *Compression) UnmarshalText(text []byte) error { return compressions.Unmarshal(c, text) }
