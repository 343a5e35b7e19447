package protocol

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/measure"
	"github.com/dfrca/dfrca/protocol/internal/steering"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// Status describes a router. The names of other routers in it are untrusted input.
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
	Air           []Air             `json:"air"`
	Move          *MoveStatus       `json:"move,omitempty"`
}

// RadioStatus is one of our radios.
type RadioStatus struct {
	Name        string           `json:"name"`
	MAC         string           `json:"mac"`
	Channel     spectrum.Number  `json:"channel"` // 0 if it is on none
	Spectrum    spectrum.Channel `json:"spectrum"`
	HomeChannel spectrum.Number  `json:"home_channel"`
	Load        algo.Load        `json:"load"`              // sent and received
	Manager     string           `json:"manager,omitempty"` // the router whose channel selection (CS) won on the radio's subgraph
	Pinned      string           `json:"pinned,omitempty"`  // why it does not move
	Limit       string           `json:"limit,omitempty"`   // what restricts the plans for this radio
	// GuessedHome means that HomeChannel is only where the daemon found the radio when it first started.
	GuessedHome bool `json:"guessed_home,omitempty"`
}

// LinkState says whether we can talk to a neighbour directly.
type LinkState string

// The link states.
const (
	LinkUp      LinkState = "up"
	LinkDormant LinkState = "dormant" // idle, and down on purpose; a detour of two hops replaces it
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
	Band      spectrum.Band   `json:"band"`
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
	Band   spectrum.Band   `json:"band"`
}

// Status describes the router.
func (m *Machine) Status(now time.Duration) Status {
	m.clock.Advance(now)
	s := Status{
		ID: m.db.Self.Node.String(), Name: m.config.Name, Mode: modes[m.policy.Mode], Observe: m.config.Observe, Strategy: m.config.Strategy,
		Manager: m.planner.Manager, RoutersInView: len(m.db.Near), Change: m.changeStatus(), Prediction: m.prediction(), Counters: m.Counters(),
		Radios: []RadioStatus{}, Neighbours: []NeighbourStatus{}, Strangers: m.strangers(), Air: []Air{}, Move: moveStatus(m.admin.LastMove),
	}
	var loads [wire.MaxRadios]algo.Load
	for i, n := range m.links.Neighbours {
		s.Neighbours = append(s.Neighbours, m.neighbourStatus(n))
		loads[n.Radio] += s.Neighbours[i].Load
	}
	for k, r := range m.tuner.Radios {
		if e := m.explanation(r); r.Present {
			s.Radios = append(s.Radios, RadioStatus{r.Name, r.MAC.String(), e.Channel, r.Channel, e.HomeChannel, loads[k], e.Manager, e.Pinned, m.guard.Limit(r), r.GuessedHome()})
			s.Air = append(s.Air, m.air(r))
		}
	}
	return s
}

func (m *Machine) neighbourStatus(n *adjacency.Neighbour) NeighbourStatus {
	s := NeighbourStatus{ID: n.ID.String(), Name: m.db.Name(n.ID), State: LinkDormant, Signal: n.Signal}
	if m.discovery.Missing(n) {
		s.State = LinkLost
	}
	if !n.Up {
		return s
	}
	s.State, s.SentBps, s.Load = LinkUp, n.Flow.BitsPerSecond(), n.Flow.Load()
	if back := m.db.LinkToUs(n.ID); back != nil {
		s.Load += algo.Load(back.Load) * wire.LoadUnit
	}
	if p := m.links.Coupled(n); p != nil {
		s.Planned, s.Signal = m.pair(p), p.Signal
		s.Steered = slices.ContainsFunc(m.redirects, func(r steering.Redirect) bool { return r.ToMAC == p.MAC })
	}
	if p := m.links.Busiest(n); p != nil && p.Meter.Rate >= measure.IdleBelow {
		s.Measured = m.pair(p)
	}
	return s
}

func (m *Machine) pair(p *adjacency.Pair) *Pair {
	r := m.tuner.Radios[p.Radio]
	return &Pair{r.Name, p.MAC.String(), r.Channel.Primary.Number(), r.Channel.Primary.Band()}
}

func (m *Machine) strangers() []Stranger {
	strangers := []Stranger{}
	for _, p := range m.links.Pairs {
		reason := StrangeSilent
		if m.clock.Within(adjacency.Silence, p.ChallengedAt) {
			reason = StrangeUnanswered
		} else if m.clock.Within(adjacency.Silence, p.BadKeyAt) {
			reason = StrangeWrongKey
		}
		if !p.Up && p.StrangerSince != 0 {
			strangers = append(strangers, Stranger{m.tuner.Radios[p.Radio].Name, p.MAC.String(), reason})
		}
	}
	return strangers
}

func (m *Machine) changeStatus() *ChangeStatus {
	change, stage, why := m.txn.Current()
	if change == nil {
		return nil
	}
	s := &ChangeStatus{Stage: stage, Cause: Cause(why.Cause), Manager: why.Manager, Moves: []Move{}}
	for k := range change.Moves() {
		s.Moves = append(s.Moves, Move{m.db.Name(m.db.Self.Node), m.tuner.Radios[k].Name, change.From[k].Number(), change.To[k].Number(), change.To[k].Band()})
	}
	return s
}

// Counters returns what the router has counted.
func (m *Machine) Counters() Counters {
	c := m.packetCounts
	c.Dropped, c.Switches, c.Undos, c.Plans, c.Scans = Drops(m.links.Port.Drops), m.tuner.Retunes, m.txn.Undos, m.planner.Steps, m.discovery.Scans
	c.SelectionsSent, c.DelegationsSent = m.announcer.SelectionsSent, m.announcer.DelegationsSent
	c.Dropped.Malformed += m.db.Malformed
	return c
}
