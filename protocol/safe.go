package protocol

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// safe checks our part in a change against what we know ourselves. The manager
// planned from records that may since have changed.
func (m *Machine) safe(p *wire.Prepare) bool {
	if int(p.Cause) >= len(causeCodes) || len(p.To) != len(p.From) || !slices.Equal(p.From, m.channels()) || m.retuning() || m.orders.homeAt != 0 || m.doubt.change != 0 || m.stopping {
		return false
	}
	l := &lease{Prepare: *p}
	m.findStrangers()
	for k, r := range m.radios {
		if p.To[k] == p.From[k] {
			continue
		}
		pin, _ := m.pin(r)
		if pin != wire.Free && (pin != wire.Held || l.cause() == CausePlan) || !slices.Contains(m.offered(r), p.To[k]) {
			return false
		}
	}
	for _, part := range p.Neighbours {
		if part.Up && (at(p.To, part.Radio) == 0 || at(p.To, part.Radio) != at(part.Channels, part.Remote)) {
			return false
		}
	}
	return !slices.ContainsFunc(m.neighbours, func(n *neighbour) bool { return !m.keeps(l, n) })
}

// keeps reports whether a change leaves us a way to a neighbour.
func (m *Machine) keeps(l *lease, n *neighbour) bool {
	part := l.part(n.id)
	switch {
	case part == nil && n.up: // it has no say, so no radio that it uses may move
		return !slices.ContainsFunc(m.peers, func(p *peer) bool {
			return p.node == n.id && p.up && l.To[p.radio.index] != l.From[p.radio.index]
		})
	case part != nil && part.Up:
		return true
	case n.up && (n.flow.busy() || m.view.self.record.KeepAll):
		return false
	case !n.up && !m.hasDetour(&lease{}, n.id):
		return true
	}
	return m.hasDetour(l, n.id)
}

// hasDetour reports whether, after a change, some neighbour shares a channel with
// both us and the given router.
func (m *Machine) hasDetour(l *lease, id algo.NodeID) bool {
	after := func(e *entry) []spectrum.MHz {
		if part := l.part(e.Node); part != nil {
			return part.Channels
		}
		return e.record.Channels()
	}
	far := m.view.entries[id]
	return far != nil && slices.ContainsFunc(m.view.near, func(via *entry) bool {
		up := via.hops == 1
		if part := l.part(via.Node); part != nil {
			up = part.Up
		}
		if !up {
			return false
		}
		link := via.record.Link(id)
		if link == nil {
			link = far.record.Link(via.Node)
		}
		revived := link != nil && !share(via.record.Channels(), far.record.Channels(), link.Deaf)
		return link != nil && (link.Up || revived) && share(after(via), after(far), link.Deaf)
	})
}

// share reports whether two routers have a channel in common, outside the bands in
// which they are deaf to each other.
func share(a, b []spectrum.MHz, deaf spectrum.Bands) bool { return firstShared(a, b, deaf) >= 0 }

func firstShared(a, b []spectrum.MHz, deaf spectrum.Bands) int {
	return slices.IndexFunc(a, func(f spectrum.MHz) bool { return f != 0 && !deaf.Has(f) && slices.Contains(b, f) })
}
