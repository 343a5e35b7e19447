package world

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

const (
	beaconInterval = time.Second // two radios peer within one
	stationTimeout = 30 * time.Minute
	rerouteTime    = 20 * time.Second // for a routing daemon to leave a dead pair
	routesAfter    = 10 * time.Second // a boot, before the routing daemon has any
	jitterEvery    = 20 * time.Second
)

// Link joins two routers that can be in range. After changing its faults, call
// World.Refresh.
type Link struct {
	Ends        [2]*Router
	Mbps        [2]float64     // what each end sends
	Deaf        [2]bool        // that end hears nothing of the other
	DeafBands   spectrum.Bands // the ends are out of range in these
	Jammed      []spectrum.MHz // the ends cannot hear each other on these channels
	NoMulticast bool
	NoUnicast   bool
	Fade        float64 // dB that it gains for now
	Loss        float64 // the share of packets that it loses, besides
	RateLag     float64 // the share of its bit rate that rate control leaves unused

	// LongestOutage is the longest time so far for which the link was not Served.
	LongestOutage time.Duration

	pairs    []*pair
	routed   [2]*pair // where each end's routing daemon sends
	scale    [2]float64
	scaledAt [2]time.Duration
	served   bool
	lostAt   time.Duration
}

// pair is two radios of one band, one at each end of a link.
type pair struct {
	link     *Link
	radios   [2]*Radio
	peered   bool
	peeredAt time.Duration
	peering  bool
	listed   [2]bool
	hearing  [2]bool
	heardAt  [2]time.Duration
	sent     [2]float64
	loss     float64    // dB
	misread  [2]float64 // dB

	ratedAt rateInputs // from which the next two were worked out
	mbps    float64
	used    algo.PHY
}

func (w *World) newLink(plan meshmap.Link) *Link {
	l := &Link{Ends: [2]*Router{w.Routers[plan.Ends[0]], w.Routers[plan.Ends[1]]}, Mbps: plan.Mbps, scale: [2]float64{1, 1}}
	for _, a := range l.Ends[0].Radios {
		for _, b := range l.Ends[1].Radios {
			if a.Home.Primary.Band() != b.Home.Primary.Band() {
				continue
			}
			p := &pair{link: l, radios: [2]*Radio{a, b}}
			l.pairs, a.pairs, b.pairs = append(l.pairs, p), append(a.pairs, p), append(b.pairs, p)
		}
	}
	if plan.Radios != nil {
		l.Route(plan.Radios[0], plan.Radios[1])
	}
	for _, r := range l.Ends {
		r.Links = append(r.Links, l)
	}
	return l
}

// Route has both ends' routing daemons send over the pair of two radios.
func (l *Link) Route(first, second int) {
	for _, p := range l.pairs {
		if p.radios[0].index == first && p.radios[1].index == second {
			l.routed = [2]*pair{p, p}
		}
	}
}

func (p *pair) side(r *Radio) int {
	if p.radios[0] == r {
		return 0
	}
	return 1
}

func (p *pair) other(r *Radio) *Radio { return p.radios[1-p.side(r)] }

func (p *pair) inRange(side int) bool {
	sender := p.radios[1-side]
	return !p.link.Deaf[side] && !p.link.DeafBands.Has(sender.Home.Primary) && !slices.Contains(p.link.Jammed, sender.Channel.Primary) &&
		p.signal(sender.Channel.Primary) >= peersFrom
}

// hears reports whether one side hears the other's beacons.
func (p *pair) hears(side int) bool {
	a, b := p.radios[0], p.radios[1]
	return a.Channel.Primary == b.Channel.Primary && a.Channel.Primary != 0 && a.away == 0 && b.away == 0 && !a.silent && !b.silent && p.inRange(side)
}

// passes reports whether a data frame reaches one side.
func (p *pair) passes(to int, multicast bool) bool {
	if multicast {
		return p.peered && p.hears(to) && !p.link.NoMulticast
	}
	return p.peered && p.hears(to) && !p.link.NoUnicast
}

func (p *pair) works() bool { return p.passes(0, false) && p.passes(1, false) }

// Up reports whether data can pass both ways.
func (l *Link) Up() bool { return slices.ContainsFunc(l.pairs, (*pair).works) }

// InRange reports whether the link would be Up if its ends shared a channel.
func (l *Link) InRange() bool {
	return l.Ends[0].Powered && l.Ends[1].Powered && l.Deaf == [2]bool{} && !l.NoUnicast && len(l.pairs) > 0
}

// Other returns the end that is not r.
func (l *Link) Other(r *Router) *Router {
	if l.Ends[0] == r {
		return l.Ends[1]
	}
	return l.Ends[0]
}

// HasDetour reports whether two other links that are Up join the ends.
func (l *Link) HasDetour() bool {
	return slices.ContainsFunc(l.Ends[0].Links, func(first *Link) bool {
		via := first.Other(l.Ends[0])
		return first.Up() && slices.ContainsFunc(via.Links, func(second *Link) bool { return second.Other(via) == l.Ends[1] && second.Up() })
	})
}

// Served reports whether the link is Up, or is idle and has a detour.
func (l *Link) Served() bool { return l.Up() || l.Mbps == [2]float64{} && l.HasDetour() }

