// Package discovery scans for routers that are in radio range but share no channel with us, and
// repairs the links to them.
package discovery

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/guard"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/survey"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	firstScan  = 4 * time.Second  // after a start or a loss; neighbours on our own channels answer by then
	joinWithin = 90 * time.Second // a router that has just started must have joined within this time
	sweepAlone = 20 * time.Second // between sweeps of every channel, by a router with no link
	sweepEvery = 5 * time.Minute  // the same for a router with links, so that two partitions merge within 10 minutes
	searchFor  = 15 * time.Minute // how long after a start or a loss scans may disturb an access point; most faults end sooner
	fullSweeps = 2                // after a boot; the other router may have been off channel too during the first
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
	survey *survey.Survey
	guard  *guard.Guard
	// fallback returns where a radio's subgraph goes after radar.
	fallback func(*tuner.Radio) spectrum.MHz

	scanners                             [wire.MaxRadios]scanner
	joiningUntil, bootUntil, searchUntil time.Duration
	neighbours                           map[algo.NodeID]*repairTarget // what we know of neighbours' whereabouts
	unknown                              []*repairTarget               // of radios that belong to no neighbour, strongest first
	lastAttempt                          repairAttempt                 // the latest repair
}

// scanner sweeps the other channels with one radio. It takes one at a time, so that the
// radio is never away for long.
type scanner struct {
	pending     bool
	brief       bool           // the pending scan is a dwell of the survey
	at          time.Duration  // of the next scan
	queue       []spectrum.MHz // the channels that are left in this sweep
	sweepLength int            // how many channels this sweep began with
	bootSweeps  int            // how many of the fullSweeps after a boot are left
	sweeps      int            // how many it has completed since SearchSoon
	errors      int            // consecutive failed scans
	hasScanned  bool
}

// Scan asks the driver to look at other channels. Its fields are those of protocol.Scan. Visit asks
// for a visit: a radio that cannot scan retunes to the channel, listens, and returns.
type Scan struct {
	Radio    string
	Channels []spectrum.MHz
	Visit    bool
	Brief    bool
}

// New returns a Discovery that has found nothing.
func New(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, tuner *tuner.Tuner, survey *survey.Survey, guard *guard.Guard,
	fallback func(*tuner.Radio) spectrum.MHz,
) *Discovery {
	return &Discovery{clock: clock, policy: policy, links: links, db: db, tuner: tuner, survey: survey, guard: guard, fallback: fallback, neighbours: map[algo.NodeID]*repairTarget{}}
}

// RadioStarted begins a search for a new radio, which may have no neighbour on its channel. After a
// boot, a radio searches even if it has links: routers that reboot together find each other on
// their home channels, while the rest of the mesh may be on other channels.
func (d *Discovery) RadioStarted(r *tuner.Radio) {
	d.joiningUntil = d.clock.Now + joinWithin
	if r.Booted {
		d.scanners[r.Index].bootSweeps, d.bootUntil = fullSweeps, d.clock.Now+tuner.BootFor
	}
	d.SearchSoon()
}

// SearchSoon starts quick sweeps on every radio.
func (d *Discovery) SearchSoon() {
	d.searchUntil = d.clock.Now + searchFor
	for k := range d.tuner.Radios {
		s := &d.scanners[k]
		s.at, s.queue, s.sweeps = d.clock.After(firstScan), nil, 0
	}
}

// Booting reports whether some radio is still in its first sweep after a boot. Plans should wait for that.
func (d *Discovery) Booting() bool {
	return !d.policy.Observe && !d.policy.ScanNever && d.clock.Now < d.bootUntil &&
		slices.ContainsFunc(d.tuner.Radios, func(r *tuner.Radio) bool {
			pin, _ := d.guard.Pin(r)
			return d.scanners[r.Index].bootSweeps == fullSweeps && pin != wire.Fixed
		})
}

// carriesTraffic reports whether a radio sends or receives users' traffic over the mesh.
func (d *Discovery) carriesTraffic(r *tuner.Radio) bool {
	return slices.ContainsFunc(d.links.Pairs, func(p *adjacency.Pair) bool {
		if p.Radio != r.Index || !d.links.Active(p) {
			return false
		}
		back := d.db.LinkToUs(p.Node)
		return p.Meter.Rate >= measure.IdleBelow || p.Up && back != nil && back.Load > 0 && back.Remote == r.Index
	})
}

