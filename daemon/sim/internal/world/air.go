package world

import (
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
)

// Air is even unless the map describes it. In even air a link works equally well on every
// channel. In uneven air its signal is the channel's power less the path's loss, and its
// bit rate and packet loss follow from that.

const (
	peersFrom   = -85 // dBm
	defersFrom  = -82 // dBm at which a frame makes a radio count the channel as busy
	halfLostAt  = -87 // dBm
	lossSlope   = 1.2 // dB for each factor of e in the odds of a loss
	outOfRange  = 200 // dB
	evenBitrate = 24e6
	// A radio misreads each peer's signal by up to misreadBy dB, and each reading by as much again.
	misreadBy = 1
	// framingCost is the busy time for each unit of time that carries data.
	framingCost = 1.5

	fadeEvery = 10 * time.Second
	fadeLasts = 5 * time.Minute // until a fade is mostly forgotten
)

// earshot is a station that a router may hear.
type earshot struct {
	router  *Router // nil for a foreign network
	foreign meshmap.Foreign
	loss    map[spectrum.Band]float64
}

// layPaths gives each radio pair its loss, and each router the stations around it.
func (w *World) layPaths(air *meshmap.Air) {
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
				w.Routers[u].around = append(w.Routers[u].around, earshot{foreign: air.Foreign[v-len(w.Routers)], loss: path.Loss})
			default:
				w.Routers[u].addPath(w.Routers[v], path, side)
			}
		}
	}
}

// addPath takes a path that has r at one side.
func (r *Router) addPath(other *Router, path meshmap.Path, side int) {
	if !slices.ContainsFunc(r.around, func(e earshot) bool { return e.router == other }) {
		r.around = append(r.around, earshot{router: other, loss: path.Loss})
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

func (p *pair) air() *meshmap.Air { return p.link.Ends[0].world.plan.Air }

// signal returns the dBm that the pair has on a channel.
func (p *pair) signal(f spectrum.MHz) float64 {
	if air := p.air(); air != nil {
		return air.PowerOn(f) - p.loss + p.link.Fade
	}
	return float64(p.link.Signal) + p.link.Fade
}

// reported returns what the radio at one side makes of that signal.
func (p *pair) reported(side int, f spectrum.MHz) int {
	signal := p.signal(f)
	if p.air() != nil {
		signal += p.misread[side] + p.link.Ends[0].world.within(misreadBy)
	}
	return min(int(math.Round(signal)), -1)
}

// bitrate returns the bit/s at which the pair sends on a channel.
func (p *pair) bitrate(f spectrum.MHz) float64 {
	width := max(min(p.radios[0].Channel.Width, p.radios[1].Channel.Width), 20)
	best := evenBitrate * float64(width) / 20
	if p.air() != nil {
		mbps, _ := algo.Rate(p.signal(f), width)
		best = mbps * 1e6
	}
	return best * (1 - p.link.RateLag)
}

// lossRate returns the share of packets that the pair loses.
func (p *pair) lossRate() float64 {
	arrive := (1 - p.link.Ends[0].world.Noise.Loss) * (1 - p.link.Loss)
	if p.air() != nil {
		arrive /= 1 + math.Exp((halfLostAt-p.signal(p.radios[0].Channel.Primary))/lossSlope)
	}
	return 1 - arrive
}

// busyShare returns the share of time for which the radio finds its primary channel busy.
func (r *Radio) busyShare() float64 {
	own, air := spectrum.Fit(r.Channel.Primary, 20), r.router.world.plan.Air
	busy := r.Foreign[own.Primary]
	if air == nil {
		return busy
	}
	busy += r.router.airtimeOn(own)
	for _, e := range r.router.around {
		switch loss, inRange := e.loss[own.Primary.Band()]; {
		case !inRange:
		case e.router != nil && air.PowerOn(own.Primary)-loss >= defersFrom:
			busy += e.router.airtimeOn(own)
		case e.router == nil && meshmap.ForeignPower-loss >= defersFrom:
			busy += e.foreign.Airtime * spectrum.Overlap(own, spectrum.Fit(e.foreign.Channel.Frequency(), 20))
		}
	}
	return min(busy, 1)
}

// airtimeOn returns the share of time for which the router sends on a channel.
func (r *Router) airtimeOn(c spectrum.Channel) (airtime float64) {
	for _, l := range r.Links {
		side := slices.Index(l.Ends[:], r)
		if p := l.routed[side]; p != nil && p.works() && spectrum.Overlap(c, p.radios[side].Channel) > 0.1 {
			airtime += framingCost * l.Mbps[side] * l.scale[side] * 1e6 / p.bitrate(p.radios[side].Channel.Primary)
		}
	}
	return airtime
}

// Fastest returns the radios of the link's fastest pair on their home channels, or nil if
// none is in range there. On a tie it is the last.
func (l *Link) Fastest() (radios *[2]int) {
	var best float64
	for _, p := range l.pairs {
		a, b := p.radios[0].Home, p.radios[1].Home
		signal := p.signal(a.Primary)
		if mbps, _ := algo.Rate(signal, min(a.Width, b.Width)); a.Primary == b.Primary && signal >= peersFrom && mbps >= best {
			best, radios = mbps, &[2]int{p.radios[0].index, p.radios[1].index}
		}
	}
	return radios
}
