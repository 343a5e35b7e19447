package sim

import (
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	format "github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
)

// A mesh is full when its busiest spot is. Each direction of a link takes airtime, waits for the
// senders that it hears, and loses frames to those that only its receiver hears.

// Signals, in dBm and dB.
const (
	defersFrom    = -85 // to a frame on its own channel; the same at d_I in even air
	energyFrom    = -62 // to anything
	faintestRival = -94 // the noise floor
	evenCapture   = 12  // by which a frame must outdo a rival at 24 Mbit/s
	unevenCapture = 21  // and at the fastest rate
	ownRadiosLoss = 40
)

const (
	evenMbps     = 24  // in each 20 MHz
	framingMbps  = 150 // the rate that framing alone would allow
	hiddenCost   = 4   // airtime lost to a hidden sender, for each unit that it sends
	busiestPower = 4   // of the mean that finds the busiest spot, without hanging on one link
	// caution is the power to which the model's gain is raised. A plan is made with a like model,
	// and so looks better in it than it is.
	caution = 0.7
)

// CapacityGain predicts how many times more traffic a mesh carries under a plan than under the
// Baseline of the channels before it. It is 1 if no radio has moved, or the mesh has no traffic.
func CapacityGain(before, after *meshmap.Map) float64 {
	if slices.EqualFunc(before.Nodes, after.Nodes, sameChannels) {
		return 1
	}
	was, is := bottleneck(Baseline(before)), bottleneck(after)
	if was == 0 || is == 0 {
		return 1
	}
	return math.Pow(was/is, caution)
}

func sameChannels(a, b meshmap.Node) bool {
	for k := range a.Radios {
		if a.Channel(k) != b.Channel(k) {
			return false
		}
	}
	return true
}

// hop is one direction of a link that carries traffic.
type hop struct {
	from, to int
	channel  spectrum.Channel
	mbps     float64
	airtime  float64
}

// bottleneck returns the share of the free airtime that a plan's busiest hops need.
func bottleneck(plan *meshmap.Map) float64 {
	air := newHearing(plan)
	hops := air.hops()
	var sum, total float64
	for _, h := range hops {
		var busy, foreign float64
		for _, rival := range hops {
			busy += rival.airtime * air.disturbs(h, rival.from, rival.channel)
		}
		for i := 0; plan.Air != nil && i < len(plan.Air.Foreign); i++ {
			f := plan.Air.Foreign[i]
			foreign += f.Airtime * min(air.disturbs(h, len(plan.Nodes)+i, spectrum.Fit(f.Channel.Frequency(), 20)), 1)
		}
		sum, total = sum+h.mbps*math.Pow(busy/max(1-foreign, 0.1), busiestPower), total+h.mbps
	}
	if total == 0 {
		return 0
	}
	return math.Pow(sum/total, 1.0/busiestPower)
}

// hearing gives the signals between a plan's stations.
type hearing struct {
	*meshmap.Map
	distance [][]float64                          // in even air
	losses   map[[2]int]map[spectrum.Band]float64 // in uneven air
}

func newHearing(plan *meshmap.Map) hearing {
	if plan.Air == nil {
		return hearing{Map: plan, distance: meshOf(plan).Distances()}
	}
	h := hearing{Map: plan, losses: map[[2]int]map[spectrum.Band]float64{}}
	for _, p := range plan.Air.Paths {
		h.losses[p.Ends], h.losses[[2]int{p.Ends[1], p.Ends[0]}] = p.Loss, p.Loss
	}
	return h
}

// signal returns the dBm at which a router hears a station that sends on a channel.
func (h hearing) signal(from, to int, f spectrum.MHz) float64 {
	if h.Air == nil {
		return defersFrom - 10*h.Model.PathLossExponent*math.Log10(max(h.distance[from][to], 1)/h.Model.InterferenceRange)
	}
	power := h.Air.PowerOn(f)
	if from >= len(h.Nodes) {
		power = format.ForeignPower
	}
	if from == to {
		return power - ownRadiosLoss
	}
	if loss, inRange := h.losses[[2]int{from, to}][f.Band()]; inRange {
		return power - loss
	}
	return math.Inf(-1)
}

func (h hearing) hops() (hops []hop) {
	for _, l := range h.Links {
		if l.Radios == nil {
			continue
		}
		c := slices.MinFunc([]spectrum.Channel{h.Nodes[l.Ends[0]].Channel(l.Radios[0]), h.Nodes[l.Ends[1]].Channel(l.Radios[1])},
			func(a, b spectrum.Channel) int { return int(a.Width) - int(b.Width) })
		rate := evenMbps * float64(max(c.Width, 20)) / 20
		if h.Air != nil {
			var used spectrum.MHz
			rate, used = algo.Rate(h.signal(l.Ends[0], l.Ends[1], c.Primary), c.Width)
			c = spectrum.Fit(c.Primary, used)
		}
		for side, mbps := range l.Mbps {
			if mbps > 0 {
				hops = append(hops, hop{l.Ends[side], l.Ends[1-side], c, mbps, mbps/rate + mbps/framingMbps})
			}
		}
	}
	return hops
}

// disturbs returns the airtime that a hop loses for each unit that a station sends on a channel.
func (h hearing) disturbs(victim hop, sender int, c spectrum.Channel) float64 {
	overlap := spectrum.Overlap(victim.channel, c)
	if overlap == 0 {
		return 0
	}
	heard := func(at int) float64 { return h.signal(sender, at, c.Primary) + 10*math.Log10(overlap) }
	capture := float64(evenCapture)
	if h.Air != nil {
		capture = unevenCapture
	}
	switch atSender := heard(victim.from); {
	case atSender >= energyFrom, c.Primary == victim.channel.Primary && (atSender >= defersFrom || sender == victim.to):
		return 1
	case heard(victim.to) >= max(h.signal(victim.from, victim.to, c.Primary)-capture, faintestRival):
		return hiddenCost
	}
	return 0
}
