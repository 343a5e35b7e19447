// Package guard decides which radios may move, and whether a change is safe for this router.
package guard

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	// WaitBriefly is how long a radio waits for a lost neighbour that has a detour.
	WaitBriefly = 2 * time.Minute

	routingReturns     = 45 * time.Second // Babel can take this long to use a recovered link, and a switch would delay it further
	waitForFade        = time.Hour        // the wait for a neighbour whose busy link has faded out
	waitForUnreachable = 15 * time.Minute // the wait for a neighbour that is out of view; enough for an upgrade and a reboot
)

// Guard holds no state of its own: what it learns from failures goes into the table of lessons.
type Guard struct {
	clock   *timer.Clock
	policy  *policy.Policy
	links   *adjacency.Table
	db      *lsdb.DB
	lessons *lessons.Table
	tuner   *tuner.Tuner
}

// New returns a Guard.
func New(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, lessons *lessons.Table, tuner *tuner.Tuner) *Guard {
	return &Guard{clock, policy, links, db, lessons, tuner}
}

// Pin says whether a radio may move, and if not, why.
func (g *Guard) Pin(r *tuner.Radio) (wire.Pin, string) {
	switch {
	case !r.Present:
		return wire.Fixed, "its interface is gone"
	case r.Channel.Primary == 0:
		return wire.Fixed, "it has joined no mesh"
	case r.Pinned != "":
		return wire.Fixed, r.Pinned
	case !r.Address.IsValid():
		return wire.Fixed, "it has no IPv6 link-local address"
	case slices.ContainsFunc(g.links.Pairs, func(p *adjacency.Pair) bool { return p.Radio == r.Index && g.links.StrangerDepends(p) }):
		return wire.Fixed, "a neighbour uses it that runs no dfrcad, or has another key"
	case g.policy.Observe:
		return wire.Observing, "this router is in observe mode"
	case g.tuner.OffTarget(r):
		return wire.Fixed, "it is not on the channel that it should be on"
	case g.policy.Mode == wire.Restored:
		return wire.Held, "home channels are being kept"
	case g.policy.Mode != wire.Running:
		return wire.Held, "planning is paused"
	case r.Rule == tuner.BridgeWithoutSTP:
		return wire.Held, "it is in a bridge without STP"
	case !g.links.Warm():
		return wire.Held, "its traffic is still being measured"
	}
	for _, p := range g.links.Pairs {
		if p.Radio == r.Index && g.clock.Now < p.AwaitedUntil {
			return wire.Held, "it waits for " + p.MAC.String() + " to return"
		}
	}
	for _, n := range g.links.Neighbours {
		if n.Radio == r.Index && g.waitsForLost(n) {
			return wire.Held, "it waits for " + g.db.Name(n.ID) + " to return"
		}
		if n.Radio == r.Index && g.clock.Within(routingReturns, n.RecoveredAt) {
			return wire.Held, "routing has yet to learn that " + g.db.Name(n.ID) + " is back"
		}
		if n.Radio == r.Index && n.Up && g.links.Poor(n) { // a change would be undone if the link failed just then
			return wire.Held, "its link to " + g.db.Name(n.ID) + " keeps failing"
		}
	}
	return wire.Free, ""
}

// waitsForLost reports whether the radio that served a lost neighbour should stay on its channel. A
// neighbour that is cut off alone can scan for us, so the wait is limited. If other routers were
// cut off with it, both partitions may be too busy to scan, so both wait for as long as they
// remember each other.
func (g *Guard) waitsForLost(n *adjacency.Neighbour) bool {
	if n.Demand.Advertised > 0 && g.links.Poor(n) && g.clock.Within(waitForFade, n.LostAt) {
		return true
	}
	if n.LostAt == 0 || g.db.InView(n.ID) {
		return g.clock.Within(WaitBriefly, n.LostAt)
	}
	return g.clock.Within(waitForUnreachable, n.LostAt) ||
		slices.ContainsFunc(g.db.Record(n.ID).Links, func(l wire.Link) bool { return l.Up && !g.db.InView(l.Node) })
}

// Narrowest returns the least width that changes may give a radio, or 0 if they must leave its width alone.
func (g *Guard) Narrowest(r *tuner.Radio) spectrum.MHz {
	failed := g.staysPut(r) || g.lessons.Holds(lessons.Subject{Kind: lessons.KeepWidth, Radio: r.Index})
	if !r.Resizable() || slices.ContainsFunc(g.links.Neighbours, g.keepsOldPeerings) || failed {
		return 0
	}
	return r.Narrowest
}

