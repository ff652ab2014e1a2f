package writer

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/dovetail/dovetail/internal/rules"
)

// The errors of a build, beside those of the operating system. Match them with [errors.Is].
var (
	// ErrDuplicate marks a key that came more than once. [DuplicateError] has the details.
	ErrDuplicate = errors.New("duplicate key")
	// ErrOption marks an option that is out of range or does not fit the kind.
	ErrOption = errors.New("bad option")
	// ErrTooLarge marks a key, a value or a number of records over the format's limit, and a
	// record over the target size of [MergeSplit].
	ErrTooLarge = rules.ErrTooLarge
)

var (
	errFinished = errors.New("the writer has already finished or been aborted")
	errOverlap  = errors.New("a writer was called during another of its calls, from a second goroutine or from a callback: it takes one at a time")
)

// DuplicateError lists keys that came more than once. It matches [ErrDuplicate].
type DuplicateError struct {
	Repeats []Repeat // up to ten of the keys
	Keys    uint64   // how many there are in all
}

// Repeat is a key that came more than once.
type Repeat struct {
	Key []byte // for an intmap, in decimal
	// Origins numbers up to ten of the key's records: from 1 in the order added, unless
	// SetOrigin said otherwise.
	Origins []uint64
}

// Error shows the first key and where it came.
func (e *DuplicateError) Error() string {
	if len(e.Repeats) == 0 {
		return ErrDuplicate.Error()
	}
	var origins []string
	for _, origin := range e.Repeats[0].Origins {
		origins = append(origins, strconv.FormatUint(origin, 10))
	}
	message := fmt.Sprintf("%v %s in records %s", ErrDuplicate, quote(e.Repeats[0].Key), strings.Join(origins, ", "))
	if e.Keys > 1 {
		message += fmt.Sprintf(" (one of %d repeated keys)", e.Keys)
	}
	return message
}

// Unwrap returns [ErrDuplicate].
func (e *DuplicateError) Unwrap() error { return ErrDuplicate }

func quote(key []byte) string {
	const longest = 100
	if len(key) > longest {
		return strconv.Quote(string(key[:longest])) + "..."
	}
	return strconv.Quote(string(key))
}
