package world

import (
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol"
	"github.com/dfrca/dfrca/protocol/notice"
)

// How long a radio takes, and is deaf for.
const (
	retuneTime = 60 * time.Millisecond
	rejoinTime = 700 * time.Millisecond
	dwellTime  = 200 * time.Millisecond // on each channel of a scan
	lateBy     = 12 * time.Second       // the most by which a Delays driver is late
	countdown  = 500 * time.Millisecond // five beacons, which warn an access point's clients of a switch
)

// frameBytes is what 802.11s adds to a packet, as station counters have it.
const frameBytes = 46

// Driver is how a radio answers a retune.
type Driver int

// The drivers.
const (
	Obeys       Driver = iota
	Refuses            // with an error
	Ignores            // it reports success, and stays
	Delays             // it reports success, and moves later
	Drags              // every radio that it hears follows, hop after hop
	FallsSilent        // it reports the new channel, and hears nothing until it rejoins
)

// Radio is one mesh interface.
type Radio struct {
	Channel       spectrum.Channel // zero while the router is off
	Home          spectrum.Channel
	Allowed       []spectrum.MHz // the 20 MHz channels that the config and the kernel allow
	Narrowest     spectrum.MHz   // that the config allows, or 0 if it keeps its width
	Forbidden     []spectrum.MHz // by the kernel; see Forbid
	Clients       bool           // an access point on its phy has some, as on most routers
	ClientAirtime float64        // the share of the air that they take
	PHY           algo.PHY
	Driver        Driver
	Slowness      time.Duration // for which an obedient driver stays before it leaves
	CannotScan    bool
	NoCounters    bool                     // its driver counts no busy time
	Away          time.Duration            // in dwells, so far
	Foreign       map[spectrum.MHz]float64 // other networks' airtime, besides the map's

	router               *Router
	index                int
	key                  string
	mac                  protocol.MAC
	instance             int
	away                 int // retunes and scans under way
	visitEnds            time.Duration
	pairs                []*pair
	survey               protocol.Survey
	load                 load
	silent               bool
	dwellEnds, arrivedAt time.Duration
	dwelt                map[spectrum.MHz]bool
	checking             spectrum.Channel // that it listens to for radar
	checks               int              // begun so far
	left                 spectrum.Channel // where it was before the daemon took it off the air
	hadPeer              bool             // and so has learnt the mesh id, without which it cannot rejoin
	limits               limits
}

// Recreate makes the interface anew, on its home channel and with no peers.
func (r *Radio) Recreate() {
	if r.checking.Primary != 0 {
		r.endCheck(errors.New("the interface is gone"))
	}
	r.leave()
	r.instance, r.hadPeer = r.instance+1, false
	r.Channel, r.arrivedAt, r.silent = r.Home, r.router.world.Now(), false
	r.router.world.refresh(r.router)
	r.router.notify()
}

func (r *Radio) leave() {
	r.Channel = spectrum.Channel{}
	for _, p := range r.pairs {
		p.peered, p.listed[p.side(r)], p.sent[p.side(r)] = false, false, 0 // the counter goes with the station's entry
	}
	r.router.world.refresh(r.router)
}

// Move changes the channel at once, whoever wants it.
func (r *Radio) Move(c spectrum.Channel) {
	if w := r.router.world; r.router.Powered && c != r.Channel {
		if c.Width != r.Channel.Width { // it rejoins, so its peers must find it again
			r.leave()
		}
		r.Channel, r.arrivedAt = c, w.Now()
		r.router.lapse()
		w.Switches, w.LastSwitch = w.Switches+1, w.Now()
		w.refresh(r.router)
		r.router.notify()
	}
}

// Forbid has the kernel rule a channel out, as a new regulatory domain does.
func (r *Radio) Forbid(f spectrum.MHz) {
	r.Forbidden = append(r.Forbidden, f)
	r.Allowed = slices.DeleteFunc(slices.Clone(r.Allowed), func(allowed spectrum.MHz) bool { return allowed == f })
	r.router.notify()
}

// leaveFor makes the radio deaf and dumb for a time, and then calls f.
func (r *Radio) leaveFor(d time.Duration, f func()) {
	w := r.router.world
	r.away++
	w.refresh(r.router)
	w.After(d, func() {
		r.away--
		f()
		w.refresh(r.router)
	})
}

func (r *Radio) read() protocol.Reading {
	now := r.router.world.Now()
	limits := r.currentLimits()
	reading := protocol.Reading{
		Key: r.key, Name: r.key, Instance: strconv.Itoa(r.instance), MAC: r.mac, Address: r.mac.LinkLocal(),
		Channel: r.Channel, Allowed: limits.allowed, Legal: limits.legal, Barred: slices.Contains(r.Forbidden, r.Channel.Primary),
		DFS: r.describeDFS(limits), NoScan: r.CannotScan, Serving: r.Clients, Lag: r.lag(), Rule: r.router.Rule,
		Spans:    limits.spans,
		Stations: make([]protocol.Station, 0, len(r.pairs)),
	}
	r.enforce()
	if counted := r.count(now); !r.NoCounters {
		reading.Survey = counted
	}
	if r.Clients {
		reading.AccessPoints = []protocol.MAC{r.bssid()}
	}
	if r.Channel.Primary == 0 && r.left.Primary == 0 {
		reading.Pin = notice.NotJoined.With()
	}
	if r.hadPeer {
		reading.Narrowest = r.Narrowest
	}
	for _, p := range r.pairs {
		side := p.side(r)
		if p.hears(side) {
			p.heardAt[side] = now
		}
		if p.listed[side] && now-p.heardAt[side] < stationTimeout {
			mbps, phy := p.bitrate()
			reading.Stations = append(reading.Stations, protocol.Station{
				MAC: p.other(r).mac, Inactive: now - p.heardAt[side], Sent: uint64(p.sent[side]),
				Signal: p.reported(side, r.Channel.Primary), Bitrate: 1e6 * mbps, PHY: phy, Connected: now - p.peeredAt,
			})
		}
	}
	return reading
}

func (r *Radio) send(packet protocol.Packet) {
	w := r.router.world
	arrival := protocol.Packet{Peer: r.mac.LinkLocal(), Multicast: packet.Multicast, Data: packet.Data}
	deliver := func(to *Radio) {
		if w.Noise.Delay > 0 {
			w.After(w.upTo(w.Noise.Delay), func() { to.Receive(arrival) })
		} else {
			to.Receive(arrival)
		}
	}
	for _, p := range r.pairs {
		to := p.other(r)
		if !packet.Multicast && to.mac != packet.PeerMAC || !p.passes(p.side(to), packet.Multicast) {
			continue
		}
		if !packet.Multicast {
			p.sent[p.side(r)] += float64(packet.Size() + frameBytes)
		}
		if loss := p.lossRate(); loss > 0 && w.rng.Float64() < loss || w.Now() < to.dwellEnds {
			continue
		}
		deliver(to)
		if w.Noise.Duplicate > 0 && w.rng.Float64() < w.Noise.Duplicate {
			deliver(to)
		}
	}
}

// Receive has a packet reach the daemon in the next step, if one runs.
func (r *Radio) Receive(p protocol.Packet) {
	if router := r.router; router.Machine != nil {
		p.Radio = r.key
		router.inbox = append(router.inbox, p)
		router.wake()
	}
}

// MAC returns the radio's address.
func (r *Radio) MAC() protocol.MAC { return r.mac }
