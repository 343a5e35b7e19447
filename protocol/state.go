package protocol

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// State is what a router keeps across a restart. It changes only when a radio,
// a link's fate or an order does.
type State struct {
	Radios []StoredRadio `json:"radios,omitempty"`
	// Dormant lists the neighbours in range with which we share no channel.
	Dormant []algo.NodeID `json:"dormant,omitempty"`
	// Verified is the change under way, once we have told its manager that it works.
	Verified uint64 `json:"verified,omitempty"`
	// The latest order to the mesh, and any later one to this router.
	OrderSeq    uint32      `json:"order_seq,omitempty"`
	OrderOrigin algo.NodeID `json:"order_origin,omitempty"`
	OrderMode   uint8       `json:"order_mode,omitempty"`
	LocalMode   Mode        `json:"local_mode,omitempty"`
}

// StoredRadio is one radio's part of State.
type StoredRadio struct {
	Key      string           `json:"key"`
	Instance string           `json:"instance"`
	Home     spectrum.Channel `json:"home"`
	// Channel is where to go after a restart. During a change, Other is the
	// other end of the move.
	Channel spectrum.MHz `json:"channel_mhz"`
	Other   spectrum.MHz `json:"other_mhz,omitempty"`
}

func (m *Machine) load(s State) {
	for _, stored := range s.Radios {
		if r := m.slot(stored.Key, nil); r != nil {
			r.Instance, r.home, r.want, r.other = stored.Instance, stored.Home, stored.Channel, stored.Other
		}
	}
	for _, id := range s.Dormant {
		if id != m.id && id != 0 {
			m.meet(id)
		}
	}
	m.orders.mesh = wire.Order{Seq: s.OrderSeq, Origin: s.OrderOrigin, Mode: s.OrderMode}
	if slices.Contains([]Mode{Running, Paused, Restored}, s.LocalMode) {
		m.orders.local = s.LocalMode
	}
	m.doubt.change, m.stored = s.Verified, s
}

// store asks for our state to be written, if it differs from what was.
//
// A restart during a change must end where the other routers will. Until we have
// told the manager that our links work, it cannot confirm, so that is the old
// channel. Afterwards it is most likely the new one, but in doubt.
func (m *Machine) store() { m.unsaved = true }

func (m *Machine) save() {
	m.unsaved = false
	o := m.orders
	s := State{Verified: m.doubt.change, OrderSeq: o.mesh.Seq, OrderOrigin: o.mesh.Origin, OrderMode: o.mesh.Mode, LocalMode: o.local}
	for k, r := range m.radios {
		stored := StoredRadio{Key: r.Key, Instance: r.Instance, Home: r.home, Channel: cmp.Or(r.want, r.home.Primary), Other: r.other}
		if l := m.lease; m.committed() && k < len(l.To) && l.To[k] != l.From[k] {
			stored.Channel, stored.Other = l.From[k], l.To[k]
			if l.solo { // no one else can disagree, and a lone router tries too often to store it
				stored.Other = r.other
			} else if l.stage == wire.Verified && !l.undone {
				stored.Channel, stored.Other, s.Verified = l.To[k], l.From[k], l.Change
			}
		}
		s.Radios = append(s.Radios, stored)
	}
	if l := m.lease; l != nil && s.Verified == l.Change {
		for k := range s.Radios {
			if at(l.To, algo.RadioIndex(k)) == at(l.From, algo.RadioIndex(k)) {
				s.Radios[k].Other = 0 // from an earlier change
			}
		}
	}
	for _, n := range m.neighbours {
		if !n.up && n.lostAt == 0 {
			s.Dormant = append(s.Dormant, n.id)
		}
	}
	was := m.stored
	if slices.Equal(s.Radios, was.Radios) && slices.Equal(s.Dormant, was.Dormant) &&
		s.Verified == was.Verified && s.OrderSeq == was.OrderSeq && s.OrderOrigin == was.OrderOrigin && s.LocalMode == was.LocalMode {
		return
	}
	m.stored, m.actions.Store = s, &s
}
