package format

import (
	"errors"
	"fmt"
)

// The errors that reading a file can give, beside those of the operating system.
// Match them with [errors.Is].
var (
	// ErrCorrupt marks a file that is damaged, truncated, empty or not an index at all.
	ErrCorrupt = errors.New("corrupt index")
	// ErrVersion marks a file that only a newer release can read.
	ErrVersion = errors.New("index from a newer release")
	// ErrKind marks a file that was opened as a kind that it is not.
	ErrKind = errors.New("wrong kind of index")
)

// CorruptError says where a file is damaged. It matches [ErrCorrupt].
type CorruptError struct {
	Section string // the section, or the sections that share the damaged page
	Offset  int64  // from the start of the file; for a bad checksum, that of the page
	Reason  string
}

// Error names the section, the offset and the reason.
func (e *CorruptError) Error() string {
	return fmt.Sprintf("%v: %s (section %s, offset %d)", ErrCorrupt, e.Reason, e.Section, e.Offset)
}

// Unwrap returns [ErrCorrupt].
func (e *CorruptError) Unwrap() error { return ErrCorrupt }
