package guard

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Confirmed forgets that the radios which a change has moved should stay put.
func (g *Guard) Confirmed(change *wire.Prepare) {
	for k := range change.Moves() {
		g.lessons.Forget(lessons.Subject{Kind: lessons.StayPut, Radio: algo.RadioIndex(k)})
		if change.Cause == wire.Plan {
			g.tuner.NotePlan(g.tuner.Radios[k], change.From[k], change.To[k])
		}
	}
}

// Undone learns which moves and links may be to blame for a failed change, so that later plans avoid
// them. Even a radio that reached its channel may be to blame, by dragging its peers along. verified
// says that our own checks had passed.
func (g *Guard) Undone(change *wire.Prepare, verified bool, switchedAt time.Duration, reason string) {
	for k := range change.Moves() {
		r, to := g.tuner.Radios[k], change.To[k]
		width := change.Widths.At(r.Index)
		arrived := r.At(to, width)
		if width != 0 && !verified {
			g.lessons.Learn(lessons.Subject{Kind: lessons.KeepWidth, Radio: r.Index}, reason)
		}
		if !arrived || change.Cause == wire.Plan {
			g.lessons.Learn(lessons.Subject{Kind: lessons.StayPut, Radio: r.Index}, reason)
		}
		if arrived && !verified && change.Cause == wire.Plan {
			g.lessons.Learn(lessons.Subject{Kind: lessons.AvoidChannel, Radio: r.Index, Channel: to}, reason)
		}
	}
	if slices.Equal(g.tuner.Channels()[:len(change.To)], change.To) {
		for _, id := range g.links.Unanswered(switchedAt) {
			if n := g.links.Neighbour(id); n != nil {
				g.learnFromSilence(change, n, switchedAt)
			}
		}
	}
}

// learnFromSilence handles a link that has not answered on its planned pair, although our radios moved.
func (g *Guard) learnFromSilence(change *wire.Prepare, n *adjacency.Neighbour, switchedAt time.Duration) {
	peer, reason := change.Participant(n.ID), g.db.Name(n.ID)+" did not answer after a switch"
	band := spectrum.BandOf(change.To.At(peer.Radio))
	if onlyWorkedElsewhere := n.Worked != 0 && n.Worked&band == 0; onlyWorkedElsewhere || !n.Up && change.Cause == wire.Plan {
		g.lessons.Learn(lessons.Subject{Kind: lessons.OutOfRange, Neighbour: n.ID, Bands: band}, reason)
	}
	pair := lessons.Subject{Kind: lessons.Unheard, Neighbour: n.ID, Radio: peer.Radio, Remote: peer.Remote}
	if workedBefore := slices.ContainsFunc(g.links.Pairs, func(p *adjacency.Pair) bool {
		return p.Node == n.ID && p.Radio == peer.Radio && p.Remote == peer.Remote && p.CutAt >= switchedAt-wire.CommitCountdown
	}); workedBefore {
		pair.Kind = lessons.NoMargin
	}
	g.lessons.Learn(pair, reason)
}

// TrafficLost takes note that every link worked after a switch, and yet our traffic did not
// come back. If the switch took a busy link off a pair, plans should not do that again.
func (g *Guard) TrafficLost(switchedAt time.Duration) {
	if slices.ContainsFunc(g.links.Pairs, func(p *adjacency.Pair) bool { return !p.Up && p.CutAt >= switchedAt && g.carriesTraffic(p) }) {
		g.lessons.Learn(lessons.Subject{Kind: lessons.KeepPairs}, trafficLost)
	}
}

const trafficLost = "traffic did not come back when a plan moved it to another radio pair"

// staysPut reports whether a lesson keeps a radio from every move.
func (g *Guard) staysPut(r *tuner.Radio) bool {
	return g.lessons.Holds(lessons.Subject{Kind: lessons.StayPut, Radio: r.Index})
}

// OutOfRange returns the bands in which a neighbour cannot be reached.
func (g *Guard) OutOfRange(n *adjacency.Neighbour) spectrum.Bands {
	bands := n.Deaf
	for _, lesson := range g.lessons.Current() {
		if lesson.Neighbour == n.ID {
			bands |= lesson.Bands
		}
	}
	return bands
}

// Links describes the neighbours for our record: as they are measured, and with the limits that the
// stack and our lessons set. A pair that works overrules a lesson that it cannot.
func (g *Guard) Links() []wire.Link {
	for _, p := range g.links.Pairs {
		if p.Up {
			g.lessons.Forget(lessons.Subject{Kind: lessons.Unheard, Neighbour: p.Node, Radio: p.Radio, Remote: p.Remote})
			g.lessons.Forget(lessons.Subject{Kind: lessons.OutOfRange, Neighbour: p.Node, Bands: spectrum.BandOf(g.tuner.Radios[p.Radio].Channel.Primary)})
		}
	}
	links, current := g.links.Meters.Links(), g.lessons.Current()
	for i, n := range g.links.Neighbours {
		links[i].Kept = g.keptPairs(wire.Plan, n)
		for _, lesson := range current {
			if lesson.Neighbour == n.ID {
				apply(lesson.Subject, &links[i])
			}
		}
	}
	return links
}

func apply(lesson lessons.Subject, link *wire.Link) {
	switch i := slices.IndexFunc(link.Paths, func(p wire.Path) bool { return p.Radio == lesson.Radio && p.Remote == lesson.Remote }); {
	case lesson.Kind == lessons.OutOfRange:
		link.Deaf |= lesson.Bands
	case i < 0:
	case lesson.Kind == lessons.NoMargin:
		link.Paths[i].NoMargin = true
	case lesson.Kind == lessons.Unheard:
		link.Paths = slices.Delete(link.Paths, i, i+1)
	}
}
