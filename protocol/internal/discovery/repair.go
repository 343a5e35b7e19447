package discovery

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/guard"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A repair is an ordinary change that keeps every link, puts a radio of ours on the channel
// of the router that we seek, and is undone unless that router answers.

const (
	sightingLasts   = 7 * time.Minute  // longer than the slowest sweep
	weakestSignal   = -85              // dBm; a link to an unknown router with a weaker signal is not worth a switch
	weakestShortcut = -78              // the same limit, for a router that is already in view
	guessTries      = 2                // undone repairs, before we stop trusting where a router was last known to be
	fadePasses      = 15 * time.Minute // most fades are over by then, and need no switch
	repairTries     = 4                // undone repairs, before we stop searching hard for a router
	goHomeAfter     = 4 * time.Minute  // of refused repairs, before the mesh goes home; temporary causes end sooner
	maxUnknown      = 256              // bounds our memory where beacons are forged

	// How long a router waits before it starts a repair. If both ends of a link moved at once they
	// would miss each other, so they take turns: first a router that has no link or has just
	// started, then the one with the lower id, then the one with the higher id.
	firstTurn, secondTurn, thirdTurn = 3 * time.Second, 10 * time.Second, 25 * time.Second

	// The same waits for a dormant link whose detour has died. They are shorter, because routing
	// needs the link within 20 s, and takes 10 s to learn it.
	wakeFirstEnd, wakeOtherEnd = time.Second / 2, 8 * time.Second
)

// Sighting is a radio that a scan heard. Its fields are those of protocol.Sighting.
type Sighting struct {
	MAC          wire.MAC
	Frequency    spectrum.MHz
	Signal       int
	Unsure, Cell bool
}

// repairTarget is what we know of a router that we may want to reach.
type repairTarget struct {
	mac           wire.MAC   // the radio that we heard; 0 for a neighbour
	seen          []Sighting // the latest sighting of each of its radios
	seenAt, tryAt time.Duration
	retry         timer.Retry
	refusedSince  time.Duration
	wentHome      bool // we have already sent the mesh home to reach it
}

// repairAttempt is a repair that could be made now.
type repairAttempt struct {
	*repairTarget
	node       algo.NodeID // 0 if we do not know the router's id
	channels   wire.Channels
	detourDied bool
}

// Reset forgets what we know of a neighbour that is linked again, has restarted, or is gone.
func (d *Discovery) Reset(id algo.NodeID) { delete(d.neighbours, id) }

func (d *Discovery) neighbour(id algo.NodeID) *repairTarget {
	if d.neighbours[id] == nil {
		d.neighbours[id] = new(repairTarget)
	}
	return d.neighbours[id]
}

func (d *Discovery) addSighting(s Sighting) {
	if s.Cell && slices.ContainsFunc(d.db.Near, func(e *lsdb.Entry) bool {
		return e.Hops <= wire.DetourHops && slices.Contains(e.Record.Channels(), s.Frequency)
	}) {
		return // an IBSS cell does not identify a router, and this one may be a router that we can already reach
	}
	var t *repairTarget
	if owner := d.db.Owner(s.MAC); d.links.Neighbour(owner) != nil {
		t = d.neighbour(owner)
	} else if i := slices.IndexFunc(d.unknown, func(t *repairTarget) bool { return t.mac == s.MAC }); i >= 0 {
		t = d.unknown[i]
	} else {
		d.unknown = slices.DeleteFunc(d.unknown, func(t *repairTarget) bool { return !d.clock.Within(timer.Day, max(t.seenAt, t.tryAt)) })
		tooWeak := s.Signal < weakestSignal && !d.links.Alone() || s.Signal < weakestShortcut && d.db.InView(owner)
		if tooWeak || d.db.Hops(owner) <= wire.DetourHops || len(d.unknown) == maxUnknown {
			return
		}
		t = &repairTarget{mac: s.MAC}
		d.unknown = append(d.unknown, t)
	}
	t.seen = slices.DeleteFunc(t.seen, func(o Sighting) bool { return o.MAC == s.MAC || !d.clock.Within(sightingLasts, t.seenAt) })
	t.seenAt = d.clock.Now
	if len(t.seen) < wire.MaxRadios {
		t.seen = append(t.seen, s)
	}
}

