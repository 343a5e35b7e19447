package protocol

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// undo goes back to the channels and couplings from before a change.
func (m *Machine) undo(l *lease) {
	why := reason{CauseUndo, m.name(l.manager()), cmp.Or(m.unverified(l), "the manager did not confirm it")}
	m.learnFromFailure(l)
	m.counters.Undos++
	l.undone, l.expires = true, m.now+recheckFor
	for k, from := range l.From {
		if from != 0 {
			m.aim(m.radios[k], from, why)
		}
	}
	for _, b := range l.before {
		b.neighbour.radio, b.neighbour.remote, b.neighbour.planned = b.radio, b.remote, b.planned
	}
	l.recorded = map[algo.NodeID][]spectrum.MHz{}
	for _, part := range l.Neighbours {
		if e := m.view.entries[part.Node]; e != nil {
			l.recorded[part.Node] = e.record.Channels()
		}
	}
	m.store()
	m.recheckPairs(l)
	m.readSoon(readVerifying)
}

// learnFromFailure keeps later plans from the moves and links that may be to blame.
// A radio that arrived may be too, by dragging its peers along. So each that moved
// rests, and only one that never succeeds rests for ever longer.
func (m *Machine) learnFromFailure(l *lease) {
	arrived := true
	for k, to := range l.To {
		r := m.radios[k]
		arrived = arrived && r.Channel.Primary == to
		if to == l.From[k] || r.Channel.Primary == to && l.cause() != CausePlan {
			continue
		}
		if m.avoid(r, 0); r.Channel.Primary != to {
			m.avoid(r, 0)
		} else if l.stage != wire.Verified {
			m.avoid(r, to)
			m.avoid(r, to)
		}
	}
	for _, part := range l.Neighbours {
		n := m.neighbour(part.Node)
		if !arrived || n == nil || !part.Up || m.answered(n.id, l.at) {
			continue
		}
		if band := spectrum.BandOf(at(l.To, part.Radio)); n.heard&band == 0 && n.heard != 0 || !n.up && l.cause() == CausePlan {
			n.deaf |= band
		}
	}
}

func (m *Machine) linksReturned(l *lease) bool {
	return !m.retuning() && slices.Equal(m.channels()[:len(l.From)], l.From) && !slices.ContainsFunc(l.before, func(b neighbourBefore) bool {
		return b.up && l.part(b.id) != nil && !m.answered(b.id, l.expires-recheckFor)
	})
}
