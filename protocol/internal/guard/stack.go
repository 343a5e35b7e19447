package guard

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A link that answers our pings may still not carry users' traffic. That depends on the stack above
// the radio, such as a bridge or a routing daemon, so the stack limits what a change may do.

// carriedWithin is how long a pair counts as carrying traffic, which may come only now and then.
const carriedWithin = time.Hour

// mustKeepPairs reports whether flows must stay on their pairs. If the stack of even one radio
// cannot take over a flow, this holds for all radios, because plans could move flows to that radio.
func (g *Guard) mustKeepPairs() bool {
	return g.lessons.Holds(lessons.Subject{Kind: lessons.KeepPairs}) || slices.ContainsFunc(g.tuner.Radios, func(r *tuner.Radio) bool {
		return r.Channel.Primary != 0 && r.Rule != tuner.MoveFlows
	})
}

// Limit tells the operator what restricts the plans for a radio, or returns "".
func (g *Guard) Limit(r *tuner.Radio) string {
	if g.lessons.Holds(lessons.Subject{Kind: lessons.KeepPairs}) {
		return cmp.Or(r.Limit, trafficLost+", so for now plans keep every pair that carries traffic. Check the routing and the firewall.")
	}
	return r.Limit
}

// carriesTraffic reports whether a pair carries users' traffic, in either direction.
func (g *Guard) carriesTraffic(p *adjacency.Pair) bool {
	back := g.db.LinkToUs(p.Node)
	return g.clock.Within(carriedWithin, p.CarriedAt) || back != nil && back.Load > 0 && back.Radio == p.Remote && back.Remote == p.Radio
}

// keptPairs returns the pairs to a neighbour that a change with some cause may not cut. On an idle link
// any pair may be the one that traffic would take. That is only a precaution, so a repair may cut those:
// reaching a router that is cut off matters more.
func (g *Guard) keptPairs(cause wire.Cause, n *adjacency.Neighbour) (kept algo.Pairs) {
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

// cutsKeptPair reports whether a change puts the two ends of a kept pair on different channels.
func (g *Guard) cutsKeptPair(change *wire.Prepare) bool {
	for _, n := range g.links.Neighbours {
		for ours, theirs := range g.keptPairs(change.Cause, n).All() {
			if peer := change.Participant(n.ID); peer != nil && change.To.At(ours) != peer.Channels.At(theirs) {
				return true
			}
		}
	}
	return false
}

// ClosesNoLoop reports whether a radio can use a channel without closing a loop in a bridge above
// it. A bridge port must meet only radios with the same home channel, even after some routers have
// rebooted onto their home channels. So a port may use only the channels that are closer in
// frequency to its home channel than to any other home channel in view. Routers out of view may
// still be on such a channel, so without STP a port leaves its home channel only if it is AloneInBand.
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
	return r.Rule == tuner.BridgeWithSTP || g.AloneInBand(r)
}

// AloneInBand reports whether a radio is its router's only one in its band, and every radio of that band in
// view has the same home. On whatever channel those meet, they form no link that they did not have at home.
func (g *Guard) AloneInBand(r *tuner.Radio) bool {
	home := r.Home.Primary
	return !slices.ContainsFunc(g.tuner.Radios, func(o *tuner.Radio) bool { return o != r && o.Present && o.Home.Primary.Band() == home.Band() }) &&
		!slices.ContainsFunc(g.db.Near, func(e *lsdb.Entry) bool {
			return slices.ContainsFunc(e.Record.Radios, func(o wire.Radio) bool { return o.Home != 0 && o.Home != home && o.Home.Band() == home.Band() })
		})
}

// meetsOtherSegment reports whether a bridge port would peer, on a channel, with routers that have our mesh
// id and are not in view. The operator may have parted the two by channel, and joined them by cable.
func (g *Guard) meetsOtherSegment(r *tuner.Radio, f spectrum.MHz) bool {
	return r.Rule >= tuner.BridgeWithSTP && f != r.Home.Primary && f != r.Channel.Primary && g.clock.Within(carriedWithin, g.survey.Channel(r, f).OurMeshAt)
}

// joinsBridgePort reports whether a change brings a neighbour's radio onto the channel of one of
// our bridge ports, although the two have different home channels. A router of release 4fb2455
// may plan that.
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
