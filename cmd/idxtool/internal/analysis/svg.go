package analysis

import (
	"bytes"
	"fmt"
	"html"

	"github.com/dovetail/dovetail/cmd/idxtool/internal/display"
)

// The picture's measures, in pixels, and its colours, which differ in lightness as well as in hue.
const (
	svgWidth, svgMargin     = 860, 56
	svgHeading, svgPanel    = 84, 250
	svgPlotWidth, svgHeight = svgWidth - 2*svgMargin, 176

	plainColour, chosenColour = "#8fb1d4", "#c2410c"
)

// SVG draws the entropy by byte position, under a title.
func (r *Report) SVG(title string) []byte {
	var out bytes.Buffer
	plots := r.plots()
	fmt.Fprintf(&out, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="13" fill="#222">`+"\n",
		svgWidth, svgHeading+svgPanel*len(plots))
	title = html.EscapeString(display.Escape(title))
	fmt.Fprintf(&out, "<title>%s</title>\n"+`<rect width="100%%" height="100%%" fill="#fff"/>`+"\n", title)
	fmt.Fprintf(&out, `<text x="%d" y="32" font-size="18" font-weight="bold">%s</text>`+"\n", svgMargin, title)

	legend := "No few bytes were shown to be enough, so whole keys are hashed."
	var spans []string
	for _, w := range r.Training.Hasher.Windows() {
		spans = append(spans, Span(w))
	}
	if spans != nil {
		legend = fmt.Sprintf(`<tspan fill="%s">■</tspan> A learned hash reads bytes %s.`, chosenColour, display.List(spans))
	}
	fmt.Fprintf(&out, `<text x="%d" y="56">%s, %s sampled. %s</text>`+"\n", svgMargin,
		display.Count(r.Records, "record"), display.Count(uint64(r.SampleKeys), "key"), legend)
	for i, p := range plots {
		fmt.Fprintf(&out, `<g transform="translate(%d %d)">`+"\n", svgMargin, svgHeading+svgPanel*i+24)
		p.svg(&out)
		out.WriteString("</g>\n")
	}
	out.WriteString("</svg>\n")
	return out.Bytes()
}

func (p *plot) svg(out *bytes.Buffer) {
	fmt.Fprintf(out, `<text y="-12" font-weight="bold">%s</text>`+"\n", p.title)
	for bits := 0; bits <= maxBits; bits += 2 {
		y := svgHeight - bits*svgHeight/maxBits
		fmt.Fprintf(out, `<path d="M0 %dh%d" stroke="#ddd"/><text x="-8" y="%d" text-anchor="end">%d</text>`+"\n", y, svgPlotWidth, y+4, bits)
	}
	pitch := float64(svgPlotWidth) / float64(len(p.bits))
	width, step := max(pitch*0.85, 1), tickStep(44/pitch)
	for at, bits := range p.bits {
		colour, height, position := plainColour, max(bits*svgHeight/maxBits, 1), p.first+at
		if p.chosen[at] {
			colour = chosenColour
		}
		x := float64(at) * pitch
		fmt.Fprintf(out, `<rect x="%.2f" y="%.2f" width="%.2f" height="%.2f" fill="%s"><title>byte %d: %.2f bits</title></rect>`+"\n",
			x, svgHeight-height, width, height, colour, position, bits)
		if position%step == 0 || position == -1 && float64(step-1)*pitch >= 30 {
			fmt.Fprintf(out, `<text x="%.2f" y="%d" text-anchor="middle">%d</text>`+"\n", x+width/2, svgHeight+17, position)
		}
	}
	fmt.Fprintf(out, `<text x="%d" y="%d" text-anchor="middle" fill="#555">byte position</text>`+"\n", svgPlotWidth/2, svgHeight+36)
}
