package main

import (
	"bytes"
	"fmt"
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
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

// replayInput writes a plan in the form that ns3/replay.cc reads.
func replayInput(plan *meshmap.Map) ([]byte, error) {
	var radios []transmitter
	use := func(u, k int) int {
		c := plan.Nodes[u].Channel(k)
		t := transmitter{u, k, c, plan.Air.PowerOn(c.Primary), 0}
		if !slices.Contains(radios, t) {
			radios = append(radios, t)
		}
		return slices.Index(radios, t)
	}
	var routes, input bytes.Buffer
	for _, route := range plan.Routes {
		fmt.Fprintln(&routes, route.Mbps, len(route.Path)-1)
		for i, v := range route.Path[1:] {
			u := route.Path[i]
			l := plan.Links[slices.IndexFunc(plan.Links, func(l meshmap.Link) bool { return joins(l.Ends, u, v) })]
			if l.Radios == nil {
				return nil, fmt.Errorf("%s: a plan has cut a link that carries traffic", plan.Label)
			}
			side := slices.Index(l.Ends[:], u)
			from, to := use(u, l.Radios[side]), use(v, l.Radios[1-side])
			width, mcs := fastestRate(plan.Air, radios[from], radios[to])
			fmt.Fprintln(&routes, from, to, width, mcs)
		}
	}
	for i, f := range plan.Air.Foreign {
		radios = append(radios, transmitter{len(plan.Nodes) + i, 0, spectrum.Fit(f.Channel.Frequency(), 20), meshmap.ForeignPower, f.Airtime})
	}
	fmt.Fprintln(&input, len(radios), len(plan.Routes))
	for _, r := range radios {
		fmt.Fprintln(&input, r.channel.Primary.Number(), r.channel.Centre.Number(), r.channel.Width, r.dBm, r.airtime)
	}
	for _, a := range radios {
		for _, b := range radios {
			fmt.Fprint(&input, loss(plan.Air, a, b), " ")
		}
		fmt.Fprintln(&input)
	}
	return append(input.Bytes(), routes.Bytes()...), nil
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

// fastestRate returns the width and the MCS that a hop bears in quiet air.
func fastestRate(air *meshmap.Air, from, to transmitter) (width spectrum.MHz, mcs int) {
	rate := algo.PHY{Standard: algo.WiFi4, Streams: 1}.Fastest(from.dBm-loss(air, from, to), min(from.channel.Width, to.channel.Width))
	mbps, width := rate.Mbps, rate.Width
	lowest := map[spectrum.MHz]float64{20: 6.5, 40: 13.5, 80: 29.25}[width]
	return width, slices.Index([]float64{1, 2, 3, 4, 6, 8, 9, 10}, math.Round(mbps/lowest))
}
