package speed

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// Radios aggregate frames, so a link's goodput follows its bit rate almost in proportion.
const (
	payloadShare = 0.9  // of the bit rate; the rest is headers
	ceilingMbps  = 3000 // what preambles, acknowledgements and backoff alone would allow
	leastFree    = 0.2  // the share of the air that a sender wins however busy the others are
	cableMbps    = 940
)

// Airtime returns the share of the time that some traffic takes at a bit rate, both in Mbit/s.
func Airtime(mbps, bitrate float64) algo.Load {
	return algo.Load(mbps/(payloadShare*bitrate) + mbps/ceilingMbps)
}

// leaksFor is how far beyond its edges a channel disturbs another that leaks as far.
const leaksFor spectrum.MHz = 10

// Tuning is a flow on one pair of radios and one channel.
type Tuning struct {
	channel   spectrum.Channel // that its frames take
	band      int
	low, high spectrum.MHz // what it leaks into, or nothing for a cable
	power     [2]float32   // dBm with which the download's sender and its receiver send
	bearable  float32      // dBm of interference from which its frames are lost
	airtime   float64      // that 1 Mbit/s takes
	free      float64      // the share of the air that other networks leave it
}

// meets reports whether two tunings can disturb each other at all. Most cannot.
func (t *Tuning) meets(other *Tuning) bool { return t.low < other.high && other.low < t.high }

// Tuning predicts what a flow does on a pair of its link's radios and on a channel.
func (m *Model) Tuning(f int, radios [2]algo.RadioIndex, c spectrum.Channel) *Tuning {
	flow := &m.flows[f]
	l := &m.mesh.Links[flow.link]
	if l.Wired {
		return &Tuning{airtime: 1.0 / cableMbps, free: 1}
	}
	sender := slices.Index(l.Ends[:], flow.from)
	rate, signal := m.bitrate(l, radios, sender, c)
	power := func(side int) float32 { return float32(m.radio(l, radios, side).Spans.Power(c.Primary)) }
	used := spectrum.Fit(c.Primary, rate.Width)
	return &Tuning{
		channel: used, band: bandIndex(c.Primary), low: used.Centre - used.Width/2 - leaksFor, high: used.Centre + used.Width/2 + leaksFor,
		power: [2]float32{power(sender), power(1 - sender)}, bearable: float32(signal - rate.SNR),
		airtime: float64(Airtime(1, rate.Mbps)),
		free:    max(min(freeAir(&m.mesh.Routers[flow.from], used), freeAir(&m.mesh.Routers[flow.to], used)), leastFree),
	}
}

func (m *Model) radio(l *algo.Link, radios [2]algo.RadioIndex, side int) *algo.Radio {
	return &m.mesh.Routers[l.Ends[side]].Radios[radios[side]]
}

// bitrate predicts how one side of a link sends to the other, and the dBm at which that arrives.
func (m *Model) bitrate(l *algo.Link, radios [2]algo.RadioIndex, sender int, c spectrum.Channel) (rate algo.Bitrate, signal float64) {
	a, b, band := m.radio(l, radios, sender), m.radio(l, radios, 1-sender), c.Primary.Band()
	signal = a.Spans.Power(c.Primary) - m.hearing.pairLoss(l, radios, bandIndex(c.Primary))
	rate = a.PHY.Usual(band).With(b.PHY.Usual(band)).Fastest(signal, c.Width)
	if l.Measured != nil {
		rate.Mbps *= cmp.Or(l.Measured.Pace, 1)
	}
	return rate, signal
}

func (m *Model) onAir(f int) *Tuning {
	l := m.mesh.Links[m.flows[f].link]
	return m.Tuning(f, l.Radios, m.mesh.Channel(l))
}

// freeAir returns the share of the time in which no other network that a router hears sends on any
// part of a channel.
func freeAir(router *algo.Router, c spectrum.Channel) float64 {
	free := 1.0
	for _, part := range c.Parts() {
		free *= 1 - foreignLoad(router, part)
	}
	return free
}

// foreignLoad returns what other networks take of one 20 MHz channel. A channel that has not been
// measured is never a reason to move: it counts as the worst that has, in its band.
func foreignLoad(router *algo.Router, f spectrum.MHz) float64 {
	var measured, worst algo.Load
	known := false
	for k := range router.Radios {
		for _, b := range router.Radios[k].Foreign {
			if b.Frequency == f {
				measured, known = max(measured, b.Load), true
			} else if b.Frequency.Band() == f.Band() {
				worst = max(worst, b.Load)
			}
		}
	}
	if !known {
		measured = worst
	}
	return float64(min(measured, 1))
}
