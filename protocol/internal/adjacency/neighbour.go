package adjacency

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	evictAfter = 10 * time.Minute   // a full table may evict a neighbour that has been out of view for this long
	wakeLasts  = 2 * wire.UndoAfter // a dormant link that is up for longer owes that to no change that was undone
)

// Neighbour is a router in range of ours, whether or not we share a channel now.
type Neighbour struct {
	ID algo.NodeID
	Up bool
	Coupling
	LostAt      time.Duration // when the link broke; zero if it is up or dormant
	RecoveredAt time.Duration // when the link last came up after it had broken
	measure.Link

	quality
	bootID       uint64
	seenAt       time.Duration // when it was last in view
	wokeAt       time.Duration // when it last came up after it had been dormant
	offPlanSince time.Duration // when traffic left the planned channel; zero while it is on that channel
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
		if p.Node == n.ID && p.Up && (best == nil || p.Meter.Rate > 2*best.Meter.Rate+measure.IdleBelow) {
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
		} else if !n.Up && n.Paths.Any() {
			n.wokeAt = t.clock.Now
		}
		n.Up, n.Radio, n.Remote, n.LostAt = true, p.Radio, p.Remote, 0
		t.events.Changed, t.events.Up = true, append(t.events.Up, n.ID)
	case p == nil && n.Up:
		n.Up, n.LostAt = false, t.clock.Now
		n.EndFlow()
		t.events.Changed, t.events.Lost = true, true
		if n.Demand.Advertised == 0 && t.clock.Within(wakeLasts+Silence, n.wokeAt) {
			n.LostAt = 0 // a change that we had no part in brought its radio to our channel for a moment
		}
	}
}
