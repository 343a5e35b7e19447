package adjacency

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// activeSwitch is a switch under way. Its Prepare gives the channels and links that it leads to.
// After RollBack, those are the ones from before the switch.
type activeSwitch struct {
	wire.Prepare
	before map[algo.NodeID]Coupling // the couplings to roll back to
}

// SetInterface takes note of a reading of one of our radios.
func (t *Table) SetInterface(k algo.RadioIndex, r Interface) { t.radios[k] = r }

// RadioMoved resets a radio's pairs after it has changed channel, and pings those whose far end
// should be on the new channel. advertised returns the channels in a router's record.
func (t *Table) RadioMoved(k algo.RadioIndex, advertised func(algo.NodeID) wire.Channels) {
	t.arrivedAt[k] = t.clock.Now
	for _, p := range t.Pairs {
		if p.Radio != k {
			continue
		}
		t.drop(p)
		p.staleUntil, p.timeouts, p.pings, p.pingAt, p.AwaitedUntil = t.clock.Now, 0, 0, t.clock.Now, 0
		if f := t.radios[k].Channel; f != 0 && t.channelsOf(p.Node, advertised).At(p.Remote) == f {
			t.probe(p, pingTries)
		}
	}
}

// channelsOf returns where a router's radios are, or where the switch under way takes them.
func (t *Table) channelsOf(id algo.NodeID, advertised func(algo.NodeID) wire.Channels) wire.Channels {
	if peer := t.participant(id); peer != nil {
		return peer.Channels
	}
	return advertised(id)
}

// Switching reports whether a switch has begun, and not yet ended.
func (t *Table) Switching() bool { return t.switching != nil }

// participant returns a neighbour's channels and link after the switch. It returns nil if no switch
// is under way, or the neighbour takes no part.
func (t *Table) participant(id algo.NodeID) *wire.Participant {
	if !t.Switching() {
		return nil
	}
	return t.switching.Participant(id)
}

// FreezeLinks keeps the links in their present state until EndSwitch. A radio beside an access
// point may leave its channel a moment before the switch.
func (t *Table) FreezeLinks() { t.linksFrozen = true }

// BeginSwitch couples each flow as a change says, and checks the pairs and their traffic again.
func (t *Table) BeginSwitch(change *wire.Prepare) {
	t.FreezeLinks()
	t.WatchTraffic(t.clock.Now)
	t.switching = &activeSwitch{*change, map[algo.NodeID]Coupling{}}
	for _, n := range t.Neighbours {
		if peer := change.Participant(n.ID); peer != nil && peer.Up {
			t.switching.before[n.ID] = n.Coupling
			n.Coupling, n.offPlanSince = Coupling{peer.Radio, peer.Remote, change.Cause != wire.Restore}, 0
		}
	}
	t.recheckPairs()
}

// RollBack reverses the switch: it now leads to the channels and couplings from before it.
func (t *Table) RollBack(advertised func(algo.NodeID) wire.Channels) {
	back := wire.Prepare{To: t.switching.From}
	for _, peer := range t.switching.Neighbours {
		n := t.Neighbour(peer.Node)
		back.Neighbours = append(back.Neighbours, wire.Participant{Node: peer.Node, Channels: advertised(peer.Node), Up: n != nil && n.Up})
		if coupling, changed := t.switching.before[peer.Node]; changed && n != nil {
			n.Coupling = coupling
		}
	}
	t.switching.Prepare = back
	t.recheckPairs()
}

// EndSwitch brings the links up to date. A link that the switch cut on purpose is dormant, not
// lost.
func (t *Table) EndSwitch() {
	for _, n := range t.Neighbours {
		if t.Dormant(n.ID) && t.Busiest(n) == nil {
			n.Up = false
			n.EndFlow()
		}
	}
	t.switching, t.linksFrozen, t.switchEndedAt = nil, false, t.clock.Now
	for _, n := range t.Neighbours {
		t.updateLink(n)
	}
}

// Dormant reports whether the link to a router is dormant, or will be after the switch.
func (t *Table) Dormant(id algo.NodeID) bool {
	if peer := t.participant(id); peer != nil {
		return !peer.Up
	}
	n := t.Neighbour(id)
	return n == nil || n.Dormant()
}

// Unanswered lists the neighbours that the switch should leave linked to us, and that have
// not answered since a time.
func (t *Table) Unanswered(since time.Duration) (nodes []algo.NodeID) {
	for _, peer := range t.switching.Neighbours {
		if peer.Up && !t.Answered(peer.Node, since) {
			nodes = append(nodes, peer.Node)
		}
	}
	return nodes
}

// cutBySwitch reports whether the switch leaves a pair's ends on different channels.
func (t *Table) cutBySwitch(p *Pair) bool {
	peer := t.participant(p.Node)
	return peer != nil && peer.Channels.At(p.Remote) != t.switching.To.At(p.Radio)
}

// PeerFollowed reports whether a neighbour's radio has come along with one of ours, although the
// switch should have parted them. Some drivers obey a peer's channel switch announcement.
func (t *Table) PeerFollowed() bool {
	return slices.ContainsFunc(t.Pairs, func(p *Pair) bool {
		arrived := t.cutBySwitch(p) && t.switching.Moved(p.Radio) && t.radios[p.Radio].Channel == t.switching.To.At(p.Radio)
		return arrived && t.clock.Within(wire.CommitCountdown+wire.UndoAfter, p.CutAt) && p.ConfirmedAt > t.arrivedAt[p.Radio]
	})
}

// recheckPairs drops the pairs that the switch cuts. It pings each other pair at once if our radio
// is on its new channel; otherwise RadioMoved does that later.
func (t *Table) recheckPairs() {
	for _, p := range t.Pairs {
		p.lastNonce = 0
		switch {
		case t.participant(p.Node) == nil:
		case t.cutBySwitch(p):
			t.drop(p)
		case t.radios[p.Radio].Channel == t.switching.To.At(p.Radio):
			t.probe(p, pingTries)
		}
	}
}

// WatchTraffic begins a measure.Stall for each neighbour whose traffic flows steadily.
func (t *Table) WatchTraffic(switchAt time.Duration) {
	for _, n := range t.Neighbours {
		n.WatchTraffic(t.clock, switchAt)
	}
}

// StalledSince lists the neighbours whose traffic has not come back from a switch at or after a time.
func (t *Table) StalledSince(switchAt time.Duration) (nodes []algo.NodeID) {
	for _, n := range t.Neighbours {
		if n.Stall.CausedSince(t.clock, switchAt) {
			nodes = append(nodes, n.ID)
		}
	}
	return nodes
}