// sightedOn returns the channels on which scans have lately heard a target.
func (d *Discovery) sightedOn(t *repairTarget) (channels wire.Channels) {
	for _, s := range t.seen {
		if d.clock.Within(sightingLasts, t.seenAt) {
			channels = append(channels, s.Frequency)
		}
	}
	return channels
}

// Missing reports whether a link should be up and is not: it broke, or it was dormant and its
// detour broke. A marginal link is missing only if there is no other way to its router.
func (d *Discovery) Missing(n *adjacency.Neighbour) bool {
	if n.Up || n.SetAside() || n.Marginal() && d.db.InView(n.ID) {
		return false
	}
	return n.LostAt != 0 || d.db.Hops(n.ID) > wire.DetourHops
}

// searching reports whether a scan could help to find some router that we want.
func (d *Discovery) searching() bool {
	return slices.ContainsFunc(d.links.Neighbours, func(n *adjacency.Neighbour) bool { return d.Missing(n) && !d.db.InView(n.ID) }) ||
		slices.ContainsFunc(d.unknown, func(t *repairTarget) bool { return t.tryAt != 0 && t.retry.Undos < repairTries })
}

// locateNeighbour finds the channels of a missing neighbour, if there is reason to think that it is
// alive. It finds none for a router that is switched off, so that router causes no switch.
func (d *Discovery) locateNeighbour(n *adjacency.Neighbour) repairAttempt {
	a := repairAttempt{repairTarget: d.neighbour(n.ID), node: n.ID}
	if !d.Missing(n) || n.LostAt == 0 && d.db.InView(n.ID) && d.detourIsPoor(n) {
		return a
	}
	if n.LostAt != 0 && d.links.Poor(n) && d.db.InView(n.ID) && !d.clock.Due(n.LostAt+fadePasses) {
		return a // routing has another way for now
	}
	a.detourDied = n.LostAt == 0 && a.retry.Undos < guessTries && slices.ContainsFunc(d.links.Neighbours, func(via *adjacency.Neighbour) bool {
		return d.clock.Within(guard.WaitBriefly, via.LostAt) && d.db.Record(n.ID).Link(via.ID) != nil
	})
	a.channels = d.sightedOn(a.repairTarget)
	if d.db.InView(n.ID) || a.channels == nil && a.detourDied {
		a.channels = slices.DeleteFunc(d.db.Channels(n.ID), d.guard.OutOfRange(n).Has)
		if len(a.channels) == 0 {
			a.channels = d.db.Channels(n.ID)
		}
	}
	if remote, found := n.Paths.Stronger(n.Radio, n.Remote); found && n.LostAt != 0 && d.links.Poor(n) && a.retry.Undos < guessTries { // it has faded out, and may be alive
		a.channels = wire.Channels{d.db.Channels(n.ID).At(remote)}
	}
	return a
}

// detourIsPoor reports whether a dormant link's detour is one that comes and goes.
func (d *Discovery) detourIsPoor(n *adjacency.Neighbour) bool {
	return slices.ContainsFunc(d.links.Neighbours, func(via *adjacency.Neighbour) bool {
		onward := d.db.Record(n.ID).Link(via.ID)
		return onward != nil && (onward.Poor || d.links.Poor(via))
	})
}

// locateUnknown finds the channels of a router that is no neighbour, unless we can reach it well enough.
func (d *Discovery) locateUnknown(t *repairTarget) repairAttempt {
	a := repairAttempt{repairTarget: t, channels: d.sightedOn(t)}
	if a.channels == nil {
		return a
	}
	a.node = d.db.Owner(t.mac)
	if d.db.Hops(a.node) <= wire.DetourHops || d.links.Neighbour(a.node) != nil {
		a.channels, t.seen = nil, nil
	} else if band := spectrum.BandOf(a.channels[0]); d.db.InView(a.node) { // it may have moved since, but only within that band
		a.channels = slices.DeleteFunc(d.db.Channels(a.node), func(f spectrum.MHz) bool { return !band.Has(f) })
	}
	return a
}

