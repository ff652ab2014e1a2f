package report

import (
	"fmt"
	"html"
	"strings"
)

// Panel is the bars of one key set.
type Panel struct {
	Title string
	Bars  []Bar
}

// Bar is one contender's speed, as a multiple of the reference's.
type Bar struct {
	Label string
	Ratio float64
	Ours  bool
}

// The chart has no background, so each colour must stand out from both white and near black.
const (
	inkColour  = "#768089"
	oursColour = "#2f81f7"
	peerColour = "#9aa3ac"
)

// Chart draws panels side by side on one scale, as SVG.
func Chart(title string, panels []Panel) string {
	const labelWidth, barsWidth, valueWidth, top, rowHeight = 195, 205, 60, 64, 24
	const panelWidth = labelWidth + barsWidth + valueWidth
	rows, longest := 0, 1.0
	for _, p := range panels {
		rows = max(rows, len(p.Bars))
		for _, bar := range p.Bars {
			longest = max(longest, bar.Ratio)
		}
	}
	var svg strings.Builder
	text := func(x float64, y int, attributes, words string) {
		fmt.Fprintf(&svg, `<text x="%.1f" y="%d" %s>%s</text>`+"\n", x, y, attributes, html.EscapeString(words))
	}
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" `+
		`role="img" font-family="Helvetica, Arial, sans-serif" font-size="14" fill="%s">`+"\n<title>%s</title>\n",
		panelWidth*len(panels), top+rows*rowHeight+8, inkColour, html.EscapeString(title))
	text(8, 22, `font-size="16" font-weight="bold"`, title)
	for i, p := range panels {
		left := float64(i*panelWidth + labelWidth)
		text(left, top-12, `font-weight="bold"`, p.Title)
		for row, bar := range p.Bars {
			y, width := top+row*rowHeight, barsWidth*bar.Ratio/longest
			colour, weight := peerColour, `font-weight="normal"`
			if bar.Ours {
				colour, weight = oursColour, `font-weight="bold" fill="`+oursColour+`"`
			}
			text(left-8, y+14, `text-anchor="end" `+weight, bar.Label)
			fmt.Fprintf(&svg, `<rect x="%.1f" y="%d" width="%.1f" height="18" rx="2" fill="%s"/>`+"\n", left, y, width, colour)
			text(left+width+6, y+14, weight, fmt.Sprintf("%.2f×", bar.Ratio))
		}
	}
	return svg.String() + "</svg>\n"
}
