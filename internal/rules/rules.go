// Package rules has the defaults, limits and reserved names that several packages must agree on.
package rules

import (
	"cmp"
	"errors"
	"fmt"
	"math/bits"

	"github.com/dovetail/dovetail/format"
)

// DefaultFalsePositiveRate is a filter's, unless another is asked for.
const DefaultFalsePositiveRate = 0.01

// DefaultCacheSize is that of the cache in front of an io.ReaderAt.
const DefaultCacheSize = 32 << 20

// MemoryLimit returns the limit that a build keeps to, given the option.
func MemoryLimit(option int64) int64 {
	const most = 1 << (29 + 7*(bits.UintSize/64)) // keeps all of a build's buffers within the address space
	return min(max(cmp.Or(option, 256<<20), 1<<20), most)
}

// MaxShown bounds the keys, and the origins of each, that an error about duplicates lists.
const MaxShown = 10

// The metadata that labels a file as a shard: its number, and a copy of its folder's manifest.
const (
	ShardLabel    = "dovetail.shard"
	ManifestLabel = "dovetail.manifest"
)

// ErrTooLarge is exported by package writer.
var ErrTooLarge = errors.New("over the limit")

// CheckRecord returns an error that matches ErrTooLarge unless a file can hold the key and the value.
func CheckRecord(key, value []byte) error {
	if len(key) <= format.MaxKeyLen && len(value) <= format.MaxValueLen {
		return nil
	}
	return tooLarge(key, value)
}

func tooLarge(key, value []byte) error {
	if len(key) > format.MaxKeyLen {
		return fmt.Errorf("key of %d bytes is %w of %d (1 MiB)", len(key), ErrTooLarge, format.MaxKeyLen)
	}
	return fmt.Errorf("value of %d bytes is %w of %d (1 GiB)", len(value), ErrTooLarge, format.MaxValueLen)
}

// SegmentError is the error of one segment of a stack. It lets a caller that knows the segments'
// names, as a folder of shards does, say which one failed.
type SegmentError struct {
	Segment int // counted from the oldest
	Err     error
}

// Error returns the segment's own message.
func (e *SegmentError) Error() string { return e.Err.Error() }

// Unwrap returns the segment's own error.
func (e *SegmentError) Unwrap() error { return e.Err }