// Outage returns for how long a link that is InRange has not been Served.
func (l *Link) Outage() time.Duration {
	if l.served || l.lostAt == 0 {
		return 0
	}
	return l.Ends[0].world.Now() - l.lostAt
}

// Refresh takes note of changed faults.
func (w *World) Refresh() {
	for _, r := range w.Routers {
		w.refresh(r)
	}
}

// refresh peers the radios of a router with those that they now hear, and keeps
// the record of outages.
func (w *World) refresh(r *Router) {
	for _, l := range r.Links {
		for _, p := range l.pairs {
			w.peer(p)
		}
	}
	for _, near := range r.Links {
		for _, l := range near.Other(r).Links {
			l.LongestOutage = max(l.LongestOutage, l.Outage())
			switch served := l.Served(); {
			case served || !l.InRange():
				l.served, l.lostAt = served, 0
			case l.served:
				l.served, l.lostAt = false, w.Now()
			}
		}
	}
}

func (w *World) peer(p *pair) {
	for side := range p.hearing {
		if p.hearing[side] {
			p.heardAt[side] = w.Now()
		}
		p.hearing[side] = p.hears(side)
		p.peered = p.peered && w.Now()-p.heardAt[side] < stationTimeout
	}
	if p.peered || p.peering || p.hearing != [2]bool{true, true} {
		return
	}
	p.peering = true
	w.After(w.upTo(beaconInterval), func() {
		p.peering = false
		if p.hears(0) && p.hears(1) {
			p.peered, p.listed, p.heardAt = true, [2]bool{true, true}, [2]time.Duration{w.Now(), w.Now()}
			p.radios[0].hadPeer, p.radios[1].hadPeer = true, true
			p.peeredAt = w.Now()
			if w.Now() <= beaconInterval && p.link.bootedAt() == longAgo {
				p.peeredAt = longAgo
			}
			w.refresh(p.radios[0].router)
		}
	})
}

// bootedAt returns when the later of the link's ends booted.
func (l *Link) bootedAt() time.Duration { return max(l.Ends[0].bootedAt, l.Ends[1].bootedAt) }

// Flows reports whether the traffic of each end takes a pair that works.
func (l *Link) Flows() bool {
	for side := range l.Ends {
		if p := l.carrier(side); l.Mbps[side] > 0 && (p == nil || !p.works()) {
			return false
		}
	}
	return true
}

// carrier returns the pair that one end's traffic takes, or nil. The routing
// daemon stays on a pair for as long as it works, and is slow to leave a dead one.
func (l *Link) carrier(side int) *pair {
	r, p := l.Ends[side], l.routed[side]
	if p != nil && (r.Rule != protocol.MoveFlows || r.DropsRedirected) {
		return p
	}
	if p == nil || l.DeafBands.Has(p.radios[0].Home.Primary) || !p.works() && r.world.Now()-p.heardAt[side] > rerouteTime {
		p = l.fastestWorking()
		if p == nil {
			return nil
		}
		l.routed[side] = p
	}
	for _, redirect := range r.redirects {
		if redirect.FromRadio == p.radios[side].key && redirect.FromMAC == p.radios[1-side].mac {
			i := slices.IndexFunc(l.pairs, func(to *pair) bool {
				return redirect.ToRadio == to.radios[side].key && redirect.ToMAC == to.radios[1-side].mac
			})
			if i >= 0 {
				return l.pairs[i]
			}
		}
	}
	return p
}

// fastestWorking returns the first of the fastest pairs that work, or nil.
func (l *Link) fastestWorking() (best *pair) {
	var most float64
	for _, p := range l.pairs {
		if mbps, _ := p.bitrate(); p.works() && mbps > most {
			best, most = p, mbps
		}
	}
	return best
}

// busiest returns the pair that carries most of the link's traffic, or else any
// whose radios share a channel, or nil.
func (l *Link) busiest() *pair {
	side := 0
	if l.Mbps[1] > l.Mbps[0] {
		side = 1
	}
	shares := func(p *pair) bool {
		return p != nil && p.radios[0].Channel.Primary == p.radios[1].Channel.Primary && p.radios[0].router.Powered && !l.DeafBands.Has(p.radios[0].Home.Primary) && p.inRange(0)
	}
	if p := l.carrier(side); shares(p) {
		return p
	}
	if i := slices.IndexFunc(l.pairs, shares); i >= 0 {
		return l.pairs[i]
	}
	return nil
}

func (l *Link) side(r *Router) int { return slices.Index(l.Ends[:], r) }

// offered returns the Mbit/s that one end has to send now.
func (l *Link) offered(side int) float64 {
	if l.Ends[side].world.Now() < l.bootedAt()+routesAfter {
		return 0
	}
	return l.Mbps[side] * l.scale[side]
}

// carry counts what a router has sent over the link in some time.
func (l *Link) carry(r *Router, elapsed time.Duration) {
	w, side := r.world, l.side(r)
	if l.offered(side) == 0 {
		return
	}
	if w.jitter > 0 && w.Now() >= l.scaledAt[side] {
		l.scale[side], l.scaledAt[side] = 1+w.jitter*(2*w.rng.Float64()-1), w.Now()+jitterEvery
	}
	if p := l.carrier(side); p != nil && p.works() {
		p.sent[side] += l.offered(side) * p.radios[side].load.served * 1e6 / 8 * elapsed.Seconds()
	}
}