// Due reports whether it is our turn to repair a link. If repairs have long been refused, it sets
// goHome instead, once for each target. Our whole partition should then return to its home
// channels, on which the operator had everything connected.
func (d *Discovery) Due() (repair, goHome bool) {
	if d.policy.Observe {
		return false, false
	}
	var attempts []repairAttempt
	for _, n := range d.links.Neighbours {
		if !n.Up {
			attempts = append(attempts, d.locateNeighbour(n))
		}
	}
	for _, t := range d.unknown {
		attempts = append(attempts, d.locateUnknown(t))
	}
	for _, a := range attempts {
		switch {
		case len(a.channels) == 0 || d.tuner.Channels().FirstShared(a.channels, 0) >= 0:
			a.refusedSince = 0
			if a.retry.Undos == 0 {
				a.tryAt = 0
			}
		case d.onlyHomeCanReach(a):
			a.wentHome = true
			return false, true
		case d.ourTurn(a):
			d.lastAttempt = a
			return true, false
		}
	}
	return false, false
}

func (d *Discovery) ourTurn(a repairAttempt) bool {
	switch {
	case a.tryAt != 0:
	case a.detourDied && d.wakesFirst(a.node):
		a.tryAt = d.clock.Now + d.clock.UpTo(wakeFirstEnd)
	case a.detourDied:
		a.tryAt = d.clock.After(wakeOtherEnd)
	case d.links.Alone() && d.hasRestarted(a):
		a.tryAt = d.clock.After(secondTurn)
	case d.links.Alone() || d.clock.Now < d.joiningUntil && !d.db.InView(a.node):
		a.tryAt = d.clock.Now + d.clock.UpTo(firstTurn)
	case d.db.Self.Node < cmp.Or(algo.NodeID(a.mac), a.node):
		a.tryAt = d.clock.After(secondTurn)
	default:
		a.tryAt = d.clock.After(thirdTurn)
	}
	if d.links.Alone() {
		a.tryAt = min(a.tryAt, d.clock.Now+sweepAlone)
	}
	return d.clock.Due(a.tryAt)
}

// hasRestarted reports whether a neighbour that followed a plan is now heard only on its home channels. It is
// about to return to the plan, or to come to us.
func (d *Discovery) hasRestarted(a repairAttempt) bool {
	radios := d.db.Record(a.node).Radios
	isAway := func(f spectrum.MHz) bool {
		return !slices.ContainsFunc(radios, func(r wire.Radio) bool { return r.Home == f })
	}
	return !slices.ContainsFunc(a.channels, isAway) && slices.ContainsFunc(radios, func(r wire.Radio) bool { return r.Primary != r.Home })
}

// wakesFirst reports whether we are the end of a dormant link that should move: the one that
// the dead detour leaves with no link, or else the one with the lower id.
func (d *Discovery) wakesFirst(other algo.NodeID) bool {
	links := slices.DeleteFunc(slices.Clone(d.db.Record(other).Links), func(l wire.Link) bool { return !l.Up })
	if otherAlone := len(links) <= 1; otherAlone != d.links.Alone() {
		return d.links.Alone()
	}
	return d.db.Self.Node < other
}

// onlyHomeCanReach reports whether a router is cut off from us, scans still hear it, and repairs
// have long been refused, while we have a radio that could go home.
func (d *Discovery) onlyHomeCanReach(a repairAttempt) bool {
	longRefused := a.refusedSince != 0 && !d.clock.Within(goHomeAfter, a.refusedSince)
	if !longRefused || a.wentHome || d.policy.Mode != wire.Running || d.db.InView(a.node) {
		return false
	}
	surelyHeard := d.clock.Within(sightingLasts, a.seenAt) && slices.ContainsFunc(a.seen, func(s Sighting) bool { return !s.Unsure })
	return surelyHeard && slices.ContainsFunc(d.tuner.Radios, func(r *tuner.Radio) bool {
		return r.Channel.Primary != r.Home.Primary && d.tuner.MayTune(r, r.Home.Primary)
	})
}

