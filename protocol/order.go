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
	// regrouping sends radios home and then runs again. Routers order it, as the
	// last way to reach a part of the mesh that they can see.
	regrouping Mode = "regrouping"
)

// modeCodes gives the modes their numbers on the wire.
var modeCodes = []Mode{Running, Paused, Restored, regrouping}

// orders holds the latest order to the mesh, and any later one to us alone.
type orders struct {
	mesh    wire.Order
	local   Mode
	homeAt  time.Duration // when the whole mesh goes home
	homedAt time.Duration
	placeAt time.Duration // when to try going home by a change of our own
}

func (m *Machine) mode() Mode {
	o := &m.orders
	mode := Paused // for an order that is newer than we are
	if int(o.mesh.Mode) < len(modeCodes) {
		mode = modeCodes[o.mesh.Mode]
	}
	if mode == regrouping && o.homeAt == 0 && !m.within(regroupFor, o.homedAt) {
		mode = Running
	}
	return cmp.Or(o.local, mode)
}

// Order sets the mode of this router, or of every router that is or will be
// connected to it.
func (m *Machine) Order(now time.Duration, mode Mode, wholeMesh bool) {
	m.advance(now)
	if wholeMesh {
		m.orderMesh(mode)
		return
	}
	m.orders.local, m.orders.placeAt = mode, 0
	m.store()
	m.touch()
}

func (m *Machine) orderMesh(mode Mode) {
	order := wire.Order{Seq: m.orders.mesh.Seq + 1, Origin: m.id, Mode: uint8(max(slices.Index(modeCodes, mode), 0))}
	if mode == Restored || mode == regrouping {
		order.Countdown = m.countdown(m.now + restoreCountdown)
	}
	m.handleOrder(&order)
}

func (m *Machine) orderOnWire() *wire.Order {
	if m.orders.mesh.Seq == 0 {
		return nil
	}
	order := m.orders.mesh
	if m.orders.homeAt != 0 {
		order.Countdown = max(m.countdown(m.orders.homeAt), 1)
	}
	return &order
}

func (m *Machine) handleOrder(order *wire.Order) {
	o := &m.orders
	if order == nil || cmp.Or(cmp.Compare(order.Seq, o.mesh.Seq), cmp.Compare(order.Origin, o.mesh.Origin)) <= 0 {
		return
	}
	local := o.local
	*o = orders{mesh: *order}
	o.mesh.Countdown = 0
	if order.Countdown > 0 {
		o.homeAt = min(m.fromCountdown(order.Countdown), m.now+restoreCountdown)
	}
	if int(order.Mode) == slices.Index(modeCodes, regrouping) {
		o.local = local // no operator gave it
	}
	m.store()
	m.touch()
	m.hurry(0)
}

// tickOrders takes radios home. When the whole mesh goes at once, no link needs a
// change to keep it. A router that goes alone, or late, leads one.
func (m *Machine) tickOrders() {
	o := &m.orders
	if o.homeAt != 0 {
		if m.due(o.homeAt) && !m.switching() {
			m.goHome()
		}
		return
	}
	if m.mode() != Restored || m.config.Observe || !m.idle() || !m.warm() || !m.due(o.placeAt) {
		return
	}
	o.placeAt = m.after(6 * retryFirst)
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
		plan, ok := free.region(regionHops, seed).Place(s.self, homes)
		return func(m *Machine) {
			if ok && m.idle() && m.mode() == Restored {
				m.propose(s, plan, CauseRestore, nil)
			}
		}
	})
}

func (m *Machine) goHome() {
	m.orders.homeAt, m.orders.homedAt, m.orders.placeAt = 0, m.now, m.now+regroupFor
	for _, r := range m.radios {
		if pin, _ := m.pin(r); pin != wire.Fixed && m.may(r, r.home.Primary) {
			m.aim(r, r.home.Primary, CauseRestore)
		}
	}
	for _, n := range m.neighbours {
		n.planned = false
	}
	for _, p := range m.peers {
		if m.homeOf(p.node, p.remote) == p.radio.want {
			m.probe(p, probeTries)
		} else {
			m.drop(p)
		}
	}
	m.readSoon(readVerifying)
	m.store()
}

func (m *Machine) homeOf(id algo.NodeID, k algo.RadioIndex) spectrum.MHz {
	if e := m.view.entries[id]; e != nil && int(k) < len(e.record.Radios) {
		return e.record.Radios[k].Home
	}
	return 0
}
