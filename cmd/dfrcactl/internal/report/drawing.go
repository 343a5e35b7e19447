package report

import (
	"cmp"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// drawing is the map of one island: one panel for each side, in one frame.
type drawing struct {
	Left, Top, Width, Height float64
	Zoom                     float64 // pixels to a unit, where no script measures it
	MetresPerUnit            float64
	Panels                   []panel
	MostMbps                 float64
	Caption                  string
	Has                      struct{ Idle, Dormant, Gateway, Inferred, Bottleneck, Advice bool } // what the legend explains
}

type panel struct {
	Name    string
	Links   []line
	Routers []dot
	Layers  []layer
	Marks   []line
}

type line struct {
	X1, Y1, X2, Y2 float64
	Weight         float64 // pixels
	Class, Title   string
	Key            spectrum.MHz
}

type dot struct {
	X, Y         float64
	Class, Title string
}

const (
	usualPanelWidth = 520 // pixels
	largeFrom       = 40  // routers; a smaller island shows names wherever they fit

	// How many pixels long a link must be to have its channel written on it,
	// and the median link of a large island for routers to have their names.
	labelledLink = 26
	namedLink    = 72
)

func draw(sides []side, pens pens) drawing {
	mesh := sides[0].Map
	l := newLayout(mesh)
	// The frame is neither a sliver nor so small that a few routers look huge.
	width := max(real(l.size), imag(l.size), 5*linkLength)
	height := max(imag(l.size), width/2.6)
	d := drawing{
		Left: tenths((real(l.size) - width) / 2), Top: tenths((imag(l.size) - height) / 2), Width: tenths(width), Height: tenths(height),
		Zoom: usualPanelWidth / width, MetresPerUnit: l.metresPerUnit,
	}
	surveyed := slices.ContainsFunc(mesh.Nodes, func(n meshmap.Node) bool { return n.Position != nil })
	for _, link := range mesh.Links {
		d.MostMbps = max(d.MostMbps, link.Total())
	}
	for _, s := range sides {
		lines, channels := d.lines(s, l, pens)
		dots, names := d.dots(s, l, surveyed)
		d.Panels = append(d.Panels, panel{s.name, lines, dots, d.layers(names, channels), d.marks(s, l)})
	}
	switch {
	case !surveyed:
		d.Caption = "No router has a position, so the drawing follows the links."
	case l.metresPerUnit == 0:
		d.Caption = "The drawing follows the links, because the positions are too few or too unevenly spread."
	default:
		d.Caption = "North is up. Routers that stand very close are drawn apart."
	}
	return d
}

// lines draws a side's links with the busiest on top, and labels the busiest first.
func (d *drawing) lines(s side, l *layout, pens pens) (lines []line, labels []label) {
	const thinnest, thickest = 1.5, 8
	for _, link := range slices.SortedStableFunc(slices.Values(s.Links), func(a, b meshmap.Link) int { return cmp.Compare(a.Total(), b.Total()) }) {
		a, b := s.Nodes[link.Ends[0]], s.Nodes[link.Ends[1]]
		p, q, channel := l.at[link.Ends[0]], l.at[link.Ends[1]], s.channelOf(link)
		ln := line{
			X1: tenths(real(p)), Y1: tenths(imag(p)), X2: tenths(real(q)), Y2: tenths(imag(q)),
			Class: pens[channel.Primary], Key: channel.Primary,
		}
		facts := []string{a.Title() + " – " + b.Title()}
		if channel.Primary != 0 {
			facts = append(facts, "channel "+describe(channel))
		}
		switch {
		case channel.Primary == 0:
			ln.Class, d.Has.Dormant = "dormant", true
			facts = append(facts, "dormant, with no shared channel")
		case link.Total() == 0:
			ln.Class, d.Has.Idle = ln.Class+" idle", true
			facts = append(facts, "idle")
		default:
			ln.Weight = tenths(thinnest + (thickest-thinnest)*math.Sqrt(link.Total()/d.MostMbps))
			facts = append(facts, fmt.Sprintf("%s Mbit/s (%s sends %s, %s sends %s)",
				number(link.Total()), a.Title(), number(link.Mbps[0]), b.Title(), number(link.Mbps[1])))
		}
		if link.Signal != 0 {
			facts = append(facts, number(math.Round(link.Signal))+" dBm")
		}
		if ln.Weight > 0 {
			middle := (p + q) / 2
			labels = append(labels, label{
				X: tenths(real(middle)), Y: tenths(imag(middle)), Text: channelName(channel.Primary), Key: ln.Key, needs: labelledLink / cmplx.Abs(p-q),
			})
		}
		ln.Title = strings.Join(facts, " · ")
		lines = append(lines, ln)
	}
	slices.Reverse(labels)
	return lines, labels
}

func (d *drawing) marks(s side, l *layout) (lines []line) {
	for _, m := range s.marks {
		p, q := l.at[m.ends[0]], l.at[m.ends[1]]
		lines = append(lines, line{X1: tenths(real(p)), Y1: tenths(imag(p)), X2: tenths(real(q)), Y2: tenths(imag(q)), Class: m.class, Title: m.title})
		d.Has.Bottleneck, d.Has.Advice = d.Has.Bottleneck || m.class == "bottleneck", d.Has.Advice || m.class == "advised"
	}
	return lines
}

// dots draws a side's routers. If any is surveyed, the others are marked.
func (d *drawing) dots(s side, l *layout, surveyed bool) (dots []dot, labels []label) {
	for u, n := range s.Nodes {
		at := l.at[u]
		router := dot{X: tenths(real(at)), Y: tenths(imag(at))}
		facts := []string{n.Title()}
		if n.Gateway {
			router.Class, d.Has.Gateway, facts = "gateway", true, append(facts, "gateway")
		}
		if n.Position == nil && surveyed {
			router.Class, d.Has.Inferred, facts = router.Class+" inferred", true, append(facts, "no position")
		}
		for k := range n.Radios {
			if c := n.Channel(k); c.Primary != 0 {
				facts = append(facts, "channel "+describe(c))
			}
		}
		router.Title = strings.Join(facts, " · ")
		dots = append(dots, router)
		name := label{X: router.X, Y: router.Y, Text: shorten(n.Title())}
		if len(s.Nodes) >= largeFrom {
			name.needs = float64(namedLink) / linkLength
		}
		labels = append(labels, name)
	}
	return dots, labels
}

func describe(c spectrum.Channel) string {
	if c.Width > 20 {
		return fmt.Sprintf("%s (%d MHz)", channelName(c.Primary), c.Width)
	}
	return channelName(c.Primary)
}
