package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/planner"
	"github.com/dfrca/dfrca/protocol/internal/tuner"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// View is the mesh as a router knew it at one moment. Any goroutine may use it.
type View struct {
	snapshot *lsdb.Snapshot
	radios   []Explanation // by index, with what only the router itself knows
	air      []Air         // by index; zero for a radio that is gone
	proposal *planner.Prediction
}

// View returns what the router knows of the mesh.
func (m *Machine) View(now time.Duration) View {
	m.clock.Advance(now)
	v := View{snapshot: m.snapshot()}
	if m.config.Observe {
		v.proposal = m.planner.Prediction
	}
	for _, r := range m.tuner.Radios[:len(m.db.Self.Record.Radios)] {
		e := m.explanation(r)
		e.Lessons = m.lessonsOf(r)
		v.radios, v.air = append(v.radios, e), append(v.air, Air{})
		if r.Present && r.Home.Primary != 0 {
			v.air[r.Index] = m.air(r)
		}
	}
	return v
}

func (m *Machine) explanation(r *tuner.Radio) Explanation {
	e := Explanation{Radio: r.Name, Channel: r.Channel.Primary.Number(), HomeChannel: r.Home.Primary.Number()}
	if selected := m.announcer.Selected(r.Index); selected.Node != 0 {
		e.Manager, e.Selected = m.db.Name(selected.Node), selected.Channel.Number()
	}
	_, why := m.guard.Pin(r)
	e.Pinned = why.Text
	return e
}

// Mesh returns the routers and links in view. The caller must not change it.
func (v View) Mesh() *algo.Mesh { return &v.snapshot.Mesh }

// Self returns the router's own index in Mesh.
func (v View) Self() int { return v.snapshot.Self }

// Name returns the name of a router of Mesh.
func (v View) Name(router int) string { return v.snapshot.Name(router) }

// Home returns the home channel of a radio of Mesh.
func (v View) Home(router, radio int) spectrum.MHz {
	return v.snapshot.Records[router].Radios[radio].Home
}

// HomeWidth returns the width that the operator gave a radio of Mesh, as far as its record shows.
func (v View) HomeWidth(router, radio int) spectrum.MHz {
	return v.snapshot.Routers[router].Radios[radio].Home.Width
}

// Mbps returns the traffic that each end of a link of Mesh sends, as the ends have advertised it.
func (v View) Mbps(link int) (mbps [2]float64) {
	l := v.snapshot.Links[link]
	for side, u := range l.Ends {
		if own := v.snapshot.Records[u].Link(v.snapshot.Routers[l.Ends[1-side]].ID); own != nil && own.Up {
			mbps[side] = own.Mbps()
		}
	}
	return mbps
}

// Proposed returns Mesh under the plan that a router in observe mode would apply. It is nil if
// there is no such plan, or if the routers or links in view have changed since it was made.
func (v View) Proposed() *algo.Mesh {
	made := v.proposal
	if made == nil ||
		!slices.EqualFunc(made.Routers, v.snapshot.Routers, func(a, b algo.Router) bool { return a.ID == b.ID && len(a.Radios) == len(b.Radios) }) ||
		!slices.EqualFunc(made.Links, v.snapshot.Links, func(a, b algo.Link) bool { return a.Ends == b.Ends }) {
		return nil
	}
	return made.Apply(made.Plan)
}

// Speeds predicts what the downloads in view get on the home channels, and under the plan: the one on
// the air or, in observe mode, the proposed one. The two are equal if that plan moves no radio.
func (v View) Speeds() (home, planned speed.Speeds) {
	mesh := cmp.Or(v.Proposed(), v.Mesh())
	planned = speed.Predict(mesh).Speeds
	if !slices.ContainsFunc(mesh.Routers, func(router algo.Router) bool {
		return slices.ContainsFunc(router.Radios, func(r algo.Radio) bool { return r.Channel.Primary != 0 && r.Channel != r.Home })
	}) {
		return planned, planned
	}
	return speed.Predict(speed.AtHome(mesh)).Speeds, planned
}

// Explanation says why a radio is on its channel.
type Explanation struct {
	Radio       string          `json:"radio"`
	Channel     spectrum.Number `json:"channel"`
	HomeChannel spectrum.Number `json:"home_channel"`
	Manager     string          `json:"manager,omitempty"`
	Selected    spectrum.Number `json:"dfrca_channel,omitempty"` // the manager's choice, before refinement
	Pinned      string          `json:"pinned,omitempty"`
	// Subgraph holds the radios that links tie to this one, itself first.
	Subgraph []SubgraphRadio `json:"subgraph"`
	Options  []Option        `json:"options"`
	// Speeds is what the downloads in view get now, or zero if there are none.
	Speeds  speed.Speeds `json:"speeds"`
	Lessons []Lesson     `json:"lessons"`
}

