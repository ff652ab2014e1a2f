// Package display puts numbers, bytes and progress in a form for people to read.
package display

import (
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
)

// Number returns n with its thousands marked.
func Number(n uint64) string { return humanize.Comma(int64(min(n, math.MaxInt64))) }

// Count returns n and a noun whose plural ends in s, such as "1 key" or "1,024 keys".
func Count(n uint64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Number(n) + " " + noun
}

// Size returns a number of bytes in binary units.
func Size(bytes int64) string { return humanize.IBytes(uint64(max(bytes, 0))) }

// PerKey returns what each of keys costs of size bytes: in bits where bytes would be a fraction
// that is hard to picture.
func PerKey(size int64, keys uint64) string {
	each := float64(size) / float64(max(keys, 1))
	if each < 4 {
		return fmt.Sprintf("%.2f bytes (%.2f bits) a key", each, each*8)
	}
	return fmt.Sprintf("%.1f bytes a key", each)
}

// Duration returns d to two or three digits.
func Duration(d time.Duration) string {
	switch {
	case d < time.Second:
		return fmt.Sprintf("%d ms", max(d.Milliseconds(), 1))
	case d < time.Minute:
		return fmt.Sprintf("%.1f s", d.Seconds())
	}
	seconds := int(d.Round(time.Second).Seconds())
	return fmt.Sprintf("%d min %d s", seconds/60, seconds%60)
}

// Bar draws share, from 0 to 1, of width columns, to an eighth of a column. Any share above 0
// shows.
func Bar(share float64, width int) string {
	if !(share > 0) {
		return ""
	}
	eighths := max(int(math.Round(min(share, 1)*float64(width)*8)), 1)
	partial := []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}
	return strings.Repeat("█", eighths/8) + partial[eighths%8]
}

// List joins words as a sentence does: "a, b and c".
func List(words []string) string {
	if len(words) < 2 {
		return strings.Join(words, "")
	}
	last := len(words) - 1
	return strings.Join(words[:last], ", ") + " and " + words[last]
}
