// Package discovery scans for routers that are in range but out of reach, and repairs the
// links to them.
package discovery

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/airtime"
	"github.com/dfrca/dfrca/protocol/internal/guard"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	firstScan  = 4 * time.Second  // after a start or a loss; neighbours on our own channels answer by then
	newFor     = 90 * time.Second // a router that has just started must have joined within this time
	sweepAlone = 20 * time.Second // between sweeps of every channel, by a router with no link
	sweepEvery = 5 * time.Minute  // and by any other, so that two parts merge within 10 minutes
	scanTries  = 3                // errors in a row, before a radio counts as one that cannot scan
)

// Discovery holds what our scans have found.
type Discovery struct {
	Scans uint64 // since the start

	clock  *timer.Clock
	policy *policy.Policy
	links  *adjacency.Table
	db     *lsdb.DB
	tuner  *tuner.Tuner
	guard  *guard.Guard

	scanners   [wire.MaxRadios]scanner
	newUntil   time.Duration
	neighbours map[algo.NodeID]*target // what we know of neighbours' whereabouts
	unknown    []*target               // of radios that belong to no neighbour, strongest first
	attempt    attempt                 // the latest repair
}

// scanner sweeps the other channels with one radio. It takes one at a time, so that the
// radio is never away for long.
type scanner struct {
	pending        bool
	at             time.Duration  // of the next scan
	queue          []spectrum.MHz // the channels that are left in this sweep
	sweeps, errors int            // since the last reason to look; in a row
}

// Scan asks the driver to look at other channels. Its fields are those of protocol.Scan.
type Scan struct {
	Radio    string
	Channels []spectrum.MHz
	Visit    bool
}

// New returns a Discovery that has found nothing.
func New(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, tuner *tuner.Tuner, guard *guard.Guard) *Discovery {
	return &Discovery{clock: clock, policy: policy, links: links, db: db, tuner: tuner, guard: guard, neighbours: map[algo.NodeID]*target{}}
}

// Started takes note of a radio that is new, and so may have no neighbour on its channel.
func (d *Discovery) Started() {
	d.newUntil = d.clock.Now + newFor
	d.SearchSoon()
}

// SearchSoon starts quick sweeps on every radio.
func (d *Discovery) SearchSoon() {
	for k := range d.tuner.Radios {
		s := &d.scanners[k]
		s.at, s.queue, s.sweeps = d.clock.After(firstScan), nil, 0
	}
}

// carriesTraffic reports whether a radio sends or receives users' traffic over the mesh.
func (d *Discovery) carriesTraffic(r *tuner.Radio) bool {
	return slices.ContainsFunc(d.links.Pairs, func(p *adjacency.Pair) bool {
		if p.Radio != r.Index || !d.links.Active(p) {
			return false
		}
		back := d.db.Record(p.Node).Link(d.db.Self.Node)
		return p.Meter.Rate >= airtime.IdleBelow || p.Up && back != nil && back.Load > 0 && back.Remote == r.Index
	})
}

// mayScan leaves a radio that carries traffic alone, unless the operator says otherwise. A
// router that has no link at all has nothing to lose.
func (d *Discovery) mayScan(r *tuner.Radio) bool {
	quiet := !r.Serving && !d.carriesTraffic(r)
	if d.links.Alone() {
		return d.policy.ScanAlways || quiet || !d.links.Hears(r.Index)
	}
	return d.links.Warm() && (d.policy.ScanAlways || quiet)
}

// NextScan returns the scan that is due, if any. One radio looks at a time, so that the
// others keep us reachable.
func (d *Discovery) NextScan() (Scan, bool) {
	if d.policy.Observe || d.policy.ScanNever || slices.ContainsFunc(d.scanners[:], func(s scanner) bool { return s.pending }) {
		return Scan{}, false
	}
	for k, r := range d.tuner.Radios {
		s := &d.scanners[k]
		if r.Channel.Primary == 0 || r.Channel.Primary != r.Target || !d.clock.Due(s.at) {
			continue
		}
		if len(s.queue) == 0 {
			s.queue, s.errors = otherChannels(r), 0
		}
		visit := r.NoScan || s.errors >= scanTries
		if pin, _ := d.guard.Pin(r); len(s.queue) == 0 || !d.mayScan(r) || visit && (pin == wire.Fixed || r.Lag > 0) {
			s.at = d.clock.After(firstScan)
			continue
		}
		scan := Scan{r.Key, s.queue[:1], visit}
		if !visit && !d.links.Hears(r.Index) { // no one misses it, so it takes them all at once
			scan.Channels = s.queue
		}
		s.queue, s.pending, d.Scans = s.queue[len(scan.Channels):], true, d.Scans+1
		d.tuner.SetVisiting(r, visit)
		return scan, true
	}
	return Scan{}, false
}

// otherChannels lists where a radio may look, likeliest first: where a failed change may
// have left its neighbours, then its home channel.
func otherChannels(r *tuner.Radio) (channels []spectrum.MHz) {
	for _, f := range append([]spectrum.MHz{r.Other, r.Home.Primary}, r.Allowed...) {
		legal := slices.Contains(r.Allowed, f) || f == r.Home.Primary && slices.Contains(r.Legal, f)
		if legal && f != r.Channel.Primary && !slices.Contains(channels, f) {
			channels = append(channels, f)
		}
	}
	return channels
}

// Scanned takes the driver's answer to a Scan.
func (d *Discovery) Scanned(key string, sightings []Sighting, err error) {
	r := d.tuner.Radio(key)
	if r == nil || !d.scanners[r.Index].pending {
		return
	}
	slices.SortStableFunc(sightings, func(a, b Sighting) int { return cmp.Compare(b.Signal, a.Signal) })
	for _, s := range sightings {
		d.sighted(s)
	}
	s := &d.scanners[r.Index]
	if len(s.queue) == 0 {
		s.sweeps++
	}
	s.errors++
	if err == nil && !r.Visiting {
		s.errors = 0
	}
	gap := d.sweepPeriod(s.sweeps)
	if r.Visiting || d.links.Hears(r.Index) {
		gap /= time.Duration(len(r.Allowed) + 1)
	}
	s.pending, s.at = false, d.clock.After(gap)
	d.tuner.SetVisiting(r, false)
	d.clock.Wake(0)
}

// sweepPeriod is how long a sweep takes. Sweeps are quick after a start or a loss, and then slow down.
func (d *Discovery) sweepPeriod(sweeps int) time.Duration {
	switch {
	case d.links.Alone():
		return timer.Backoff(firstScan/2, sweeps, sweepAlone)
	case d.searching():
		return timer.Backoff(2*firstScan, sweeps, sweepEvery)
	case d.clock.Now < d.newUntil:
		return timer.Backoff(2*firstScan, 2*sweeps, sweepEvery)
	}
	return sweepEvery
}
