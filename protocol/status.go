package protocol

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Status is a router's account of itself. Names in it come from other people.
type Status struct {
	ID            string            `json:"id"`
	Name          string            `json:"name"`
	Mode          Mode              `json:"mode"`
	Observe       bool              `json:"observe"`
	Strategy      Strategy          `json:"strategy"`
	Manager       bool              `json:"manager"` // it re-plans the region around it
	RoutersInView int               `json:"routers_in_view"`
	Radios        []RadioStatus     `json:"radios"`
	Neighbours    []NeighbourStatus `json:"neighbours"`
	Strangers     []Stranger        `json:"strangers"`
	Change        *ChangeStatus     `json:"change"`
	Prediction    *Prediction       `json:"prediction"`
	Counters      Counters          `json:"counters"`
}

// RadioStatus is one of our radios.
type RadioStatus struct {
	Name        string           `json:"name"`
	MAC         string           `json:"mac"`
	Channel     spectrum.Number  `json:"channel"` // 0 if it is on none
	Spectrum    spectrum.Channel `json:"spectrum"`
	HomeChannel spectrum.Number  `json:"home_channel"`
	Load        algo.Load        `json:"load"`              // sent and received
	Manager     string           `json:"manager,omitempty"` // whose CS won on its subgraph
	Pinned      string           `json:"pinned,omitempty"`  // why it does not move
}

// LinkState says whether we can talk to a neighbour directly.
type LinkState string

// The link states.
const (
	LinkUp      LinkState = "up"
	LinkDormant LinkState = "dormant" // idle and let go; a detour of two hops stands in
	LinkLost    LinkState = "lost"
)

// NeighbourStatus is a router in range.
type NeighbourStatus struct {
	ID       string    `json:"id"`
	Name     string    `json:"name"`
	State    LinkState `json:"state"`
	Signal   int       `json:"signal_dbm,omitempty"`
	SentBps  float64   `json:"sent_bps"`
	Load     algo.Load `json:"load"`     // sent and received
	Planned  *Pair     `json:"planned"`  // the pair that should carry the flow
	Measured *Pair     `json:"measured"` // the pair that does; nil while we send nothing
	Steered  bool      `json:"steered"`  // data meant for other pairs takes the planned one
}

// OffPlan reports whether our traffic takes another channel than the planned one.
func (n NeighbourStatus) OffPlan() bool {
	return n.Planned != nil && n.Measured != nil && n.Planned.Channel != n.Measured.Channel
}

// Pair is one of our radios and one of a neighbour's.
type Pair struct {
	Radio     string          `json:"radio"`
	RemoteMAC string          `json:"remote_mac"`
	Channel   spectrum.Number `json:"channel"`
}

// Stranger is a station that has peered with us but is no neighbour.
type Stranger struct {
	Radio  string        `json:"radio"`
	MAC    string        `json:"mac"`
	Reason StrangeReason `json:"reason"`
}

// StrangeReason is what we can tell of a Stranger.
type StrangeReason string

// The reasons.
const (
	StrangeSilent     StrangeReason = "silent"     // no packet comes from it
	StrangeWrongKey   StrangeReason = "wrong_key"  // its packets are signed by another key
	StrangeUnanswered StrangeReason = "unanswered" // we hear it, but it does not answer us
)

// ChangeStatus is the change that we take part in.
type ChangeStatus struct {
	Stage   string `json:"stage"` // prepared, committed, verifying, verified or undoing
	Cause   Cause  `json:"cause"`
	Manager string `json:"manager"`
	Moves   []Move `json:"moves"` // of our own radios
}

// Move is a radio's step from one channel to another.
type Move struct {
	Router string          `json:"router"`
	Radio  string          `json:"radio"`
	From   spectrum.Number `json:"from"`
	To     spectrum.Number `json:"to"`
}

// Status describes the router.
func (m *Machine) Status(now time.Duration) Status {
	m.advance(now)
	s := Status{
		ID: m.id.String(), Name: m.config.Name, Mode: m.mode(), Observe: m.config.Observe, Strategy: m.config.Strategy,
		Manager: m.planning.manager, RoutersInView: len(m.view.near), Change: m.changeStatus(), Counters: m.counters,
		Radios: []RadioStatus{}, Neighbours: []NeighbourStatus{}, Strangers: m.strangers(),
	}
	if m.config.Observe {
		s.Prediction = m.planning.prediction
	}
	loads := make([]algo.Load, wire.MaxRadios)
	for _, n := range m.neighbours {
		status := m.neighbourStatus(n)
		loads[n.radio] += status.Load
		s.Neighbours = append(s.Neighbours, status)
	}
	for k, r := range m.radios {
		if !r.present {
			continue
		}
		status := RadioStatus{
			Name: r.Name, MAC: r.MAC.String(), Channel: r.Channel.Primary.Number(), Spectrum: r.Channel,
			HomeChannel: r.home.Primary.Number(), Load: loads[k],
		}
		if manager := r.announcements.selected.Node; manager != 0 {
			status.Manager = m.name(manager)
		}
		_, status.Pinned = m.pin(r)
		s.Radios = append(s.Radios, status)
	}
	return s
}

func (m *Machine) neighbourStatus(n *neighbour) NeighbourStatus {
	s := NeighbourStatus{ID: n.id.String(), Name: m.name(n.id), State: LinkDormant, Signal: n.signal}
	if m.wants(n) {
		s.State = LinkLost
	}
	if !n.up {
		return s
	}
	s.State, s.SentBps, s.Load = LinkUp, n.flow.bitsPerSecond(), n.flow.load()
	if e := m.view.entries[n.id]; e != nil {
		if back := e.record.Link(m.id); back != nil {
			s.Load += algo.Load(back.Load) * wire.LoadUnit
		}
	}
	if p := m.coupled(n); p != nil {
		s.Planned, s.Signal = p.pair(), p.signal
		s.Steered = slices.ContainsFunc(m.redirects, func(r Redirect) bool { return r.ToMAC == p.mac })
	}
	if p := m.busiest(n); p != nil && p.meter.rate >= idleBelow {
		s.Measured = p.pair()
	}
	return s
}

func (p *peer) pair() *Pair {
	return &Pair{p.radio.Name, p.mac.String(), p.radio.Channel.Primary.Number()}
}

func (m *Machine) strangers() []Stranger {
	strangers := []Stranger{}
	for _, p := range m.peers {
		if p.up || p.strangeAt == 0 {
			continue
		}
		s := Stranger{p.radio.Name, p.mac.String(), StrangeSilent}
		if m.within(silence, p.claimedAt) {
			s.Reason = StrangeUnanswered
		} else if m.within(silence, p.badKeyAt) {
			s.Reason = StrangeWrongKey
		}
		strangers = append(strangers, s)
	}
	return strangers
}

func (m *Machine) changeStatus() *ChangeStatus {
	l := m.lease
	if l == nil {
		return nil
	}
	s := &ChangeStatus{Stage: "prepared", Cause: l.cause(), Manager: m.name(l.manager()), Moves: []Move{}}
	switch {
	case l.undone:
		s.Stage = "undoing"
	case l.stage == wire.Verified:
		s.Stage = "verified"
	case l.switched:
		s.Stage = "verifying"
	case l.stage == wire.Committed:
		s.Stage = "committed"
	}
	for k, to := range l.To {
		if to != l.From[k] {
			s.Moves = append(s.Moves, Move{m.name(m.id), m.radios[k].Name, l.From[k].Number(), to.Number()})
		}
	}
	return s
}

// Counters returns what the router has counted.
func (m *Machine) Counters() Counters { return m.counters }
