package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// How many colours and dash patterns page.css has.
const (
	colours = 7
	dashes  = 3
)

// channelOf returns the channel that carries a link: that of its planned radios,
// or else the first that its routers share. It is zero if they share none.
func (s side) channelOf(l meshmap.Link) spectrum.Channel {
	a, b := s.Nodes[l.Ends[0]], s.Nodes[l.Ends[1]]
	var shared spectrum.Channel
	for i := range a.Radios {
		for j := range b.Radios {
			x, y := a.Channel(i), b.Channel(j)
			planned := l.Radios != nil && *l.Radios == [2]int{i, j}
			if x.Primary != 0 && x.Primary == y.Primary && (planned || shared.Primary == 0) {
				shared = spectrum.Fit(x.Primary, min(x.Width, y.Width))
			}
		}
	}
	return shared
}

// pens gives each primary channel in use its colour and dash pattern, as classes.
type pens map[spectrum.MHz]string

// newPens gives the solid lines to the channels that carry most.
func newPens(sides []side) pens {
	traffic := map[spectrum.MHz]float64{}
	for _, s := range sides {
		for _, use := range s.channelUse() {
			traffic[use.channel.Primary] += use.Mbps
		}
	}
	p := pens{}
	for i, f := range slices.SortedFunc(maps.Keys(traffic), func(a, b spectrum.MHz) int {
		return cmp.Or(cmp.Compare(traffic[b], traffic[a]), cmp.Compare(a, b))
	}) {
		p[f] = fmt.Sprintf("c%d d%d", i%colours, i/colours%dashes)
	}
	return p
}

// use is what one channel serves in a plan.
type use struct {
	channel       spectrum.Channel // the widest on its primary
	Radios, Links int              // of the links, those that carry traffic
	Mbps          float64
}

func (s side) channelUse() map[spectrum.MHz]use {
	uses := map[spectrum.MHz]use{}
	for _, n := range s.Nodes {
		for k := range n.Radios {
			if c := n.Channel(k); c.Primary != 0 {
				u := uses[c.Primary]
				u.Radios++
				if u.Radios == 1 || c.Width > u.channel.Width {
					u.channel = c
				}
				uses[c.Primary] = u
			}
		}
	}
	for _, l := range s.Links {
		if f := s.channelOf(l).Primary; f != 0 && l.Total() > 0 {
			u := uses[f]
			u.Links++
			u.Mbps += l.Total()
			uses[f] = u
		}
	}
	return uses
}

// channelName gives a channel's number. Those of 6 GHz repeat the others', so
// they carry their band.
func channelName(f spectrum.MHz) string {
	if f.Band() == spectrum.Band6G {
		return fmt.Sprint(f.Number(), "·6G")
	}
	return fmt.Sprint(f.Number())
}

func bandName(band spectrum.Band) string {
	return map[spectrum.Band]string{spectrum.Band2G: "2.4 GHz", spectrum.Band5G: "5 GHz", spectrum.Band6G: "6 GHz"}[band]
}
