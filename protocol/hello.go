package protocol

import (
	"time"

	"github.com/dfrca/dfrca/protocol/internal/wire"
)

func (m *Machine) hello() *wire.Hello {
	h := &wire.Hello{Head: m.view.head, Change: m.progress()}
	if o := m.orders; o.mesh.Seq != 0 {
		h.Order = &o.mesh
	}
	if at := m.orders.homeAt; at != 0 {
		h.Home = max(m.countdown(at), 1)
	}
	if m.planning.manager {
		h.Rank = m.rank()
	}
	return h
}

// hurry sends a hello within the given delay, and the next few at short intervals.
func (m *Machine) hurry(delay time.Duration) {
	m.sender.helloAt = min(m.sender.helloAt, m.after(delay))
	m.sender.helloGap = max(delay, hurriedHello)
	m.due(m.sender.helloAt)
	m.wake(delay)
}

func (m *Machine) tickHello() {
	s := &m.sender
	if !m.due(s.helloAt) {
		return
	}
	m.multicast(&wire.Message{Hello: m.hello()}, func(*radio) bool { return true })
	if s.helloGap == 0 || m.orders.homeAt != 0 {
		s.helloGap = hurriedHello
	}
	s.helloAt = m.after(s.helloGap)
	s.helloGap = min(2*s.helloGap, helloInterval)
	m.due(s.helloAt)
}

func (m *Machine) handleHello(n *neighbour, h *wire.Hello) {
	m.noteHead(n, h.Head)
	if n.rank != h.Rank {
		n.rank = h.Rank
		m.wake(batchFor)
	}
	m.handleOrder(h.Order)
	if !m.within(restoreCountdown, m.orders.homedAt) { // an echo of the last countdown
		m.countDownHome(time.Duration(h.Home) * time.Millisecond)
	}
	if h.Change != nil {
		m.handleProgress(h.Change)
	}
}
