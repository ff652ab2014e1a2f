package beamidx

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/writer"
)

// duplicates are the repeated keys of all shards. Only an error's text comes back from a worker, so
// its text lists them.
type duplicates writer.DuplicateError

const mostListed, longestKey = 10, 100

func (d *duplicates) add(more writer.DuplicateError) {
	d.Keys += more.Keys
	d.Repeats = append(d.Repeats, more.Repeats...)
	slices.SortFunc(d.Repeats, func(a, b writer.Repeat) int {
		return cmp.Or(slices.Compare(a.Origins, b.Origins), bytes.Compare(a.Key, b.Key))
	})
	d.Repeats = d.Repeats[:min(len(d.Repeats), mostListed)]
}

func (d *duplicates) Error() string {
	var text strings.Builder
	fmt.Fprintf(&text, "duplicate keys, %d in all:", d.Keys)
	for _, r := range d.Repeats {
		fmt.Fprintf(&text, "\n  %q", r.Key[:min(len(r.Key), longestKey)])
		if len(r.Key) > longestKey {
			text.WriteString("...")
		}
		if slices.Max(r.Origins) == 0 {
			continue // the records had none
		}
		separator := " at"
		for _, origin := range r.Origins {
			fmt.Fprintf(&text, "%s origin %d", separator, origin)
			separator = ","
		}
	}
	return text.String()
}