// keepsOldPeerings reports whether a neighbour would keep its stale station entry after a radio of
// ours rejoins, and so discard that radio's traffic. An observer does that. So does the first
// release, which we recognise because its radios have no spans.
func (g *Guard) keepsOldPeerings(n *adjacency.Neighbour) bool {
	radios := g.db.Record(n.ID).Radios
	hasSpans := slices.ContainsFunc(radios, func(r wire.Radio) bool { return len(r.Spans) > 0 })
	if !hasSpans && (n.Up || len(radios) > 0) { // it runs the first release, or its record has yet to arrive
		return true
	}
	observes := slices.ContainsFunc(radios, func(r wire.Radio) bool { return r.Pin == wire.Observing })
	return observes && !g.policy.Observe
}

// OfferedChannels returns the channels that changes may give a radio.
func (g *Guard) OfferedChannels(r *tuner.Radio) []spectrum.MHz {
	offered := slices.Clone(r.Allowed[:min(len(r.Allowed), wire.MaxChannels-1)])
	if i, listed := slices.BinarySearch(offered, r.Home.Primary); !listed && g.policy.Mode == wire.Restored && g.tuner.MayTune(r, r.Home.Primary) {
		offered = slices.Insert(offered, i, r.Home.Primary)
	}
	return slices.DeleteFunc(offered, func(f spectrum.MHz) bool {
		failed := f != r.Channel.Primary && (g.staysPut(r) || g.lessons.Holds(lessons.Subject{Kind: lessons.AvoidChannel, Radio: r.Index, Channel: f}))
		return failed || !g.ClosesNoLoop(r, f)
	})
}

// Allows checks our part in a change against what we know ourselves. Its coordinator
// planned from records that may since have changed.
func (g *Guard) Allows(change *wire.Prepare) bool {
	g.links.FindStrangers(g.db.OwnerInView, g.db.Channels)
	for k := range change.Moves() {
		r := g.tuner.Radios[k]
		if pin, _ := g.Pin(r); pin != wire.Free && (pin != wire.Held || change.Cause == wire.Plan) {
			return false
		}
		if !slices.Contains(g.OfferedChannels(r), change.To[k]) {
			return false
		}
		if width := change.Widths.At(r.Index); width != 0 && (!r.MayResize(change.To[k], width) || g.Narrowest(r) == 0 && change.Cause != wire.Restore) {
			return false
		}
	}
	for _, peer := range change.Neighbours {
		if ours := change.To.At(peer.Radio); peer.Up && (ours == 0 || ours != peer.Channels.At(peer.Remote)) {
			return false
		}
	}
	if g.cutsKeptPair(change) || g.joinsBridgePort(change) {
		return false
	}
	return !slices.ContainsFunc(g.links.Neighbours, func(n *adjacency.Neighbour) bool { return !g.keepsReachable(change, n) })
}

// keepsReachable reports whether a change leaves us a link or a detour to a neighbour.
func (g *Guard) keepsReachable(change *wire.Prepare, n *adjacency.Neighbour) bool {
	switch peer := change.Participant(n.ID); {
	case peer == nil && n.Up: // it takes no part, so no radio that it uses may move
		return !slices.ContainsFunc(g.links.Pairs, func(p *adjacency.Pair) bool {
			return p.Node == n.ID && p.Up && change.Moved(p.Radio)
		})
	case peer != nil && peer.Up:
		return true
	case n.Up && (n.Flow.Busy() || g.db.Self.Record.KeepAll):
		return false
	case !n.Up && !g.hasDetour(new(wire.Prepare), n.ID): // it had no detour before the change either
		return true
	}
	return g.hasDetour(change, n.ID)
}

// hasDetour reports whether, after a change, some neighbour has a link to both us and a router.
func (g *Guard) hasDetour(change *wire.Prepare, id algo.NodeID) bool {
	after := func(id algo.NodeID) wire.Channels {
		if peer := change.Participant(id); peer != nil {
			return peer.Channels
		}
		return g.db.Channels(id)
	}
	return len(g.db.Record(id).Radios) > 0 && slices.ContainsFunc(g.db.Near, func(via *lsdb.Entry) bool {
		peer := change.Participant(via.Node)
		if linkedToUs := peer == nil && via.Hops == 1 || peer != nil && peer.Up; !linkedToUs {
			return false
		}
		link := via.Record.Link(id)
		if link == nil {
			link = g.db.Record(id).Link(via.Node)
		}
		// A link that is down although its ends share a channel is broken. Any other is dormant.
		usable := link != nil && (link.Up || via.Record.Channels().FirstShared(g.db.Channels(id), link.Deaf) < 0)
		return usable && after(via.Node).FirstShared(after(id), link.Deaf) >= 0
	})
}
