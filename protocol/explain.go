package protocol

import (
	"cmp"
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// View is the mesh as a router knew it at one moment. Any goroutine may use it.
type View struct {
	snapshot *snapshot
	radios   []Explanation // by index, with what only the router itself knows
}

// View returns what the router knows of the mesh.
func (m *Machine) View(now time.Duration) View {
	m.advance(now)
	v := View{snapshot: m.snapshot()}
	for _, r := range m.radios[:len(v.snapshot.records[v.snapshot.self].Radios)] {
		e := Explanation{Radio: r.Name, Channel: r.Channel.Primary.Number(), HomeChannel: r.home.Primary.Number()}
		if selected := r.announcements.selected; selected.Node != 0 {
			e.Manager, e.Selected = m.name(selected.Node), selected.Channel.Number()
		}
		_, e.Pinned = m.pin(r)
		v.radios = append(v.radios, e)
	}
	return v
}

// Mesh returns the routers and links in view. The caller must not change it.
func (v View) Mesh() *algo.Mesh { return &v.snapshot.Mesh }

// Self returns the router's own index in Mesh.
func (v View) Self() int { return v.snapshot.self }

// Name returns the name of a router of Mesh.
func (v View) Name(router int) string { return v.snapshot.name(router) }

// Home returns the home channel of a radio of Mesh.
func (v View) Home(router, radio int) spectrum.MHz {
	return v.snapshot.records[router].Radios[radio].Home
}

func (s *snapshot) name(u int) string { return cmp.Or(s.records[u].Name, s.Routers[u].ID.String()) }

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
}

// SubgraphRadio is a radio of any router.
type SubgraphRadio struct {
	Router string `json:"router"`
	MAC    string `json:"mac"`
	Pinned bool   `json:"pinned"`
}

// Option is what moving a radio to another channel would do.
type Option struct {
	Channel  spectrum.Number `json:"channel"`
	Possible bool            `json:"possible"`         // false if a radio that must follow cannot
	Radios   int             `json:"radios,omitempty"` // how many would move
	Cost     float64         `json:"cost,omitempty"`   // the region's cost afterwards, over its cost now
}

// Explain explains each of the router's own radios. It takes as long as a small Job.
func (v View) Explain() []Explanation {
	s := v.snapshot.lifting(wire.Observing).lifting(wire.Held)
	explanations := slices.Clone(v.radios)
	for k := range explanations {
		e := &explanations[k]
		e.Subgraph, e.Options = v.snapshot.subgraph(algo.RadioIndex(k)), []Option{}
		for _, o := range s.region(0).Options(s.self, algo.RadioIndex(k)) {
			e.Options = append(e.Options, Option{o.Channel.Number(), o.Feasible, o.Radios, o.Cost})
		}
	}
	return explanations
}

func (s *snapshot) subgraph(k algo.RadioIndex) (radios []SubgraphRadio) {
	type place struct {
		router int
		radio  algo.RadioIndex
	}
	linksAt := s.LinksAt()
	found := []place{{s.self, k}}
	for i := 0; i < len(found); i++ {
		here := found[i]
		r := s.records[here.router].Radios[here.radio]
		radios = append(radios, SubgraphRadio{s.name(here.router), macOf(r.MAC).String(), r.Pin != wire.Free})
		for _, e := range linksAt[here.router] {
			l := s.Links[e]
			side := slices.Index(l.Ends[:], here.router)
			if next := (place{l.Ends[1-side], l.Radios[1-side]}); l.Up && l.Radios[side] == here.radio && !slices.Contains(found, next) {
				found = append(found, next)
			}
		}
	}
	return radios
}

// Prediction is the plan that a router in observe mode would apply to its region,
// if the other observers joined in.
type Prediction struct {
	Moves []Move `json:"moves"`
	// Contention is the airtime that the average bit in view shares.
	ContentionNow     algo.Load `json:"contention_now"`
	ContentionPlanned algo.Load `json:"contention_planned"`
	Gain              float64   `json:"gain"` // the one over the other
}

func (s *snapshot) predict(strategy Strategy, steered bool, seed uint64, radioNames []string) *Prediction {
	free := s.lifting(wire.Observing)
	region := free.region(seed)
	region.KeepAll, region.Steered = nil, steered
	p := &Prediction{Moves: []Move{}, ContentionNow: s.Contention(), Gain: 1}
	p.ContentionPlanned = p.ContentionNow
	result := free.plan(strategy, region)
	if result.Gain < minGain {
		return p
	}
	if p.ContentionPlanned = s.Apply(result.Plan).Contention(); p.ContentionPlanned > 0 {
		p.Gain = float64(p.ContentionNow / p.ContentionPlanned)
	}
	for u, record := range s.records {
		for k, r := range record.Radios {
			name := macOf(r.MAC).String()
			if u == s.self {
				name = radioNames[k]
			}
			if to := result.Channels[u][k]; to != r.Primary {
				p.Moves = append(p.Moves, Move{s.name(u), name, r.Primary.Number(), to.Number()})
			}
		}
	}
	return p
}
