package adjacency

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/airtime"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// WarmUp is how long we measure a new radio's traffic before it may be planned for.
	WarmUp = 10 * time.Second

	outOfRangeAfter = 6 * time.Second    // with no pair on a shared channel; shorter than WarmUp, so that the first plan knows
	evictAfter      = 10 * time.Minute   // a full table may evict a neighbour that has been out of view for this long
	wakeLasts       = 2 * wire.UndoAfter // a dormant link that is up for longer owes that to no change that was undone
	signalStep      = 10                 // dB by which a signal must change to be advertised again; fading alone moves it less
)

// Neighbour is a router in range of ours, whether or not we share a channel now.
type Neighbour struct {
	ID algo.NodeID
	Up bool
	Coupling
	LostAt      time.Duration // when the link broke; zero if it is up or dormant
	RecoveredAt time.Duration // when the link last came up after it had broken
	Flow        airtime.Flow
	Demand      airtime.Demand
	Stall       Stall          // the gap in its traffic that the last switch caused
	Signal      int            // dBm, as advertised
	Deaf        spectrum.Bands // the bands in which it is out of range

	quality
	paths                  []path // in order of our radio, then theirs
	bootID                 uint64
	workedIn               spectrum.Bands // the bands in which the link has worked
	seenAt                 time.Duration  // when it was last in view
	wokeAt                 time.Duration  // when it last came up after it had been dormant
	flowingFrom, flowingAt time.Duration  // the last two readings between which it had traffic
	offPlanSince           time.Duration  // when traffic left the planned channel; zero while it is on that channel
	silentSince            time.Duration  // when we found a shared channel with no working pair; zero if there is none
}

// Dormant reports whether the link is down on purpose, and not because it broke.
func (n *Neighbour) Dormant() bool { return !n.Up && n.LostAt == 0 }

// Coupling is the pair that should carry a neighbour's flow.
type Coupling struct {
	Radio, Remote algo.RadioIndex
	Planned       bool // a plan chose it; otherwise it follows the traffic
}

func (t *Table) find(id algo.NodeID) (int, bool) {
	return slices.BinarySearchFunc(t.Neighbours, id, func(n *Neighbour, id algo.NodeID) int { return cmp.Compare(n.ID, id) })
}

// Neighbour returns the neighbour with an id, or nil.
func (t *Table) Neighbour(id algo.NodeID) *Neighbour {
	if i, ok := t.find(id); ok {
		return t.Neighbours[i]
	}
	return nil
}

// EnsureNeighbour returns the neighbour with an id. It adds one that is new, or returns nil if there is no room.
func (t *Table) EnsureNeighbour(id algo.NodeID) *Neighbour {
	if n := t.Neighbour(id); n != nil {
		return n
	}
	if len(t.Neighbours) == wire.MaxNeighbours {
		gone := slices.IndexFunc(t.Neighbours, func(n *Neighbour) bool { return !n.Up && !t.clock.Within(evictAfter, n.seenAt) })
		if gone < 0 {
			return nil
		}
		t.Forget(t.Neighbours[gone])
	}
	i, _ := t.find(id)
	t.Neighbours = slices.Insert(t.Neighbours, i, &Neighbour{ID: id, seenAt: t.clock.Now})
	return t.Neighbours[i]
}

// Forget removes a neighbour. It is safe during a loop over Neighbours.
func (t *Table) Forget(n *Neighbour) {
	t.Neighbours = slices.DeleteFunc(slices.Clone(t.Neighbours), func(o *Neighbour) bool { return o == n })
	t.events.Changed, t.events.Reset = true, append(t.events.Reset, n.ID)
}

// Expire forgets the neighbours that have been out of view for a day.
func (t *Table) Expire(inView func(algo.NodeID) bool) {
	for _, n := range t.Neighbours {
		if n.Up || inView(n.ID) {
			n.seenAt = t.clock.Now
		} else if !t.clock.Within(timer.Day, n.seenAt) {
			t.Forget(n)
		}
	}
}

// Coupled returns the pair that should carry a neighbour's flow, or nil if it is not up.
func (t *Table) Coupled(n *Neighbour) *Pair {
	for _, p := range t.Pairs {
		if p.Node == n.ID && p.Up && p.Radio == n.Radio && p.Remote == n.Remote {
			return p
		}
	}
	return nil
}

// Busiest returns the pair that carries most of a neighbour's flow, or nil if no pair is
// up. On a near tie it is the coupled one.
func (t *Table) Busiest(n *Neighbour) *Pair {
	best := t.Coupled(n)
	for _, p := range t.Pairs {
		if p.Node == n.ID && p.Up && (best == nil || p.Meter.Rate > 2*best.Meter.Rate+airtime.IdleBelow) {
			best = p
		}
	}
	return best
}

// Answered reports whether the coupled pair to a router has answered a ping since a time.
func (t *Table) Answered(id algo.NodeID, since time.Duration) bool {
	n := t.Neighbour(id)
	return n != nil && t.Coupled(n) != nil && t.Coupled(n).ConfirmedAt >= since
}

// Alone reports whether no link is up.
func (t *Table) Alone() bool {
	return !slices.ContainsFunc(t.Neighbours, func(n *Neighbour) bool { return n.Up })
}

