package world

import (
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

// downlinkShare is the part of its clients' airtime in which an access point itself sends.
const downlinkShare = 0.8

// load is the share of time that a radio wants for its links, and the part of that which it gets.
// Senders that hear each other share the air in proportion once they want more than there is.
type load struct{ wanted, served float64 }

// airtime is the share of time that the radio, or a client of the access point beside it, sends.
func (r *Radio) airtime() float64 { return r.load.served * (r.load.wanted + r.ClientAirtime) }

// shareAir works out how much of its traffic each radio of a router can send.
func (r *Router) shareAir() {
	for _, radio := range r.Radios {
		radio.load.wanted = 0
	}
	for _, l := range r.Links {
		side := l.side(r)
		if p := l.carrier(side); p != nil && p.works() && l.offered(side) > 0 {
			mbps, _ := p.bitrate()
			p.radios[side].load.wanted += airtime(l.offered(side), mbps)
		}
	}
	for _, radio := range r.Radios {
		wanted := radio.heard(radio.Channel, func(sender *Radio) float64 { return sender.load.wanted + sender.ClientAirtime })
		radio.load.served = 1 / max(wanted, 1)
	}
}

// heard adds up the airtime that a radio senses on a channel: that of other networks, and what
// airtimeOf gives for each radio of the mesh, itself included.
func (r *Radio) heard(c spectrum.Channel, airtimeOf func(*Radio) float64) float64 {
	band, air := c.Primary.Band(), r.router.world.air
	sum := r.Foreign[c.Primary]
	add := func(router *Router) {
		for _, sender := range router.Radios {
			if sender.Channel.Primary != 0 {
				sum += airtimeOf(sender) * spectrum.Overlap(c, sender.Channel)
			}
		}
	}
	add(r.router)
	for _, e := range r.router.around {
		switch loss := e.loss.in(band); {
		case e.router != nil && air.PowerOn(c.Primary)-loss >= defersFrom:
			add(e.router)
		case e.router == nil && meshmap.ForeignPower-loss >= defersFrom:
			sum += e.foreign.Airtime * spectrum.Overlap(c, spectrum.Fit(e.foreign.Channel.Frequency(), 20))
		}
	}
	return sum
}

// count advances the radio's counters of the time on its primary channel.
func (r *Radio) count(now time.Duration) protocol.Survey {
	s, elapsed := &r.survey, float64(now-r.survey.Active)
	clients := r.load.served * r.ClientAirtime
	s.Active = now
	s.Busy += time.Duration(elapsed * min(r.heard(spectrum.Fit(r.Channel.Primary, 20), (*Radio).airtime), 1))
	s.Sending += time.Duration(elapsed * (r.airtime() - (1-downlinkShare)*clients))
	s.FromClients += time.Duration(elapsed * (1 - downlinkShare) * clients)
	return *s
}
