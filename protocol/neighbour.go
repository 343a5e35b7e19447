package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// neighbour is a router in range of ours, whether or not we share a channel now.
type neighbour struct {
	id    algo.NodeID
	index uint64 // its present boot
	rank  uint32 // nonzero if it is a manager

	up          bool
	radio       algo.RadioIndex // with remote, the pair that should carry the flow
	remote      algo.RadioIndex
	planned     bool          // a change chose that pair
	offPlanAt   time.Duration // since when traffic has taken another pair
	lostAt      time.Duration // when the link broke; zero if it is up, or was let go
	seenAt      time.Duration // when it was last in view
	flow        flow
	heard, deaf spectrum.Bands // in which the link has worked, and in which it does not
	silentAt    time.Duration  // since when a shared channel has had no pair
	signal      int
	clue        clue

	cursor, head uint32 // how much of its log we have, and how much there is
	requestAt    time.Duration
	serials      []uint32 // of the last relays that it handed us
}

func (m *Machine) findNeighbour(id algo.NodeID) (int, bool) {
	return slices.BinarySearchFunc(m.neighbours, id, func(n *neighbour, id algo.NodeID) int { return cmp.Compare(n.id, id) })
}

func (m *Machine) neighbour(id algo.NodeID) *neighbour {
	if i, ok := m.findNeighbour(id); ok {
		return m.neighbours[i]
	}
	return nil
}

// meet returns the neighbour with an id, adding it if there is room.
func (m *Machine) meet(id algo.NodeID) *neighbour {
	if n := m.neighbour(id); n != nil {
		return n
	}
	if len(m.neighbours) == wire.MaxNeighbours {
		gone := slices.IndexFunc(m.neighbours, func(n *neighbour) bool { return !n.up && !m.within(keepRecords, n.seenAt) })
		if gone < 0 {
			return nil
		}
		m.forget(m.neighbours[gone])
	}
	i, _ := m.findNeighbour(id)
	n := &neighbour{id: id, seenAt: m.now}
	m.neighbours = slices.Insert(m.neighbours, i, n)
	return n
}

func (m *Machine) forget(n *neighbour) {
	m.neighbours = slices.DeleteFunc(slices.Clone(m.neighbours), func(o *neighbour) bool { return o == n })
	m.touch()
}

// coupled returns the pair that should carry a neighbour's flow, if it is up.
func (m *Machine) coupled(n *neighbour) *peer {
	for _, p := range m.peers {
		if p.node == n.id && p.up && p.radio.index == n.radio && p.remote == n.remote {
			return p
		}
	}
	return nil
}

// busiest returns the pair that carries most of a neighbour's flow. On a tie that
// is the coupled one. It returns nil if no pair is up.
func (m *Machine) busiest(n *neighbour) *peer {
	best := m.coupled(n)
	for _, p := range m.peers {
		if p.node == n.id && p.up && (best == nil || p.meter.rate > 2*best.meter.rate+idleBelow) {
			best = p
		}
	}
	return best
}

// relink derives a link's state from its pairs. During a switch pairs come and
// go, so the link waits for the end of it.
func (m *Machine) relink(n *neighbour) {
	if m.switching() {
		return
	}
	p := m.coupled(n)
	if p == nil || !n.planned {
		p, n.planned = m.busiest(n), false
	}
	switch {
	case p != nil && (!n.up || p.radio.index != n.radio || p.remote != n.remote):
		n.up, n.radio, n.remote = true, p.radio.index, p.remote
		n.lostAt, n.clue = 0, clue{}
	case p == nil && n.up:
		n.up, n.lostAt, n.flow = false, m.now, flow{}
		m.searchSoon()
	default:
		return
	}
	m.touch()
}

// alone reports whether no link is up.
func (m *Machine) alone() bool {
	return !slices.ContainsFunc(m.neighbours, func(n *neighbour) bool { return n.up })
}

// findDeafBands notes the bands in which a neighbour is out of range, as 5 GHz often
// is where 2.4 GHz is not. That shows when the link works, but not on some channel
// that both ends are on.
func (m *Machine) findDeafBands(n *neighbour) {
	var silent spectrum.Bands
	if e := m.view.entries[n.id]; e != nil && n.up && m.lease == nil {
		for _, theirs := range e.record.Radios {
			if slices.ContainsFunc(m.radios, func(r *radio) bool { return r.Channel.Primary == theirs.Primary && theirs.Primary != 0 }) {
				silent |= spectrum.BandOf(theirs.Primary)
			}
		}
	}
	for _, p := range m.peers {
		if p.node == n.id && p.up {
			band := spectrum.BandOf(p.radio.Channel.Primary)
			silent, n.deaf, n.heard = silent&^band, n.deaf&^band, n.heard|band
		}
	}
	switch {
	case silent&^n.deaf == 0:
		n.silentAt = 0
	case n.silentAt == 0:
		n.silentAt = m.now
	case m.now-n.silentAt >= deafAfter:
		n.deaf |= silent
	}
}
