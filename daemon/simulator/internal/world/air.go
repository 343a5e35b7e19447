package world

import (
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// A pair's signal is the channel's power less the path's loss. Its bit rate and its packet loss
// follow from that.

const (
	peersFrom  = -85 // dBm
	defersFrom = -82 // dBm at which a frame makes a radio count the channel as busy
	halfLostAt = -87 // dBm
	lossSlope  = 1.2 // dB for each factor of e in the odds of a loss
	outOfRange = 200 // dB
	// A radio misreads each peer's signal by up to misreadBy dB, and each reading by as much again.
	misreadBy = 1

	fadeEvery = 10 * time.Second
	fadeLasts = 5 * time.Minute // until a fade is mostly forgotten
)

// earshot is a station that a router may hear.
type earshot struct {
	router  *Router // nil for a foreign network
	foreign meshmap.Foreign
	loss    losses
}

// losses are those of a path on 2.4, 5 and 6 GHz, in dB.
type losses [3]float64

var bands = [...]spectrum.Band{spectrum.Band2G, spectrum.Band5G, spectrum.Band6G}

func lossesOf(path meshmap.Path) (l losses) {
	for i, band := range bands {
		l[i] = outOfRange
		if loss, inRange := path.Loss[band]; inRange {
			l[i] = loss
		}
	}
	return l
}

func (l losses) in(band spectrum.Band) float64 { return l[slices.Index(bands[:], band)] }

// layPaths gives each radio pair its loss, and each router the stations around it.
func (w *World) layPaths() {
	air := w.air
	for _, l := range w.Links {
		for _, p := range l.pairs {
			p.loss = outOfRange
			p.misread = [2]float64{w.within(misreadBy), w.within(misreadBy)}
		}
	}
	for _, path := range air.Paths {
		for side, u := range path.Ends {
			switch v := path.Ends[1-side]; {
			case u >= len(w.Routers):
			case v >= len(w.Routers):
				w.Routers[u].around = append(w.Routers[u].around, earshot{foreign: air.Foreign[v-len(w.Routers)], loss: lossesOf(path)})
			default:
				w.Routers[u].addPath(w.Routers[v], path, side)
			}
		}
	}
}

// addPath takes a path that has r at one side.
func (r *Router) addPath(other *Router, path meshmap.Path, side int) {
	const mostPower = 30 // dBm
	if loss := lossesOf(path); mostPower-min(loss[0], loss[1], loss[2]) >= defersFrom && !slices.ContainsFunc(r.around, func(e earshot) bool { return e.router == other }) {
		r.around = append(r.around, earshot{router: other, loss: lossesOf(path)})
	}
	for _, radio := range r.Radios {
		loss, inRange := path.Loss[radio.Home.Primary.Band()]
		for _, p := range radio.pairs {
			far := p.other(radio)
			if inRange && far.router == other && (path.Radios == nil || path.Radios[side] == radio.index && path.Radios[1-side] == far.index) {
				p.loss = min(p.loss, loss)
			}
		}
	}
}

// within draws a number between -limit and limit.
func (w *World) within(limit float64) float64 { return limit * (2*w.rng.Float64() - 1) }

// Fade makes the signal of each link wander, with a standard deviation in dB.
func (w *World) Fade(deviation float64) {
	kept := math.Exp(-fadeEvery.Seconds() / fadeLasts.Seconds())
	for _, l := range w.Links {
		l.Fade = kept*l.Fade + math.Sqrt(1-kept*kept)*deviation*w.rng.NormFloat64()
	}
	w.Refresh()
	w.After(fadeEvery, func() { w.Fade(deviation) })
}

// signal returns the dBm that the pair has on a channel.
func (p *pair) signal(f spectrum.MHz) float64 {
	return p.link.Ends[0].world.air.PowerOn(f) - p.loss + p.link.Fade
}

// reported returns what the radio at one side makes of that signal.
func (p *pair) reported(side int, f spectrum.MHz) int {
	return min(int(math.Round(p.signal(f)+p.misread[side]+p.link.Ends[0].world.within(misreadBy))), -1)
}

// bitrate returns the Mbit/s at which the pair sends, and what that uses of its radios.
func (p *pair) bitrate() (mbps float64, used algo.PHY) {
	a, b := p.radios[0], p.radios[1]
	if at := (rateInputs{a.PHY.With(b.PHY), p.signal(a.Channel.Primary), min(a.Channel.Width, b.Channel.Width)}); at != p.ratedAt {
		p.ratedAt = at
		p.mbps, p.used = pickRate(at.phy, at.signal, at.width)
	}
	return p.mbps * (1 - p.link.RateLag), p.used
}

// rateInputs is what a bit rate follows from.
type rateInputs struct {
	phy    algo.PHY
	signal float64
	width  spectrum.MHz
}

// lossRate returns the share of packets that the pair loses.
func (p *pair) lossRate() float64 {
	arrive := (1 - p.link.Ends[0].world.Noise.Loss) * (1 - p.link.Loss)
	return 1 - arrive/(1+math.Exp((halfLostAt-p.signal(p.radios[0].Channel.Primary))/lossSlope))
}

// Fastest returns the radios of the link's fastest pair on their home channels, or nil if
// none is in range there. On a tie it is the last.
func (l *Link) Fastest() (radios *[2]int) {
	var best float64
	for _, p := range l.pairs {
		a, b := p.radios[0], p.radios[1]
		signal := p.signal(a.Home.Primary)
		if mbps, _ := pickRate(a.PHY.With(b.PHY), signal, min(a.Home.Width, b.Home.Width)); a.Home.Primary == b.Home.Primary && signal >= peersFrom && mbps >= best {
			best, radios = mbps, &[2]int{a.index, b.index}
		}
	}
	return radios
}