// mayScan reports whether a radio may scan now. It may not if it carries traffic or an access point
// would suffer, unless the operator says otherwise or part of the mesh seems to be cut off.
func (d *Discovery) mayScan(r *tuner.Radio, visit bool) bool {
	alone, s := d.links.Alone(), &d.scanners[r.Index]
	movesAccessPoint := visit && r.Lag > 0
	switch {
	case s.bootSweeps == fullSweeps: // routing has yet to send it anything
		return true
	case !alone && !d.links.Meters.Warm():
		return false
	case d.policy.ScanAlways && !movesAccessPoint:
		return true
	case d.carriesTraffic(r) && !d.policy.ScanAlways:
		return false
	case !r.Serving && !movesAccessPoint, s.bootSweeps > 0, alone && !movesAccessPoint:
		return true
	}
	return d.clock.Now < d.searchUntil && (alone || d.searching())
}

// NextScan returns the scan that is due, if any. One radio looks at a time, so that the
// others keep us reachable.
func (d *Discovery) NextScan() (Scan, bool) {
	if d.policy.ScanNever || slices.ContainsFunc(d.scanners[:], func(s scanner) bool { return s.pending }) {
		return Scan{}, false
	}
	if scan, due := d.nextSearch(); due {
		return scan, true
	}
	return d.nextDwell()
}

// nextDwell returns a dwell of the survey. A radio that is too busy to search watches with those the channels
// on which a stranger or a lost neighbour would wait.
func (d *Discovery) nextDwell() (Scan, bool) {
	for k, r := range d.tuner.Radios {
		allowed := d.policy.Dwells() || !d.policy.Observe && !r.Serving && !d.carriesTraffic(r)
		if r.Channel.Primary == 0 || r.Channel.Primary != r.Target || !d.links.Meters.Warm() || !d.survey.Due(r) || !allowed {
			continue
		}
		watch := slices.DeleteFunc(d.likelyChannels(r), func(f spectrum.MHz) bool { return !r.MayLookAt(f) || slices.Contains(d.tuner.Channels(), f) })
		d.scanners[k].pending, d.scanners[k].brief = true, true
		return Scan{Radio: r.Key, Channels: []spectrum.MHz{d.survey.BeginDwell(r, watch)}, Brief: true}, true
	}
	return Scan{}, false
}

// likelyChannels lists where a failed change or radar may have left a radio's neighbours, its home channel,
// and the home and last channels of lost neighbours.
func (d *Discovery) likelyChannels(r *tuner.Radio) []spectrum.MHz {
	channels := []spectrum.MHz{r.Alternate, r.Home.Primary}
	for _, n := range d.links.Neighbours {
		for _, theirs := range d.db.Record(n.ID).Radios {
			if d.Missing(n) {
				channels = append(channels, d.fallback(r), theirs.Home, theirs.Primary)
			}
		}
	}
	return channels
}

// nextSearch returns the next scan of a sweep for routers.
func (d *Discovery) nextSearch() (Scan, bool) {
	if d.policy.Observe {
		return Scan{}, false
	}
	for k, r := range d.tuner.Radios {
		s := &d.scanners[k]
		if r.Channel.Primary == 0 || r.Channel.Primary != r.Target || !d.clock.Due(s.at) {
			continue
		}
		if len(s.queue) == 0 {
			d.beginSweep(r, s)
		}
		// Traffic ends a radio's boot sweeps, except for a first sweep that has already begun.
		if (!s.hasScanned || s.bootSweeps < fullSweeps) && d.carriesTraffic(r) {
			s.bootSweeps = 0
		}
		visit := s.mustVisit(r)
		s.queue = slices.DeleteFunc(s.queue, func(f spectrum.MHz) bool { return visit && !d.mayVisit(r, f) })
		pin, _ := d.guard.Pin(r)
		if len(s.queue) == 0 || d.clock.Now >= d.bootUntil {
			s.bootSweeps = 0
		}
		if len(s.queue) == 0 || visit && pin == wire.Fixed || !d.mayScan(r, visit) {
			s.at = d.clock.After(firstScan)
			continue
		}
		scan := Scan{Radio: r.Key, Channels: s.queue[:1], Visit: visit}
		if !visit && !r.Serving && !d.links.Hears(r.Index) { // no one depends on the radio, so it scans all the channels at once
			scan.Channels = s.queue
		}
		s.queue, s.pending, s.hasScanned, d.Scans = s.queue[len(scan.Channels):], true, true, d.Scans+1
		d.tuner.SetOffChannel(r, visit)
		return scan, true
	}
	return Scan{}, false
}

