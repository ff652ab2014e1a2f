package reader

import (
	"github.com/dovetail/dovetail/format"
	"github.com/dovetail/dovetail/internal/container"
)

// layout is all in which the layouts of a map differ, on the path on which every read is checked.
// Each has a file of its own. The tuned paths, in lookup.go and package kernel, are fast copies.
type layout interface {
	// slotBytes returns where in the file a slot is.
	slotBytes(slot uint64) (offset, n uint64)
	// slotContent returns the reference that a slot holds or else, with held set, its record.
	slotContent(slot uint64) (r stored, ref uint64, err error)
	// following returns the record after r that has the same key, whose hash is h.
	following(r stored, key []byte, h uint64) (next stored, ok bool, err error)
	// scan passes every record to yield, until that returns false.
	scan(tombstones bool, yield func(Record, error) bool) error
	// checks returns what Verify must run, in any order, to be sure of every record.
	checks() []check
}

// layouts has the function that opens each layout. It reads and checks the layout's own params, and
// must prove every bound that lookups do not check.
var layouts = [...]func(*Map, *container.MapParams) (layout, error){
	format.Sorted:  openSorted,
	format.Arrival: openArrival,
	format.Inline:  openInline,
	format.Packed:  openPacked,
}
