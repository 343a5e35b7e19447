package main

import (
	"bytes"
	"fmt"
)

// chart draws a labelled bar for each of the two gains, on each mesh.
func chart(outcomes []outcome) []byte {
	const left, unit, bar, top, group = 250, 90, 15, 44, 40
	var svg bytes.Buffer
	height := top + len(outcomes)*group
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 %d" font-family="sans-serif" font-size="12">`+"\n", height)
	fmt.Fprintln(&svg, `<rect width="100%" height="100%" fill="white"/>`)
	fmt.Fprintln(&svg, `<text x="10" y="24" font-size="15" font-weight="bold">Speed of a download in ns-3, in times that on fixed channels (the line)</text>`)
	for i, o := range outcomes {
		fmt.Fprintf(&svg, `<text x="10" y="%d" font-weight="bold">%s</text>`+"\n", top+i*group+bar+4, o)
		alone, busy := o.refined.Over(o.fixed)
		for j, b := range []struct {
			name, colour string
			gain         float64
		}{{"alone", "#56b4e9", alone}, {"busy", "#0072b2", busy}} {
			y := top + i*group + j*bar
			fmt.Fprintf(&svg, `<text x="%d" y="%d" text-anchor="end">%s</text>`, left-6, y+11, b.name)
			fmt.Fprintf(&svg, `<rect x="%d" y="%d" width="%.0f" height="%d" fill="%s"/>`, left, y, unit*b.gain, bar-2, b.colour)
			fmt.Fprintf(&svg, `<text x="%.0f" y="%d">%.1f</text>`+"\n", left+unit*max(b.gain, 1)+5, y+11, b.gain)
		}
	}
	fmt.Fprintf(&svg, `<path d="M%d %dV%d" stroke="black"/>`+"\n</svg>\n", left+unit, top-6, height-4)
	return svg.Bytes()
}
