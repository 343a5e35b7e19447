package protocol

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// relay carries messages along routes, and repeats each until the next hop has it.
type relay struct {
	serial uint32
	queue  []*parcel
	local  []*wire.Relay // addressed to ourselves
}

type parcel struct {
	wire.Relay
	queuedAt time.Duration
	sendAt   time.Duration
	tries    int
}

// rememberedSerials is how many relays from a neighbour we know again.
const rememberedSerials = 64

// post sends a message along a route that starts with us.
func (m *Machine) post(route []algo.NodeID, msg wire.Relay) {
	if len(route) == 0 || len(route) > wire.MaxRoute || route[0] != m.id {
		return
	}
	msg.Route, msg.Hop = route, 0
	if len(route) == 1 {
		m.relay.local = append(m.relay.local, &msg)
		m.wake(0)
		return
	}
	m.forward(msg)
}

func (m *Machine) forward(msg wire.Relay) {
	if len(m.relay.queue) == maxRelayed {
		return
	}
	m.relay.serial = max(m.relay.serial+1, 1)
	msg.Serial = m.relay.serial
	msg.Hop++
	p := &parcel{Relay: msg, queuedAt: m.now}
	m.relay.queue = append(m.relay.queue, p)
	m.transmit(p)
}

// transmit sends a parcel to its next hop, by each pair in turn. A countdown in
// it loses the time that it has waited here.
func (m *Machine) transmit(p *parcel) {
	var pairs []*peer
	for _, peer := range m.peers {
		if peer.up && peer.node == p.Route[p.Hop] {
			pairs = append(pairs, peer)
		}
	}
	if len(pairs) > 0 {
		msg := p.Relay
		if msg.Progress != nil {
			progress := *msg.Progress
			progress.Countdown += m.countdown(p.queuedAt)
			msg.Progress = &progress
		}
		m.unicast(pairs[p.tries%len(pairs)], &wire.Message{Relay: &msg})
	}
	p.tries++
	p.sendAt = m.after(relayEvery)
	m.due(p.sendAt)
}

func (m *Machine) tickRelay() {
	for len(m.relay.local) > 0 {
		msg := m.relay.local[0]
		m.relay.local = m.relay.local[1:]
		m.deliver(msg)
	}
	m.relay.queue = slices.DeleteFunc(m.relay.queue, func(p *parcel) bool {
		if m.due(p.sendAt) {
			m.transmit(p)
		}
		return p.tries >= relayTries
	})
}

func (m *Machine) handleAck(n *neighbour, serial uint32) {
	m.relay.queue = slices.DeleteFunc(m.relay.queue, func(p *parcel) bool { return p.Serial == serial && p.Route[p.Hop] == n.id })
}

func (m *Machine) handleRelay(n *neighbour, from *peer, msg *wire.Relay) {
	if msg.Route[msg.Hop] != m.id {
		return
	}
	m.unicast(from, &wire.Message{Ack: msg.Serial})
	if slices.Contains(n.serials, msg.Serial) {
		return
	}
	n.serials = append(n.serials[max(0, len(n.serials)-rememberedSerials+1):], msg.Serial)
	if int(msg.Hop) < len(msg.Route)-1 {
		m.forward(*msg)
	} else {
		m.deliver(msg)
	}
}

func (m *Machine) deliver(msg *wire.Relay) {
	switch {
	case msg.Selection != nil:
		m.handleSelection(msg.Route[0], *msg.Selection)
	case msg.Delegation != nil:
		m.handleDelegation(*msg.Delegation)
	case msg.Prepare != nil:
		m.handlePrepare(reversed(msg.Route), msg.Prepare)
	case msg.Progress != nil:
		m.handleProgress(msg.Progress)
		if l := m.lease; l != nil && l.Change == msg.Progress.Change && l.stage == wire.Committed {
			m.reply(l.back, l.Change, wire.Committed)
		}
	case msg.Reply != nil:
		m.handleReply(msg.Route, msg.Reply)
	}
}

func reversed(route []algo.NodeID) []algo.NodeID {
	back := slices.Clone(route)
	slices.Reverse(back)
	return back
}

// routeTo returns a shortest route to a router in view, or nil.
func (m *Machine) routeTo(id algo.NodeID) []algo.NodeID {
	e := m.view.entries[id]
	if e == nil || e.hops == outOfView {
		return nil
	}
	route := make([]algo.NodeID, e.hops+1)
	for route[e.hops] = id; e.hops > 0; route[e.hops] = e.Node {
		i := slices.IndexFunc(e.record.Links, func(l wire.Link) bool { return l.Up && m.hops(l.Node) == e.hops-1 })
		if i < 0 {
			return nil
		}
		e = m.view.entries[e.record.Links[i].Node]
	}
	return route
}
