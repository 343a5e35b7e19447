package world

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/protocol"
)

const (
	briefTime = 110 * time.Millisecond
	// burstiness is the share by which so short a sample of busy time errs, at most.
	burstiness = 0.25
)

// dwell listens on one channel. The radio's queues hold its traffic meanwhile, and its peers retry, so its
// links stay up. Only packets that are not retried are lost.
func (r *Radio) dwell(f spectrum.MHz) {
	router, w := r.router, r.router.world
	if r.CannotScan {
		w.Illegal = append(w.Illegal, fmt.Sprintf("%s %s scanned at %v", router.Config.Name, r.key, w.Now()))
	}
	if w.rules.ChecksLapse && len(w.watchedParts(r.Channel)) > 0 {
		router.later(time.Millisecond, func() { router.Machine.Scanned(router.Clock(), r.key, nil, errNoScanFromDFS) })
		return
	}
	if f != r.Channel.Primary {
		r.dwellEnds, r.Away = w.Now()+briefTime, r.Away+briefTime
	}
	router.later(briefTime, func() {
		c := spectrum.Fit(f, 20)
		found := protocol.Dwell{Networks: r.networksOn(c)}
		if !r.NoCounters {
			found.Active, found.Busy = briefTime, time.Duration(min(r.heard(c, (*Radio).airtime)*(1+w.within(burstiness)), 1)*float64(briefTime))
		}
		if !r.dwelt[f] && len(w.air.Foreign)+len(r.Foreign) > 0 {
			r.dwelt[f], w.LastDiscovery = true, w.Now()
		}
		router.Machine.Dwelt(router.Clock(), r.key, found)
		router.Machine.Scanned(router.Clock(), r.key, r.sight([]spectrum.MHz{f}), nil)
	})
}

// bssid is the address of the access point beside the radio.
func (r *Radio) bssid() protocol.MAC {
	a := r.mac
	a[0] |= 4
	return a
}

// networksOn lists the beacons on a channel: other networks', and those of the neighbours' access points.
// Every other foreign network sends its BSS Load.
func (r *Radio) networksOn(c spectrum.Channel) (networks []protocol.Network) {
	band := c.Primary.Band()
	for i, e := range r.router.around {
		if e.router == nil && e.foreign.Channel.Frequency() == c.Primary {
			networks = append(networks, protocol.Network{
				BSSID: protocol.MAC{2, 0xff, 0, 0, byte(i >> 8), byte(i)}, Name: fmt.Sprint("network ", i),
				Signal: int(meshmap.ForeignPower - e.loss.in(band)), Load: float64(i%2) * e.foreign.Airtime,
			})
		}
		for k := 0; e.router != nil && k < len(e.router.Radios); k++ {
			if theirs := e.router.Radios[k]; theirs.Clients && theirs.Channel.Primary == c.Primary {
				signal := r.router.world.air.PowerOn(c.Primary) - e.loss.in(band)
				networks = append(networks, protocol.Network{BSSID: theirs.bssid(), Name: "ours", Signal: int(signal), Load: min(theirs.heard(c, (*Radio).airtime), 1)})
			}
		}
	}
	if load := r.Foreign[c.Primary]; load > 0 {
		networks = append(networks, protocol.Network{BSSID: protocol.MAC{2, 0xfe}, Name: "next door", Signal: -60, Load: load})
	}
	return networks
}

func (r *Radio) scan(scan protocol.Scan) {
	router, w := r.router, r.router.world
	if scan.Brief {
		r.dwell(scan.Channels[0])
		return
	}
	if !scan.Visit && w.rules.ChecksLapse && len(w.watchedParts(r.Channel)) > 0 {
		router.later(time.Millisecond, func() { router.Machine.Scanned(router.Clock(), r.key, nil, errNoScanFromDFS) })
		return
	}
	var sightings []protocol.Sighting
	took := time.Duration(len(scan.Channels)) * dwellTime
	if scan.Visit {
		took = protocol.VisitTime + 2*(retuneTime+r.lag())
		r.visitEnds = w.Now() + took
		if visited := spectrum.Fit(scan.Channels[0], r.Channel.Width); r.needsCheck(visited) {
			w.Illegal = append(w.Illegal, fmt.Sprintf("%s %s visited the unchecked channel %v at %v", router.Config.Name, r.key, visited, w.Now()))
		}
	} else if r.CannotScan {
		w.Illegal = append(w.Illegal, fmt.Sprintf("%s %s scanned at %v", router.Config.Name, r.key, w.Now()))
	}
	r.leaveFor(took, func() { sightings = r.sight(scan.Channels) })
	router.later(took, func() { router.Machine.Scanned(router.Clock(), r.key, sightings, nil) })
}

// errNoScanFromDFS is the kernel's answer where a radio may not stop listening for radar.
var errNoScanFromDFS = errors.New("the radio is busy")

// sight lists the radios of the mesh that answer a probe on some channels.
func (r *Radio) sight(channels []spectrum.MHz) (sightings []protocol.Sighting) {
	w := r.router.world
	for _, p := range r.pairs {
		other := p.other(r)
		if f := other.Channel.Primary; slices.Contains(channels, f) && p.inRange(p.side(r)) && other.away == 0 && w.rng.Float64() >= 1-(1-w.Noise.Loss)*(1-p.link.Loss) {
			sightings = append(sightings, protocol.Sighting{MAC: other.mac, Frequency: f, Signal: p.reported(p.side(r), f)})
			p.heardAt = [2]time.Duration{w.Now(), w.Now()} // the probe and its answer refresh the stations that are left from an old peering
		}
	}
	return sightings
}
