package protocol

import (
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// countDown starts each retune so that all radios leave their channels together.
func (m *Machine) countDown(l *lease) {
	for k, to := range l.To {
		if r := m.radios[k]; to != l.From[k] && r.want != to && m.due(l.at-r.Lag) {
			m.aim(r, to, reason{cause: l.cause(), manager: m.name(l.manager())})
		}
	}
	if m.due(l.at) {
		m.beginSwitch(l)
	}
}

func (m *Machine) beginSwitch(l *lease) {
	l.switched = true
	for _, n := range m.neighbours {
		l.before = append(l.before, neighbourBefore{n, n.radio, n.remote, n.planned})
		if part := l.part(n.id); part != nil && part.Up {
			n.radio, n.remote, n.planned, n.offPlanAt = part.Radio, part.Remote, l.cause() != CauseRestore, 0
		}
	}
	m.recheckPairs(l)
}

// doomed reports whether the switch or the undo that is under way cuts a pair.
func (m *Machine) doomed(p *peer) bool {
	return m.switching() && m.lease.part(p.node) != nil && m.channelOfPeer(p) != m.lease.channelOf(p.radio)
}

// channelOf returns where the switch, or its undo, leaves one of our radios.
func (l *lease) channelOf(r *radio) spectrum.MHz {
	if l.undone {
		return at(l.From, r.index)
	}
	return at(l.To, r.index)
}

// recheckPairs drops the pairs that a switch or an undo cuts, and probes those
// that it should leave working.
func (m *Machine) recheckPairs(l *lease) {
	for _, p := range m.peers {
		switch p.late = 0; {
		case l.part(p.node) == nil:
		case m.doomed(p):
			m.drop(p)
		case l.channelOf(p.radio) == p.radio.Channel.Primary:
			m.probe(p, probeTries)
		}
	}
}

// verify tells the manager once our radios have moved and every link answers.
func (m *Machine) verify(l *lease) {
	if l.stage != wire.Verified {
		if m.unverified(l) != "" {
			m.readSoon(readVerifying)
			return
		}
		l.stage = wire.Verified
		m.store()
	}
	if m.due(l.replyAt) {
		if l.replyAt != 0 {
			m.hurry(0)
		}
		m.reply(l.Return, l.Change, wire.Verified)
		l.replyAt = m.after(repeatEvery)
		m.due(l.replyAt)
	}
}

// unverified says what is still wrong after a switch, or "".
func (m *Machine) unverified(l *lease) string {
	for k, to := range l.To {
		if r := m.radios[k]; r.retune.pending || r.Channel.Primary != to {
			return m.failure(r, to)
		}
	}
	for _, part := range l.Neighbours {
		if part.Up && !m.answered(part.Node, l.at) {
			return m.name(part.Node) + " did not answer"
		}
	}
	if lead := m.lead; lead != nil && lead.id == l.Change && lead.goal != nil && !m.reached(lead.goal, l) {
		return "the router that was sought did not answer"
	}
	return ""
}

// answered reports whether the coupled pair to a router has worked since a time.
func (m *Machine) answered(id algo.NodeID, since time.Duration) bool {
	n := m.neighbour(id)
	if n == nil {
		return false
	}
	p := m.coupled(n)
	return p != nil && p.confirmedAt >= since
}
