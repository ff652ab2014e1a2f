package analysis

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/dovetail/dovetail/keyhash"
)

// plot is the entropy of each byte, counted from one end of the key.
type plot struct {
	title  string
	first  int // the position of bits[0]: 0, or negative from the key's end
	bits   []float64
	chosen []bool // whether a window covers the byte
}

// maxBits is the entropy of a random byte.
const maxBits = 8

func (r *Report) plots() []plot {
	plots := []plot{{title: "Entropy of each byte, in bits, from the start of the key", bits: r.FromStart}}
	if len(r.FromEnd) > 0 {
		plots = append(plots, plot{title: "Entropy of each byte, in bits, from the end of the key", first: -len(r.FromEnd), bits: r.FromEnd})
	}
	for i := range plots {
		p := &plots[i]
		p.chosen = make([]bool, len(p.bits))
		for _, w := range r.Training.Hasher.Windows() {
			for at := max(w.Offset-p.first, 0); at < min(w.Offset+w.Width-p.first, len(p.bits)); at++ {
				p.chosen[at] = true
			}
		}
	}
	return slices.DeleteFunc(plots, func(p plot) bool { return len(p.bits) == 0 })
}

// tickStep returns a round distance between labels that is at least least.
func tickStep(least float64) int {
	step := 1
	for float64(step) < least {
		step *= 2
	}
	return step
}

// Plot draws the entropy by byte position as text, in at most width columns.
func (r *Report) Plot(width int) string {
	var out strings.Builder
	for _, p := range r.plots() {
		p.draw(&out, max(width-len("  8 | ")-4, 10))
	}
	return out.String()
}

func (p *plot) draw(out *strings.Builder, columns int) {
	// A short key's bytes are drawn wide; a long key's share a column, which shows the highest.
	group, wide := (len(p.bits)+columns-1)/columns, min(max(columns/len(p.bits), 1), 3)
	var heights []float64
	var marks string
	for at := 0; at < len(p.bits); at += group {
		end := min(at+group, len(p.bits))
		heights = append(heights, slices.Max(p.bits[at:end]))
		mark := " "
		if slices.Contains(p.chosen[at:end], true) {
			mark = "^"
		}
		marks += strings.Repeat(mark, wide)
	}
	if out.WriteString(p.title); group > 1 {
		fmt.Fprintf(out, " (highest of each %d)", group)
	}
	blocks := []rune(" ▁▂▃▄▅▆▇█")
	for level := max(int(math.Ceil(slices.Max(heights))), 1); level > 0; level-- {
		row := fmt.Sprintf("\n%3d │", level)
		for _, height := range heights {
			eighths := min(max(int(math.Round((height-float64(level-1))*8)), 0), 8)
			row += strings.Repeat(string(blocks[eighths]), max(wide-1, 1)) + strings.Repeat(" ", min(wide-1, 1))
		}
		out.WriteString(strings.TrimRight(row, " "))
	}
	axis, labels := []rune(strings.Repeat("─", len(heights)*wide)), ""
	step := tickStep(6 * float64(group) / float64(wide))
	for at := range p.bits {
		if position, column := p.first+at, at/group*wide; position%step == 0 || position == -1 && column > len(labels) {
			axis[column] = '┬'
			labels += strings.Repeat(" ", max(column-len(labels), 0)) + fmt.Sprint(position)
		}
	}
	fmt.Fprintf(out, "\n    └%s\n     %s\n", string(axis), labels)
	if strings.Contains(marks, "^") {
		fmt.Fprintf(out, "     %s\n", strings.TrimRight(marks, " "))
	}
	out.WriteByte('\n')
}

// Span words the bytes of a window, such as "32 to 39" or "-8 to -1".
func Span(w keyhash.Window) string { return fmt.Sprintf("%d to %d", w.Offset, w.Offset+w.Width-1) }
