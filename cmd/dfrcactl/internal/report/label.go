package report

import (
	"math"
	"unicode/utf8"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// label is a text on a map. It keeps its size on the screen as the map zooms.
type label struct {
	X, Y  float64
	Text  string
	Pen   string       // empty for a router's name
	Key   spectrum.MHz // the channel that it marks
	needs float64      // the least zoom at which it is worth showing
}

// layer holds the labels that have room from one zoom upward.
type layer struct {
	Zoom   float64 // pixels to a unit of the drawing
	Shown  bool    // where no script runs
	Labels []label
}

// Sizes on the screen, in pixels, as page.css has them.
const (
	letterWidth  = 6.5
	lineHeight   = 14
	nameOffset   = 13 // a name stands below its router
	longestLabel = 20 // letters
)

func (l label) centre(zoom float64) point {
	if l.Pen == "" {
		return complex(l.X*zoom, l.Y*zoom+nameOffset)
	}
	return complex(l.X*zoom, l.Y*zoom)
}

func (l label) collides(other label, zoom float64) bool {
	apart := l.centre(zoom) - other.centre(zoom)
	letters := float64(utf8.RuneCountInString(l.Text)+utf8.RuneCountInString(other.Text))/2 + 1
	return math.Abs(real(apart)) < letters*letterWidth && math.Abs(imag(apart)) < lineHeight
}

// layers sorts labels by the least zoom at which each covers none that comes
// before it. A label also waits for the zoom that it needs.
func layers(labels []label, usualZoom float64) []layer {
	const step, closest = 1.25, 16
	var all []layer
	var placed []label
	for zoom := min(usualZoom/2, 1); zoom < closest && len(labels) > 0; zoom *= step {
		taken := grid{side: (longestLabel + 1) * letterWidth, cells: map[[2]int][]int{}}
		for i, l := range placed {
			taken.add(l.centre(zoom), i)
		}
		first := len(placed)
		var waiting []label
		for _, l := range labels {
			if zoom >= l.needs && !covers(l, placed, taken, zoom) {
				taken.add(l.centre(zoom), len(placed))
				placed = append(placed, l)
			} else {
				waiting = append(waiting, l)
			}
		}
		if labels = waiting; len(placed) > first {
			all = append(all, layer{math.Round(zoom*1000) / 1000, zoom <= usualZoom, placed[first:]})
		}
	}
	return all
}

func covers(l label, placed []label, taken grid, zoom float64) bool {
	for i := range taken.near(l.centre(zoom)) {
		if l.collides(placed[i], zoom) {
			return true
		}
	}
	return false
}

func shorten(name string) string {
	if letters := []rune(name); len(letters) > longestLabel {
		return string(letters[:longestLabel-1]) + "…"
	}
	return name
}
