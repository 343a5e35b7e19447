package main

import (
	"bytes"
	"fmt"
	"slices"
)

// chart draws a labelled bar for each of the first planners, on each mesh.
func chart(capacity figures) []byte {
	const left, span, bar, top = 250, 400, 15, 44
	colours := []string{"#777777", "#56b4e9", "#0072b2"}
	group := (len(colours) + 1) * bar
	var most float64
	for _, values := range capacity {
		most = max(most, slices.Max(values[:len(colours)]))
	}
	var svg bytes.Buffer
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="sans-serif" font-size="12">`+"\n", left+span+50, top+len(capacity)*group)
	fmt.Fprintln(&svg, `<rect width="100%" height="100%" fill="white"/>`)
	fmt.Fprintln(&svg, `<text x="10" y="24" font-size="15" font-weight="bold">End-to-end capacity in ns-3, Mbit/s</text>`)
	for i, values := range capacity {
		fmt.Fprintf(&svg, `<text x="10" y="%d" font-weight="bold">%s</text>`+"\n", top+i*group+2*bar+4, sites[i])
		for j, colour := range colours {
			y, width := top+i*group+j*bar, span*values[j]/most
			fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`, left-6, y+11, planners[j].name)
			fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%.0f" height="%d" fill="%s"/>`, left, y, width, bar-2, colour)
			fmt.Fprintf(&svg, `<text x="%.0f" y="%d">%.1f</text>`+"\n", left+width+5, y+11, values[j])
		}
	}
	fmt.Fprintln(&svg, "</svg>")
	return svg.Bytes()
}