// SubgraphRadio is a radio of any router.
type SubgraphRadio struct {
	Router string        `json:"router"`
	MAC    string        `json:"mac"`
	Pinned bool          `json:"pinned"`
	Band   spectrum.Band `json:"band"`
}

// Option is what moving a radio to another channel would do.
type Option struct {
	Channel  spectrum.Number `json:"channel"`
	Possible bool            `json:"possible"`         // false if a radio that must follow cannot
	Radios   int             `json:"radios,omitempty"` // how many would move
	Cost     float64         `json:"cost,omitempty"`   // the time of the region's downloads afterwards over that now, with the switches
	Speeds   speed.Speeds    `json:"speeds,omitzero"`  // of the downloads in view afterwards
}

// Explain explains each of the router's own radios. It takes as long as a small Job.
func (v View) Explain() []Explanation {
	s := v.snapshot.WithoutPin(wire.Observing).WithoutPin(wire.Held)
	explanations, now := slices.Clone(v.radios), speed.Predict(&s.Mesh).Speeds
	for k := range explanations {
		e := &explanations[k]
		e.Subgraph, e.Options, e.Speeds = subgraph(v.snapshot, algo.RadioIndex(k)), []Option{}, now
		for _, o := range s.Region(wire.RegionHops, 0).Options(s.Self, algo.RadioIndex(k)) {
			e.Options = append(e.Options, Option{o.Channel.Number(), o.Feasible, o.Radios, o.Cost, o.Speeds})
		}
	}
	return explanations
}

func subgraph(s *lsdb.Snapshot, k algo.RadioIndex) (radios []SubgraphRadio) {
	type place struct {
		router int
		radio  algo.RadioIndex
	}
	linksAt := s.LinksAt()
	found := []place{{s.Self, k}}
	for i := 0; i < len(found); i++ {
		here := found[i]
		r := s.Records[here.router].Radios[here.radio]
		radios = append(radios, SubgraphRadio{s.Name(here.router), r.MAC.String(), r.Pin != wire.Free, r.Primary.Band()})
		for _, e := range linksAt[here.router] {
			other := s.Links[e].Other(here.router)
			tie := func(ours, theirs algo.RadioIndex) {
				if next := (place{other, theirs}); ours == here.radio && int(theirs) < len(s.Records[other].Radios) && !slices.Contains(found, next) {
					found = append(found, next)
				}
			}
			// The two directions of a link may take different pairs.
			if out := s.Records[here.router].Link(s.Routers[other].ID); out != nil && out.Up {
				tie(out.Radio, out.Remote)
			}
			if in := s.Records[other].Link(s.Routers[here.router].ID); in != nil && in.Up && in.Load > 0 {
				tie(in.Remote, in.Radio)
			}
		}
	}
	return radios
}

// Prediction is the plan that a router in observe mode would apply to its region,
// if the other observers joined in.
type Prediction struct {
	Moves []Move `json:"moves"`
	// Contention is the airtime that a link shares with other traffic, averaged over the traffic in
	// view.
	ContentionNow     algo.Load `json:"contention_now"`
	ContentionPlanned algo.Load `json:"contention_planned"`
	Gain              float64   `json:"gain"` // ContentionNow divided by ContentionPlanned
}

func (m *Machine) prediction() *Prediction {
	made := m.planner.Prediction
	if made == nil || !m.config.Observe {
		return nil
	}
	p := &Prediction{Moves: []Move{}, ContentionNow: made.Before.Contention, ContentionPlanned: made.After.Contention, Gain: 1}
	if p.ContentionPlanned > 0 {
		p.Gain = float64(p.ContentionNow / p.ContentionPlanned)
	}
	for u, record := range made.Records {
		for k, r := range record.Radios {
			name := r.MAC.String()
			if u == made.Self {
				name = m.tuner.Radios[k].Name
			}
			if to := made.Plan.Channels[u][k]; to != r.Primary {
				p.Moves = append(p.Moves, Move{made.Name(u), name, r.Primary.Number(), to.Number(), to.Band()})
			}
		}
	}
	return p
}