// beginSweep lists the channels for a radio to scan, likeliest first. A visit takes an access point and its
// clients along, so a radio beside one visits the unlikely ones only after a boot, or early in a search with no link.
func (d *Discovery) beginSweep(r *tuner.Radio, s *scanner) {
	channels := d.likelyChannels(r)
	if !s.mustVisit(r) || r.Lag == 0 || s.bootSweeps > 0 || d.links.Alone() && s.sweeps < fullSweeps {
		channels = append(channels, r.Allowed...)
	}
	for _, f := range channels {
		if r.MayLookAt(f) && (d.mayVisit(r, f) || !s.mustVisit(r)) && f != r.Channel.Primary && d.guard.ClosesNoLoop(r, f) && !slices.Contains(s.queue, f) {
			s.queue = append(s.queue, f)
		}
	}
	s.sweepLength = len(s.queue)
}

// mayVisit reports whether a radio may send on a channel for a moment. That needs a checked channel, and where its
// own check would lapse, it could not come back at once.
func (d *Discovery) mayVisit(r *tuner.Radio, f spectrum.MHz) bool {
	return !r.NeedsCheck(f) && (!r.DFS.Lapses || !r.NeedsWatch(r.Channel.Primary) || d.links.Alone())
}

// mustVisit reports whether a radio has to retune to a channel in order to hear who is on it.
func (s *scanner) mustVisit(r *tuner.Radio) bool { return r.NoScan || s.errors >= scanTries }

// Scanned takes the driver's answer to a Scan.
func (d *Discovery) Scanned(key string, sightings []Sighting, err error) {
	r := d.tuner.Radio(key)
	if r == nil || !d.scanners[r.Index].pending {
		return
	}
	slices.SortStableFunc(sightings, func(a, b Sighting) int { return cmp.Compare(b.Signal, a.Signal) })
	for _, s := range sightings {
		d.addSighting(s)
		d.addPathLoss(r, s)
		if !s.Unsure && !d.db.OwnerInView(s.MAC) {
			d.survey.HeardOurMesh(r, s.Frequency)
		}
	}
	s := &d.scanners[r.Index]
	d.clock.Wake(0)
	if s.brief {
		s.pending, s.brief = false, false
		d.survey.EndDwell(r, err)
		return
	}
	if len(s.queue) == 0 {
		s.sweeps, s.bootSweeps = s.sweeps+1, max(s.bootSweeps-1, 0)
	}
	switch {
	case r.OffChannel && len(s.queue) == 0: // after this sweep of visits and one more, the count wraps and the radio tries to scan again
		s.errors = (s.errors + 1) % (scanTries + 2)
	case r.OffChannel:
	case err != nil:
		s.errors++
	default:
		s.errors = 0
	}
	gap := d.sweepPeriod(r, s.sweeps)
	if r.OffChannel || r.Serving || d.links.Hears(r.Index) {
		gap /= time.Duration(s.sweepLength + 1)
	}
	s.pending, s.at = false, d.clock.After(gap)
	d.tuner.SetOffChannel(r, false)
}

// addPathLoss records the path loss to a neighbour's radio that a scan has heard, so that plans may
// use that pair.
func (d *Discovery) addPathLoss(r *tuner.Radio, s Sighting) {
	if n := d.links.Neighbour(d.db.Owner(s.MAC)); n != nil && s.Signal < 0 && !s.Cell {
		remote := slices.IndexFunc(d.db.Record(n.ID).Radios, func(theirs wire.Radio) bool { return theirs.MAC == s.MAC })
		n.Paths.AddScanned(r.Index, algo.RadioIndex(remote), r.Spans.Power(s.Frequency)-float64(s.Signal))
	}
}

// sweepPeriod is how long a sweep takes. Sweeps are quick after a start or a loss, and then slow down.
func (d *Discovery) sweepPeriod(r *tuner.Radio, sweeps int) time.Duration {
	switch {
	case d.links.Alone() && r.Lag == 0 && !r.Serving:
		return timer.Backoff(firstScan/2, sweeps, sweepAlone)
	case d.links.Alone(), d.searching():
		return timer.Backoff(2*firstScan, sweeps, sweepEvery)
	case d.clock.Now < d.joiningUntil:
		return timer.Backoff(2*firstScan, 2*sweeps, sweepEvery)
	}
	return sweepEvery
}
