package guard

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A link that answers our pings does not yet carry users' traffic. What does carry it
// decides what a change may do.

// carriedWithin is how long a pair counts as carrying traffic, which may come only now and then.
const carriedWithin = time.Hour

// mustKeepPairs reports whether flows must stay on their pairs. One radio whose stack cannot
// take over a flow decides that for all, because plans would move flows to it.
func (g *Guard) mustKeepPairs() bool {
	return g.lostTraffic || slices.ContainsFunc(g.tuner.Radios, func(r *tuner.Radio) bool {
		return r.Channel.Primary != 0 && r.Rule != tuner.MoveFlows
	})
}

// Limit says why plans may do less with a radio than they could, or returns "".
func (g *Guard) Limit(r *tuner.Radio) string {
	if g.lostTraffic {
		return cmp.Or(r.Limit, "traffic did not come back when a plan moved it to another radio pair, so plans now keep every pair that carries traffic. Check the routing and the firewall, and restart dfrcad.")
	}
	return r.Limit
}

// carriesTraffic reports whether a pair carries users' traffic, in either direction.
func (g *Guard) carriesTraffic(p *adjacency.Pair) bool {
	back := g.db.LinkToUs(p.Node)
	return g.clock.Within(carriedWithin, p.CarriedAt) || back != nil && back.Load > 0 && back.Radio == p.Remote && back.Remote == p.Radio
}

// KeptPairs returns the pairs to a neighbour that no change may cut. On an idle link any pair
// may be the one that traffic would take.
func (g *Guard) KeptPairs(n *adjacency.Neighbour) algo.Pairs { return g.keptPairsFor(wire.Plan, n) }

// keptPairsFor is Kept for one kind of change. A repair may cut the pairs of an idle link where
// only caution keeps them, because a router that is cut off matters more.
func (g *Guard) keptPairsFor(cause wire.Cause, n *adjacency.Neighbour) (kept algo.Pairs) {
	if !g.mustKeepPairs() {
		return 0
	}
	var all, carrying algo.Pairs
	for _, p := range g.links.Pairs {
		if p.Node != n.ID || !p.Up {
			continue
		}
		pair := algo.PairOf(p.Radio, p.Remote)
		all |= pair
		if g.carriesTraffic(p) {
			carrying |= pair
		}
		if g.tuner.Radios[p.Radio].Rule >= tuner.KeepAllPairs {
			kept |= pair
		}
	}
	if cause == wire.Repair {
		return kept | carrying
	}
	return kept | cmp.Or(carrying, all)
}

// cutsKeptPair reports whether a change parts the two ends of a pair that must be kept.
func (g *Guard) cutsKeptPair(change *wire.Prepare) bool {
	for _, n := range g.links.Neighbours {
		for ours, theirs := range g.keptPairsFor(change.Cause, n).All() {
			if peer := change.Participant(n.ID); peer != nil && change.To.At(ours) != peer.Channels.At(theirs) {
				return true
			}
		}
	}
	return false
}

// ClosesNoLoop reports whether a radio may be on a channel, as far as a bridge above it is
// concerned. A bridge port must meet only the radios that the operator gave the same home
// channel, whichever routers have rebooted onto theirs. So each channel belongs to the
// nearest home channel in view. Routers that we cannot see may still be on it, so without
// STP a port has only its home channel.
func (g *Guard) ClosesNoLoop(r *tuner.Radio, f spectrum.MHz) bool {
	home := r.Home.Primary
	if r.Rule < tuner.BridgeWithSTP || f == home || f == r.Channel.Primary {
		return true
	}
	distance := func(a spectrum.MHz) spectrum.MHz { return max(a, f) - min(a, f) }
	for _, e := range g.db.Near {
		if slices.ContainsFunc(e.Record.Radios, func(o wire.Radio) bool {
			return o.Home != home && (o.Primary == f || distance(o.Home) <= distance(home))
		}) {
			return false
		}
	}
	return r.Rule == tuner.BridgeWithSTP
}

// joinsBridgePort reports whether a change brings a neighbour's radio onto the channel of one of
// our bridge ports, although it has another home channel. A router of the first release may plan that.
func (g *Guard) joinsBridgePort(change *wire.Prepare) bool {
	for k, r := range g.tuner.Radios {
		for _, peer := range change.Neighbours {
			for j, theirs := range g.db.Record(peer.Node).Radios {
				arrives := peer.Channels.At(algo.RadioIndex(j)) == change.To[k] && theirs.Primary != change.From[k]
				if r.Rule >= tuner.BridgeWithSTP && arrives && theirs.Home != r.Home.Primary {
					return true
				}
			}
		}
	}
	return false
}

// TrafficLost takes note that every link worked after a switch, and yet our traffic did not
// come back. If the switch took a busy link off a pair, no plan may do that again.
func (g *Guard) TrafficLost(switchedAt time.Duration) {
	g.lostTraffic = g.lostTraffic || slices.ContainsFunc(g.links.Pairs, func(p *adjacency.Pair) bool {
		return !p.Up && p.CutAt >= switchedAt && g.carriesTraffic(p)
	})
}
