package analysis

import (
	"strings"

	"github.com/dovetail/dovetail/keyhash"
)

// MarkWindows returns key with one column for each byte, and a line to go beneath it that marks the
// bytes of windows. To fit width, it cuts out what is farthest from them.
func MarkWindows(key []byte, windows []keyhash.Window, width int) (text, marks string) {
	// distance[i] is how far byte i is from a window.
	distance := make([]int, len(key))
	for i := range distance {
		distance[i] = len(key)
		for _, w := range windows {
			start := w.Offset
			if start < 0 {
				start += len(key)
			}
			distance[i] = min(distance[i], max(start-i, i-(start+w.Width-1), 0))
		}
	}
	for reach := width; ; reach-- {
		var above, below []rune
		for i, b := range key {
			switch {
			case distance[i] <= reach:
				shown, mark := rune(b), ' '
				if b < ' ' || b > '~' {
					shown = '·'
				}
				if distance[i] == 0 {
					mark = '^'
				}
				above, below = append(above, shown), append(below, mark)
			case i == 0 || distance[i-1] <= reach:
				above, below = append(above, '…'), append(below, ' ')
			}
		}
		if len(above) <= width || reach <= 0 {
			return string(above), strings.TrimRight(string(below), " ")
		}
	}
}
