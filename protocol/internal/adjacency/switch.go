package adjacency

import (
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/airtime"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// transition is a switch under way. Its Prepare says what the channels and the links will
// be once it is over. After RollBack, those are the old ones.
type transition struct {
	wire.Prepare
	before map[algo.NodeID]Coupling
}

// SetInterface takes note of a reading of one of our radios.
func (t *Table) SetInterface(k algo.RadioIndex, r Interface) { t.radios[k] = r }

// RadioMoved starts over with a radio's pairs, after it has changed channel. It pings those
// whose far end should be on the new one. advertised gives a router's channels by its record.
func (t *Table) RadioMoved(k algo.RadioIndex, advertised func(algo.NodeID) wire.Channels) {
	t.arrivedAt[k] = t.clock.Now
	for _, p := range t.Pairs {
		if p.Radio != k {
			continue
		}
		t.drop(p)
		p.staleUntil, p.timeouts, p.pings, p.pingAt, p.AwaitedUntil = t.clock.Now, 0, 0, t.clock.Now, 0
		theirs := advertised(p.Node)
		if part := t.part(p.Node); part != nil {
			theirs = part.Channels
		}
		if f := t.radios[k].Channel; f != 0 && theirs.At(p.Remote) == f {
			t.probe(p, pingTries)
		}
	}
}

// Switching reports whether a switch has begun, and not yet ended.
func (t *Table) Switching() bool { return t.switching != nil }

// part returns what the switch makes of a neighbour, or nil if it has no part in one.
func (t *Table) part(id algo.NodeID) *wire.Part {
	if !t.Switching() {
		return nil
	}
	return t.switching.Part(id)
}

// HoldLinks keeps the links in their present state until EndSwitch. A radio beside an access
// point may leave its channel a moment before the switch.
func (t *Table) HoldLinks() { t.held = true }

// BeginSwitch couples each flow as a change says, and checks the pairs and their traffic again.
func (t *Table) BeginSwitch(change *wire.Prepare) {
	t.HoldLinks()
	t.WatchTraffic(t.clock.Now)
	t.switching = &transition{*change, map[algo.NodeID]Coupling{}}
	for _, n := range t.Neighbours {
		if part := change.Part(n.ID); part != nil && part.Up {
			t.switching.before[n.ID] = n.Coupling
			n.Coupling, n.offPlanSince = Coupling{part.Radio, part.Remote, change.Cause != wire.Restore}, 0
		}
	}
	t.recheckPairs()
}

// RollBack turns the switch round, toward the channels and couplings from before it.
func (t *Table) RollBack(advertised func(algo.NodeID) wire.Channels) {
	back := wire.Prepare{To: t.switching.From}
	for _, part := range t.switching.Neighbours {
		n := t.Neighbour(part.Node)
		back.Neighbours = append(back.Neighbours, wire.Part{Node: part.Node, Channels: advertised(part.Node), Up: n != nil && n.Up})
		if coupling, changed := t.switching.before[part.Node]; changed && n != nil {
			n.Coupling = coupling
		}
	}
	t.switching.Prepare = back
	t.recheckPairs()
}

// EndSwitch brings the links up to date. A link that the switch let go is dormant, not lost.
func (t *Table) EndSwitch() {
	for _, n := range t.Neighbours {
		if t.Dormant(n.ID) && t.Busiest(n) == nil {
			n.Up, n.Flow = false, airtime.Flow{}
		}
	}
	t.switching, t.held, t.switchEndedAt = nil, false, t.clock.Now
	for _, n := range t.Neighbours {
		t.updateLink(n)
	}
}

// Dormant reports whether the link to a router is dormant, or will be after the switch.
func (t *Table) Dormant(id algo.NodeID) bool {
	if part := t.part(id); part != nil {
		return !part.Up
	}
	n := t.Neighbour(id)
	return n == nil || !n.Up && n.LostAt == 0
}

// Unanswered lists the neighbours that the switch should leave linked to us, and that have
// not answered since a time.
func (t *Table) Unanswered(since time.Duration) (nodes []algo.NodeID) {
	for _, part := range t.switching.Neighbours {
		if part.Up && !t.Answered(part.Node, since) {
			nodes = append(nodes, part.Node)
		}
	}
	return nodes
}

// MarkDeafBands explains why links have not answered although our radios moved. A neighbour
// counts as out of range in a band in which we have never heard it, or in which a plan
// has failed to wake its dormant link.
func (t *Table) MarkDeafBands(since time.Duration) {
	for _, id := range t.Unanswered(since) {
		n, band := t.Neighbour(id), spectrum.BandOf(t.switching.To.At(t.part(id).Radio))
		if n != nil && (n.heard != 0 && n.heard&band == 0 || !n.Up && t.switching.Cause == wire.Plan) {
			n.Deaf |= band
		}
	}
}

// cutBySwitch reports whether the switch leaves a pair's ends on different channels.
func (t *Table) cutBySwitch(p *Pair) bool {
	part := t.part(p.Node)
	return part != nil && part.Channels.At(p.Remote) != t.switching.To.At(p.Radio)
}

// recheckPairs drops the pairs that the switch cuts. It pings the others at once if our
// radio is in place, and otherwise RadioMoved will.
func (t *Table) recheckPairs() {
	for _, p := range t.Pairs {
		p.lastNonce = 0
		switch {
		case t.part(p.Node) == nil:
		case t.cutBySwitch(p):
			t.drop(p)
		case t.radios[p.Radio].Channel == t.switching.To.At(p.Radio):
			t.probe(p, pingTries)
		}
	}
}