// updateLink derives a link's state from its pairs. During a switch pairs come and go, so
// links keep their state until it is over.
func (t *Table) updateLink(n *Neighbour) {
	if t.linksFrozen {
		return
	}
	p := t.Coupled(n)
	if p == nil || !n.Planned {
		p, n.Planned = t.Busiest(n), false
	}
	switch {
	case p != nil && (!n.Up || p.Radio != n.Radio || p.Remote != n.Remote):
		if n.LostAt != 0 {
			n.RecoveredAt = t.clock.Now
		} else if !n.Up && len(n.paths) > 0 {
			n.wokeAt = t.clock.Now
		}
		n.Up, n.Radio, n.Remote, n.LostAt = true, p.Radio, p.Remote, 0
		t.events.Changed, t.events.Up = true, append(t.events.Up, n.ID)
	case p == nil && n.Up:
		n.Up, n.LostAt, n.Flow = false, t.clock.Now, airtime.Flow{}
		t.events.Changed, t.events.Lost = true, true
		if n.Demand.Advertised == 0 && t.clock.Within(wakeLasts+Silence, n.wokeAt) {
			n.LostAt = 0 // a change that we had no part in brought its radio to our channel for a moment
		}
	}
}

// StartWarmUp begins the time in which a new radio's traffic is measured.
func (t *Table) StartWarmUp() { t.WarmAt = t.clock.Now + WarmUp }

// Warm reports whether the loads are known.
func (t *Table) Warm() bool { return t.WarmAt != 0 && t.clock.Now >= t.WarmAt }

// MeasureFlows adds each pair's traffic to its neighbour's flow, at most once a second.
// Time in which a switch may have stopped the traffic does not count.
func (t *Table) MeasureFlows(elapsed time.Duration) {
	t.readAt = t.clock.Now
	for _, n := range t.Neighbours {
		t.noteTraffic(n, elapsed)
	}
	t.unmeasured += elapsed
	if t.unmeasured < time.Second {
		return
	}
	elapsed, t.unmeasured = t.unmeasured, 0
	for _, n := range t.Neighbours {
		if n.Up && !t.Switching() {
			t.measure(n, elapsed)
		} else if !n.Up && n.Demand.Advertised > 0 {
			n.Demand.Sample(elapsed, nil)
		}
	}
	for _, p := range t.Pairs {
		p.Meter.Clear()
	}
}

func (t *Table) measure(n *Neighbour, elapsed time.Duration) {
	meters := make([]*airtime.Meter, 0, wire.MaxRadios)
	for _, p := range t.Pairs {
		if p.Node == n.ID {
			meters = append(meters, &p.Meter)
		}
	}
	if !t.clock.Within(elapsed, t.switchEndedAt) {
		n.Flow.Sample(t.clock.Now, elapsed, meters)
		n.Demand.Sample(elapsed, meters)
	}
	if p := t.Coupled(n); p != nil && p.Signal != 0 && (n.Signal == 0 || max(p.Signal-n.Signal, n.Signal-p.Signal) >= signalStep) {
		n.Signal = p.Signal
	}
	t.updateLink(n)
	if planned := t.Coupled(n); planned == nil || t.radios[t.Busiest(n).Radio].Channel == t.radios[planned.Radio].Channel {
		n.offPlanSince = 0
	} else {
		n.offPlanSince = cmp.Or(n.offPlanSince, t.clock.Now)
	}
}

// FindDeafBands notes the bands in which a neighbour is out of range, as often happens at 5 GHz
// while 2.4 GHz works. The sign is a link that works, but not on some channel that both routers are
// on. channels are the neighbour's; pass nil while they may be out of date.
func (t *Table) FindDeafBands(n *Neighbour, channels wire.Channels) {
	var silent spectrum.Bands
	for _, r := range t.radios {
		if n.Up && r.Channel != 0 && slices.Contains(channels, r.Channel) {
			silent |= spectrum.BandOf(r.Channel)
		}
	}
	for _, p := range t.Pairs {
		if p.Node == n.ID && p.Up {
			band := spectrum.BandOf(t.radios[p.Radio].Channel)
			silent, n.Deaf, n.workedIn = silent&^band, n.Deaf&^band, n.workedIn|band
		}
	}
	switch {
	case silent&^n.Deaf == 0:
		n.silentSince = 0
	case n.silentSince == 0:
		n.silentSince = t.clock.Now
	case t.clock.Now-n.silentSince >= outOfRangeAfter:
		n.Deaf |= silent
	}
}

// Links describes the neighbours for our record. Where routing has long kept the traffic
// off the planned pair, it names the pair that the traffic takes.
func (t *Table) Links() []wire.Link {
	links := make([]wire.Link, 0, len(t.Neighbours))
	for _, n := range t.Neighbours {
		link := wire.Link{Node: n.ID, Deaf: n.Deaf, Signal: int8(max(min(n.Signal, 0), math.MinInt8))}
		link.Demand, link.Poor = n.Demand.Advertised, t.Poor(n)
		for _, p := range n.paths[:min(len(n.paths), wire.MaxPaths/len(t.Neighbours))] {
			link.Paths = append(link.Paths, p.Path)
		}
		if n.setAside { // so that no planner wakes the link, not even one of the first release
			link.Deaf = allBands
		}
		if n.Up {
			link.Up, link.Radio, link.Remote, link.Load = true, n.Radio, n.Remote, n.Flow.Advertised
			link.Rate = n.Flow.AdvertisedRate()
		}
		if p := t.Busiest(n); p != nil && n.Up && n.offPlanSince != 0 && !t.clock.Within(airtime.LoadPersists, n.offPlanSince) {
			link.Radio, link.Remote = p.Radio, p.Remote
		}
		links = append(links, link)
	}
	return links
}