// Begin returns the job that plans the repair that is Due. If no repair respects every limit, the
// job tries again with leave to move Held radios, and then also to cut the kept pairs of idle
// links. Failing that, it moves a whole subgraph.
func (d *Discovery) Begin(s *lsdb.Snapshot) txn.Job {
	a, seed := d.lastAttempt, d.clock.Rand.Uint64()
	return func() func(bool) *txn.Proposal {
		var plan algo.Plan
		var channel spectrum.MHz
		withoutHolds := s.WithoutPin(wire.Held)
		for _, view := range []*lsdb.Snapshot{s, withoutHolds, withoutHolds.WithoutIdlePairs()} {
			if channel == 0 {
				plan, channel = view.Region(wire.RegionHops, seed).Join(s.Self, a.channels)
			}
		}
		var shift *txn.Shift
		if channel == 0 {
			shift, channel = cheapestShift(withoutHolds, a.channels)
		}
		return func(idle bool) *txn.Proposal {
			if channel == 0 {
				d.Ended(timer.Refused)
			}
			if channel == 0 || !idle || d.policy.Observe {
				return nil
			}
			reached := func(since time.Duration) bool { return d.reached(a.node, channel, since) }
			return &txn.Proposal{Snapshot: s, Plan: plan, Shift: shift, Cause: wire.Repair, Priority: math.MaxUint32, RepairTarget: a.node, Reached: reached}
		}
	}
}

// cheapestShift returns the best move of a subgraph that reaches beyond the region, to one of some channels.
func cheapestShift(s *lsdb.Snapshot, channels wire.Channels) (best *txn.Shift, to spectrum.MHz) {
	region := s.Region(wire.RegionHops, 0)
	for k, r := range s.Routers[s.Self].Radios {
		if r.Pinned || !s.ReachesBeyond(region, r.Channel.Primary) {
			continue
		}
		for _, o := range region.Shifts(s.Self, algo.RadioIndex(k)) {
			if o.Feasible && slices.Contains(channels, o.Channel) && (best == nil || o.Gain > best.Gain) {
				best, to = &txn.Shift{From: r.Channel.Primary, To: o.Channel, Gain: o.Gain}, o.Channel
			}
		}
	}
	return best, to
}

// reached reports whether a repair has found its target. A router that is not in view may run no
// daemon, so it counts as found once it has peered, even if it answers no ping.
func (d *Discovery) reached(node algo.NodeID, channel spectrum.MHz, since time.Duration) bool {
	return slices.ContainsFunc(d.links.Pairs, func(p *adjacency.Pair) bool {
		switch r := d.tuner.Radios[p.Radio]; {
		case r.Channel.Primary != channel || !d.links.Active(p) && !p.Up || max(p.ActiveAt, p.ConfirmedAt) < since:
			return false
		case r.Rule == tuner.BridgeWithoutSTP && channel != r.Home.Primary: // any other may be a segment that a cable joins to ours
			return p.Up && d.db.Record(p.Node).Radio(p.Remote).Home == r.Home.Primary && (node == 0 || p.Node == node)
		case node == 0:
			return d.db.Hops(d.db.Owner(p.MAC)) > wire.DetourHops
		}
		return p.Up && p.Node == node || !d.db.InView(node) && d.db.Owner(p.MAC) == node
	})
}

// Ended takes the outcome of the latest repair.
func (d *Discovery) Ended(outcome timer.Outcome) {
	a := d.lastAttempt
	a.retry.Record(d.clock, outcome)
	a.tryAt = a.retry.At
	switch outcome {
	case timer.Confirmed:
		*a.repairTarget = repairTarget{mac: a.mac, wentHome: a.wentHome}
	case timer.Refused:
		a.refusedSince = cmp.Or(a.refusedSince, d.clock.Now)
	case timer.Undone:
		a.refusedSince = 0
		if a.retry.Undos >= guessTries {
			a.seenAt = 0 // it has moved or gone, so look again first
		}
		if n := d.links.Neighbour(a.node); a.retry.Undos < repairTries {
			d.SearchSoon()
		} else if n != nil && d.db.InView(n.ID) {
			d.links.Forget(n)
		}
	}
}
