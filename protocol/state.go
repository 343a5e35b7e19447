package protocol

import (
	"reflect"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/admin"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// State is what a router keeps across a restart. It changes only with a switch, an order or radar.
type State struct {
	Radios []StoredRadio `json:"radios,omitempty"`
	// Dormant lists the neighbours in range with which we share no channel.
	Dormant []algo.NodeID `json:"dormant,omitempty"`
	// Verified is the id of the change under way, once we have told its coordinator that it works.
	Verified uint64 `json:"verified,omitempty"`
	// Confirmed is the last change that was confirmed and moved a radio of ours.
	Confirmed uint64 `json:"confirmed,omitempty"`
	// The latest order to the mesh, and any later one to this router.
	OrderSeq    uint32      `json:"order_seq,omitempty"`
	OrderOrigin algo.NodeID `json:"order_origin,omitempty"`
	OrderMode   uint8       `json:"order_mode,omitempty"`
	LocalMode   Mode        `json:"local_mode,omitempty"`
	// The latest word on the channels to which operators have moved subgraphs.
	HoldSeq    uint32         `json:"hold_seq,omitempty"`
	HoldOrigin algo.NodeID    `json:"hold_origin,omitempty"`
	Held       []spectrum.MHz `json:"held_mhz,omitempty"`
	// Radar lists the channels that radar has barred. The clock cannot be trusted after a reboot, so their
	// 30 minutes then begin again.
	Radar []spectrum.MHz `json:"radar_mhz,omitempty"`
}

// StoredRadio is one radio's part of State.
type StoredRadio struct {
	Key      string           `json:"key"`
	Instance string           `json:"instance"`
	Home     spectrum.Channel `json:"home"`
	// Channel is where the radio goes after a restart. Other is the other channel of a change that
	// is under way or was undone, where its neighbours may be.
	Channel spectrum.MHz `json:"channel_mhz"`
	Other   spectrum.MHz `json:"other_mhz,omitempty"`
	// Width is the width to use on Channel, or 0 unless a plan has chosen it.
	Width spectrum.MHz `json:"width_mhz,omitempty"`
	// LastPlan is where the radio was before a restore.
	LastPlan spectrum.Channel `json:"last_plan,omitzero"`
}

func (s State) radios() (radios []tuner.Stored) {
	for _, r := range s.Radios {
		radios = append(radios, tuner.Stored(r))
	}
	return radios
}

func (s State) orders() admin.Orders {
	local := slices.Index(modes, s.LocalMode)
	return admin.Orders{
		Hold: wire.Hold{Seq: s.HoldSeq, Origin: s.HoldOrigin, Channels: s.Held},
		Mesh: wire.Order{Seq: s.OrderSeq, Origin: s.OrderOrigin, Mode: wire.Mode(s.OrderMode)}, Local: wire.Mode(local), HasLocal: local >= 0,
	}
}

// save asks for our state to be written, if it differs from what was written last.
func (m *Machine) save() {
	radios, changes := m.txn.Stored()
	s := State{Verified: changes.InDoubt, Confirmed: changes.Confirmed, OrderSeq: m.admin.Mesh.Seq, OrderOrigin: m.admin.Mesh.Origin, OrderMode: uint8(m.admin.Mesh.Mode)}
	s.HoldSeq, s.HoldOrigin, s.Held, s.Radar = m.admin.Hold.Seq, m.admin.Hold.Origin, m.admin.Hold.Channels, m.tuner.Barred()
	if m.admin.HasLocal {
		s.LocalMode = modes[m.admin.Local]
	}
	for _, r := range radios {
		s.Radios = append(s.Radios, StoredRadio(r))
	}
	for _, n := range m.links.Neighbours {
		if n.Dormant() {
			s.Dormant = append(s.Dormant, n.ID)
		}
	}
	m.unsaved = false
	if !reflect.DeepEqual(s, m.stored) {
		m.stored, m.actions.Store = s, &s
	}
}
