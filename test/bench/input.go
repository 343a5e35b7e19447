package main

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// Losses, in dB.
const (
	betweenOwnRadios = 40
	outOfRange       = 200
)

// transmitter is a radio that carries traffic, or a foreign network.
type transmitter struct {
	station, radio int
	channel        spectrum.Channel
	dBm, airtime   float64
}

// layout is a plan as ns-3 gets it.
type layout struct {
	*meshmap.Map
	cable *[2]int // two routers that a cable joins, if any
}

// downloads returns the paths that begin at a gateway.
func (l layout) downloads() (paths [][]int) {
	for _, route := range l.Routes {
		if l.Nodes[route.Path[0]].Gateway {
			paths = append(paths, route.Path)
		}
	}
	return paths
}

// input writes the radios and some downloads in the form that ns3/replay.cc reads.
func (l layout) input(downloads [][]int) ([]byte, error) {
	var radios []transmitter
	use := func(u, k int) int {
		c := l.Nodes[u].Channel(k)
		t := transmitter{u, k, c, l.Air.PowerOn(c.Primary), 0}
		if !slices.Contains(radios, t) {
			radios = append(radios, t)
		}
		return slices.Index(radios, t)
	}
	var paths, input bytes.Buffer
	for _, path := range downloads {
		fmt.Fprintln(&paths, len(path)-1)
		for i, v := range path[1:] {
			u := path[i]
			link := l.Links[slices.IndexFunc(l.Links, func(link meshmap.Link) bool { return joins(link.Ends, u, v) })]
			switch side := slices.Index(link.Ends[:], u); {
			case l.cable != nil && joins(*l.cable, u, v):
				fmt.Fprintln(&paths, -1, -1)
			case link.Radios == nil:
				return nil, fmt.Errorf("%s: a plan has cut a link that carries traffic", l.Label)
			default:
				fmt.Fprintln(&paths, use(u, link.Radios[side]), use(v, link.Radios[1-side]))
			}
		}
	}
	for i, f := range l.Air.Foreign {
		radios = append(radios, transmitter{len(l.Nodes) + i, 0, spectrum.Fit(f.Channel.Frequency(), 20), meshmap.ForeignPower, f.Airtime})
	}
	fmt.Fprintln(&input, len(radios), len(downloads))
	for _, r := range radios {
		fmt.Fprintln(&input, r.channel.Primary.Number(), r.channel.Centre.Number(), r.channel.Width, r.dBm, r.airtime)
	}
	for _, a := range radios {
		for _, b := range radios {
			fmt.Fprint(&input, loss(l.Air, a, b), " ")
		}
		fmt.Fprintln(&input)
	}
	return append(input.Bytes(), paths.Bytes()...), nil
}

func joins(ends [2]int, u, v int) bool { return ends == [2]int{u, v} || ends == [2]int{v, u} }

func loss(air *meshmap.Air, a, b transmitter) float64 {
	if a.station == b.station {
		return betweenOwnRadios
	}
	if i := slices.IndexFunc(air.Paths, func(p meshmap.Path) bool { return joins(p.Ends, a.station, b.station) }); i >= 0 {
		return air.Paths[i].Loss[a.channel.Primary.Band()]
	}
	return outOfRange
}
