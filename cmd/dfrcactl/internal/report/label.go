package report

import (
	"math"
	"slices"
	"unicode/utf8"

	"github.com/dfrca/dfrca/algo/spectrum"
)

// label is a text on a map. It keeps its size on the screen as the map zooms.
type label struct {
	X, Y  float64
	Text  string
	Key   spectrum.MHz // the channel that it marks, or 0 for a router's name
	needs float64      // the least zoom at which it is worth showing
	offset
}

// offset says where a name stands beside its router.
type offset struct {
	DX, DY float64 // in letter heights
	Anchor string  // the part of the text that stands there: start, end, or its middle if empty
}

// nameOffsets are the places that a name may take, the best first.
var nameOffsets = []offset{
	{0, 1.3, ""}, {0, -1.3, ""}, {0.8, 0, "start"}, {-0.8, 0, "end"},
	{-0.4, 1.3, "start"}, {0.4, 1.3, "end"}, {-0.4, -1.3, "start"}, {0.4, -1.3, "end"},
}

// layer holds the labels that have room from one zoom upward.
type layer struct {
	Zoom   float64 // pixels to a unit of the drawing
	Shown  bool    // where no script runs
	Labels []label
}

// Sizes on the screen, in pixels, as page.css has them.
const (
	letterHeight   = 10.5
	letterWidth    = 6.5
	lineHeight     = 13
	narrowestPanel = 288 // on a phone of 320
	longestLabel   = 20  // letters
)

func (l label) at() point { return complex(l.X, l.Y) }

// box returns a label's centre, in pixels from the point that it marks, and half its width.
func (l label) box() (centre point, half float64) {
	half = float64(utf8.RuneCountInString(l.Text)) * letterWidth / 2
	centre = complex(l.DX*letterHeight, l.DY*letterHeight)
	switch l.Anchor {
	case "start":
		centre += complex(half, 0)
	case "end":
		centre -= complex(half, 0)
	}
	return centre, half
}

// collides reports whether two labels overlap at a zoom, or at any closer one.
func (l label) collides(other label, zoom float64) bool {
	a, halfA := l.box()
	b, halfB := other.box()
	apart, shift := l.at()-other.at(), a-b
	fromX, toX := zoomsWithin(real(apart), real(shift), halfA+halfB+letterWidth/2)
	fromY, toY := zoomsWithin(imag(apart), imag(shift), lineHeight)
	return max(zoom, fromX, fromY) < min(toX, toY)
}

// zoomsWithin returns the zooms between which |apart × zoom + shift| is below limit.
func zoomsWithin(apart, shift, limit float64) (from, to float64) {
	if apart == 0 {
		if math.Abs(shift) < limit {
			return 0, math.Inf(1)
		}
		return 0, 0
	}
	from, to = (-limit-shift)/apart, (limit-shift)/apart
	return min(from, to), max(from, to)
}

// layers sorts labels by the least zoom at which each covers none that comes
// before it. Names come first on a small island, and channels on a large one.
func (d *drawing) layers(names, channels []label) []layer {
	const step, closest = 1.25, 16
	labels := slices.Concat(channels, names)
	var marks []label // what a name should leave visible if it can
	if len(names) < largeFrom {
		labels = slices.Concat(names, channels)
		for _, n := range names {
			router := label{X: n.X, Y: n.Y, Text: "•"}
			marks = append(marks, router, router) // it counts twice as much as a channel
		}
		marks = append(marks, channels...)
	}
	var all []layer
	var placed []label
	for zoom := narrowestPanel / d.Width; zoom < closest && len(labels) > 0; zoom *= step {
		taken := grid{side: (longestLabel + 1) * letterWidth, cells: map[[2]int][]int{}}
		for i, l := range placed {
			taken.add(l.centre(zoom), i)
		}
		first := len(placed)
		var waiting []label
		for _, l := range labels {
			free := slices.DeleteFunc(d.choices(l, zoom), func(c label) bool { return covers(c, placed, taken, zoom) })
			if len(free) == 0 {
				waiting = append(waiting, l)
				continue
			}
			best := slices.MinFunc(free, func(a, b label) int { return hides(a, marks, zoom) - hides(b, marks, zoom) })
			taken.add(best.centre(zoom), len(placed))
			placed = append(placed, best)
		}
		labels = waiting
		if len(placed) > first {
			all = append(all, layer{math.Round(zoom*1000) / 1000, zoom <= d.Zoom, placed[first:]})
		}
	}
	return all
}

// centre returns where a label's middle lies at a zoom, in pixels.
func (l label) centre(zoom float64) point {
	centre, _ := l.box()
	return scale(l.at(), zoom) + centre
}

// choices returns the ways to show a label at a zoom, within the frame.
func (d *drawing) choices(l label, zoom float64) (all []label) {
	if zoom < l.needs {
		return nil
	} else if l.Key != 0 {
		return []label{l}
	}
	for _, l.offset = range nameOffsets {
		_, half := l.box()
		p := l.centre(zoom) - scale(complex(d.Left, d.Top), zoom)
		if min(real(p), d.Width*zoom-real(p)) >= half && min(imag(p), d.Height*zoom-imag(p)) >= lineHeight/2.0 {
			all = append(all, l)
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

// hides counts the marks under a label, apart from its own router.
func hides(l label, marks []label, zoom float64) (n int) {
	for _, mark := range marks {
		if mark.at() != l.at() && l.collides(mark, zoom) {
			n++
		}
	}
	return n
}

func shorten(name string) string {
	if letters := []rune(name); len(letters) > longestLabel {
		return string(letters[:longestLabel-1]) + "…"
	}
	return name
}
