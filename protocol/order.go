package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Mode is what an operator has told a router to do.
type Mode string

// The modes. In each of them a router still mends lost links.
const (
	Running  Mode = "running"
	Paused   Mode = "paused"   // radios stay where they are
	Restored Mode = "restored" // radios go to their home channels, and stay
)

// modeCodes gives the modes their numbers on the wire.
var modeCodes = []Mode{Running, Paused, Restored}

// orders holds the latest order to the mesh, and any later one to us alone.
type orders struct {
	mesh    wire.Order
	local   Mode
	unheard bool          // we gave mesh ourselves, with no neighbour to tell us of earlier orders
	homeAt  time.Duration // when the whole mesh goes home
	homedAt time.Duration
	retry   retry // of going home by a change of our own
}

func (m *Machine) mode() Mode {
	o := &m.orders
	mode := Paused // for an order that is newer than we are
	if int(o.mesh.Mode) < len(modeCodes) {
		mode = modeCodes[o.mesh.Mode]
	}
	return cmp.Or(o.local, mode)
}

// Order sets the mode of this router, or of every router that is or will be
// connected to it.
func (m *Machine) Order(now time.Duration, mode Mode, wholeMesh bool) {
	m.advance(now)
	if wholeMesh {
		m.orderMesh(mode, m.orders.mesh.Seq)
		m.orders.unheard = m.alone()
		return
	}
	m.orders.local, m.orders.retry = mode, retry{}
	m.store()
	m.touch()
}

func (m *Machine) orderMesh(mode Mode, after uint32) {
	m.obey(wire.Order{Seq: max(after+1, 1), Origin: m.id, Mode: uint8(max(slices.Index(modeCodes, mode), 0))})
	if mode == Restored {
		m.countDownHome(restoreCountdown)
	}
}

// handleOrder takes a neighbour's order if it is later than ours. Sequence numbers
// wrap around.
func (m *Machine) handleOrder(order *wire.Order) {
	o := &m.orders
	unheard := o.unheard
	o.unheard = false
	switch {
	case order == nil:
	case o.mesh.Seq != 0 && cmp.Or(wire.CompareSeq(order.Seq, o.mesh.Seq), cmp.Compare(order.Origin, o.mesh.Origin)) <= 0:
	case unheard:
		m.orderMesh(modeCodes[o.mesh.Mode], order.Seq)
	default:
		m.obey(*order)
	}
}

func (m *Machine) obey(order wire.Order) {
	m.orders.mesh, m.orders.local, m.orders.retry = order, "", retry{}
	m.store()
	m.touch()
	m.hurry(0)
}

// countDownHome starts or joins the countdown to every router's going home. Hellos
// spread it.
func (m *Machine) countDownHome(d time.Duration) {
	if o := &m.orders; o.homeAt == 0 && d > 0 {
		o.homeAt = m.now + min(d, restoreCountdown)
		m.hurry(0)
	}
}

// tickOrders takes radios home. When the whole mesh goes at once, no link needs a
// change to keep it. A router that goes alone, or late, leads one.
func (m *Machine) tickOrders() {
	o := &m.orders
	if o.homeAt != 0 {
		if m.due(o.homeAt) && m.lease == nil {
			m.goHome()
		}
		return
	}
	if m.mode() != Restored || m.config.Observe || !m.idle() || !m.warm() || !m.due(max(o.retry.at, o.homedAt+regroupFor)) {
		return
	}
	homes, away := make([]spectrum.MHz, len(m.radios)), false
	for k, r := range m.radios {
		if pin, _ := m.pin(r); pin == wire.Held && slices.Contains(m.offered(r), r.home.Primary) {
			homes[k], away = r.home.Primary, away || r.home.Primary != r.Channel.Primary
		}
	}
	if !away {
		return
	}
	s, seed := m.snapshot(), m.rng.Uint64()
	m.start(func() func(*Machine) {
		free := s.lifting(wire.Held)
		for u, record := range free.records { // other routers that are restored stay at home
			for k, r := range record.Radios {
				if u != s.self && r.Pin == wire.Held && r.Primary == r.Home {
					free.Routers[u].Radios[k].Pinned = true
				}
			}
		}
		plan, ok := free.region(seed).Place(s.self, homes)
		return func(m *Machine) {
			if !ok {
				m.note(&m.orders.retry, wire.Refused)
			} else if m.idle() && m.mode() == Restored {
				m.propose(s, plan, CauseRestore, nil)
			}
		}
	})
}

func (m *Machine) goHome() {
	m.orders.homeAt, m.orders.homedAt = 0, m.now
	m.planning.deferredTo = m.now + regroupFor
	s := m.snapshot()
	p := s.prepare(s.homeward(), s.self, slices.Repeat([]bool{true}, len(s.Routers)))
	p.Cause = uint8(slices.Index(causeCodes, CauseRestore))
	for k, f := range p.To {
		if !m.may(m.radios[k], f) {
			p.To[k] = p.From[k]
		}
	}
	m.lease = &lease{Prepare: *p, back: []algo.NodeID{m.id}, imposed: true}
	m.commit(m.lease, m.now)
}

// homeward returns where each radio goes when all go home. A radio stays if it cannot
// move, or if a link would otherwise lose its channel. Every router in the same
// position works out the same.
func (s *snapshot) homeward() algo.Plan {
	plan, onAir := s.OnAir(), s.OnAir().Channels
	homes := plan.Channels
	for u, record := range s.records {
		for k, r := range record.Radios {
			if r.Pin <= wire.Held && r.Home != 0 {
				homes[u][k] = r.Home
			}
		}
	}
	for again := true; again; {
		again = false
		for _, l := range s.Links {
			if u, v := l.Ends[0], l.Ends[1]; l.Up && !share(homes[u], homes[v], l.Deaf) {
				a, b := l.Radios[0], l.Radios[1]
				again = again || homes[u][a] != onAir[u][a] || homes[v][b] != onAir[v][b]
				homes[u][a], homes[v][b] = onAir[u][a], onAir[v][b]
			}
		}
	}
	for e, l := range s.Links {
		a, b := homes[l.Ends[0]], homes[l.Ends[1]]
		if i := firstShared(a, b, l.Deaf); l.Up && i >= 0 && a[l.Radios[0]] != b[l.Radios[1]] {
			plan.Links[e].Radios = [2]algo.RadioIndex{algo.RadioIndex(i), algo.RadioIndex(slices.Index(b, a[i]))}
		}
	}
	return plan
}
