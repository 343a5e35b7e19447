package guard

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// What a radio offers to planners: its channels and its widths.

// Narrowest returns the least width that changes may give a radio, or 0 if they must leave its width alone.
func (g *Guard) Narrowest(r *tuner.Radio) spectrum.MHz {
	failed := g.staysPut(r) || g.lessons.Holds(lessons.Subject{Kind: lessons.KeepWidth, Radio: r.Index})
	if !r.Resizable() || slices.ContainsFunc(g.links.Neighbours, g.keepsOldPeerings) || failed {
		return 0
	}
	return r.Narrowest
}

// keepsOldPeerings reports whether a neighbour would keep its stale station entry after a radio of
// ours rejoins, and so discard that radio's traffic. An observer does that. So does
// release 4fb2455, which we recognise because its radios have no spans.
func (g *Guard) keepsOldPeerings(n *adjacency.Neighbour) bool {
	radios := g.db.Record(n.ID).Radios
	hasSpans := slices.ContainsFunc(radios, func(r wire.Radio) bool { return len(r.Spans) > 0 })
	if !hasSpans && (n.Up || len(radios) > 0) { // it runs release 4fb2455, or its record has yet to arrive
		return true
	}
	observes := slices.ContainsFunc(radios, func(r wire.Radio) bool { return r.Pin == wire.Observing })
	return observes && !g.policy.Observe
}

// Advertised returns the offered channels for our record: those that are ready, and those that need a check.
func (g *Guard) Advertised(r *tuner.Radio) (ready, unchecked []spectrum.MHz) {
	for _, f := range g.OfferedChannels(r) {
		switch {
		case (g.meetsOtherSegment(r, f) || g.onlyGoesBack(r) && f != g.Before(r) && f != r.Channel.Primary) && !g.searching(): // only a repair may go there
		case r.NeedsCheck(f):
			unchecked = append(unchecked, f)
		default:
			ready = append(ready, f)
		}
	}
	return ready, unchecked
}

// searching reports whether we have no link, or have lost one.
func (g *Guard) searching() bool {
	return g.links.Alone() || slices.ContainsFunc(g.links.Neighbours, func(n *adjacency.Neighbour) bool { return n.LostAt != 0 }) ||
		slices.ContainsFunc(g.tuner.Radios, g.tuner.JustBooted)
}

// OfferedChannels returns the channels that changes may give a radio.
func (g *Guard) OfferedChannels(r *tuner.Radio) []spectrum.MHz {
	offered := slices.Clone(r.Allowed[:min(len(r.Allowed), wire.MaxChannels-1)])
	if i, listed := slices.BinarySearch(offered, r.Home.Primary); !listed && g.policy.Mode == wire.Restored && g.tuner.MayTune(r, r.Home.Primary) {
		offered = slices.Insert(offered, i, r.Home.Primary)
	}
	return slices.DeleteFunc(offered, func(f spectrum.MHz) bool {
		failed := f != r.Channel.Primary && (g.staysPut(r) || g.lessons.Holds(lessons.Subject{Kind: lessons.AvoidChannel, Radio: r.Index, Channel: f}))
		return failed || !g.ClosesNoLoop(r, f) || !g.keepsOneHome(r, f) || f != r.Channel.Primary && r.NeedsWatch(f) && !g.offersDFS(r, f)
	})
}

// keepsOneHome reports whether a radio on a channel still leaves the router one radio at home, if the config
// asks for that. It is the radio with the lowest home channel, which reaches furthest.
func (g *Guard) keepsOneHome(r *tuner.Radio, f spectrum.MHz) bool {
	return !g.policy.KeepOneHome || f == r.Home.Primary || slices.ContainsFunc(g.tuner.Radios, func(o *tuner.Radio) bool {
		return o.Present && o.Home.Primary != 0 && cmp.Or(cmp.Compare(o.Home.Primary, r.Home.Primary), cmp.Compare(o.Index, r.Index)) < 0
	})
}

// offersDFS reports whether a change may give a radio a DFS channel. A check takes the access point beside
// it off the air, and needs neighbours that wait for it.
func (g *Guard) offersDFS(r *tuner.Radio, f spectrum.MHz) bool {
	prone := func(part spectrum.MHz) bool {
		return g.lessons.Holds(lessons.Subject{Kind: lessons.RadarProne, Channel: part})
	}
	impatient := func(n *adjacency.Neighbour) bool { return n.Up && g.db.Record(n.ID).Level < wire.Level }
	switch {
	case g.links.Alone():
		return true
	case slices.ContainsFunc(spectrum.Fit(f, r.Width()).Parts(), prone), slices.ContainsFunc(g.links.Neighbours, impatient):
		return false
	}
	return !r.NeedsCheck(f) || !r.Serving || g.policy.Hours == policy.Quiet
}

// mayInterrupt reports whether a radio's links may wait while it checks a channel. A repair may hold up
// traffic only to join the parts that radar has left.
func (g *Guard) mayInterrupt(r *tuner.Radio, cause wire.Cause) bool {
	busy := slices.ContainsFunc(g.links.Pairs, func(p *adjacency.Pair) bool { return p.Radio == r.Index && p.Up && g.carriesTraffic(p) })
	return g.policy.Hours == policy.Quiet || cause == wire.Restore || cause == wire.Repair && (!busy || g.fledRadar(r))
}

// fledRadar reports whether radar has put a radio where it is, and still bars some channel.
func (g *Guard) fledRadar(r *tuner.Radio) bool { return r.Evacuated() && len(g.tuner.Barred()) > 0 }
