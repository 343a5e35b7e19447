// Package guard decides which radios may move, and whether a change is safe for this router.
package guard

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/survey"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Guard holds no state of its own: what it learns from failures goes into the table of lessons.
type Guard struct {
	clock   *timer.Clock
	policy  *policy.Policy
	links   *adjacency.Table
	db      *lsdb.DB
	lessons *lessons.Table
	tuner   *tuner.Tuner
	survey  *survey.Survey
}

// New returns a Guard.
func New(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, lessons *lessons.Table, tuner *tuner.Tuner, survey *survey.Survey) *Guard {
	return &Guard{clock, policy, links, db, lessons, tuner, survey}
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
		if !slices.Contains(g.OfferedChannels(r), change.To[k]) || change.Cause == wire.Plan && g.meetsOtherSegment(r, change.To[k]) {
			return false
		}
		carriesLink := slices.ContainsFunc(change.Neighbours, func(peer wire.Participant) bool { return peer.Up && peer.Radio == r.Index })
		if r.NeedsCheck(change.To[k]) && carriesLink && !g.mayInterrupt(r, change.Cause) {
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
