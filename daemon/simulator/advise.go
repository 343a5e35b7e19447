package simulator

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/refine"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
)

// A whole simulation for each possible purchase would take hours. So a cable is priced by the model, on the
// simulated plan. A radio is priced by the daemon's search around its router, against the same search without it.

const (
	linksTried    = 24  // those that hold downloads up most
	adviceOfAKind = 3   // radios, and cables
	plansReach    = 4   // hops from a manager
	noticeable    = 1.1 // a gain in one download's speed
)

// Addition is what an operator could buy.
type Addition string

// The additions.
const (
	Radio Addition = "radio"
	Cable Addition = "cable"
)

// Advice is one purchase, and what it would do for its island with dfrcad running.
type Advice struct {
	Add      Addition      `json:"add"`
	Router   string        `json:"router"`
	RouterID string        `json:"router_id"`
	Band     spectrum.Band `json:"band,omitempty"` // of a radio
	To       string        `json:"to,omitempty"`   // the other end of a cable
	ToID     string        `json:"to_id,omitempty"`
	// SpeedsBefore is the island as it is today, and CapacityGain the busy speed over that.
	SpeedsBefore speed.Speeds `json:"speeds_before"`
	SpeedsAfter  speed.Speeds `json:"speeds_after"`
	CapacityGain float64      `json:"capacity_gain"`
	Helps        int          `json:"helps"` // the downloads that are a tenth faster than with dfrcad alone

	benefit float64 // the sum of the logarithms of those gains, over all downloads
}

// Advise returns the few radios and cables that would help most, the best first. progress may be nil.
func Advise(ctx context.Context, islands []Island, progress func(done, total int)) ([]Advice, error) {
	spots, seen := troubleSpots(islands), map[*meshmap.Node]bool{}
	var all []Advice
	for i, spot := range spots {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		all = append(all, spot.cable())
		for _, u := range spot.plan.Links[spot.Link].Ends {
			if router := &spot.plan.Nodes[u]; !seen[router] {
				seen[router], all = true, append(all, spot.radios(u)...)
			}
		}
		if progress != nil {
			progress(i+1, len(spots))
		}
	}
	return best(all), nil
}

// best keeps the first few of each kind, and one radio for a router.
func best(all []Advice) []Advice {
	slices.SortStableFunc(all, func(a, b Advice) int { return cmp.Compare(b.benefit, a.benefit) })
	chosen, counts := []Advice{}, map[Addition]int{}
	for _, a := range all {
		repeated := a.Add == Radio && slices.ContainsFunc(chosen, func(o Advice) bool { return o.Add == Radio && o.RouterID == a.RouterID })
		if a.Helps > 0 && a.benefit > math.Log(noticeable) && counts[a.Add] < adviceOfAKind && !repeated {
			chosen, counts[a.Add] = append(chosen, a), counts[a.Add]+1
		}
	}
	return chosen
}

// spot is a link on which downloads wait.
type spot struct {
	speed.Download
	island Island
	plan   *meshmap.Map // the island's, with its air worked out
}

func troubleSpots(islands []Island) (spots []spot) {
	for _, island := range islands {
		plan := *island.After
		plan.Air = plan.AssumedAir()
		for _, d := range speed.Predict(meshOf(&plan)).Downloads {
			spots = append(spots, spot{d, island, &plan})
		}
	}
	slices.SortStableFunc(spots, func(a, b spot) int { return cmp.Compare(b.Holdup, a.Holdup) })
	return spots[:min(len(spots), linksTried)]
}

func (s spot) cable() Advice {
	mesh := meshOf(s.plan)
	without := speed.Predict(mesh)
	mesh.Links[s.Link].Wired = true
	a, to := s.compare(Cable, mesh.Links[s.Link].Other(s.Router), without, speed.Predict(mesh)), s.plan.Nodes[s.Router]
	a.To, a.ToID = to.Title(), to.ID
	return a
}

// radios prices one more radio at a router, in each band that a neighbour has. In a bridge it would
// close a loop, or stay blocked.
func (s spot) radios(u int) (all []Advice) {
	if s.plan.Nodes[u].Setup.Bridge == meshmap.Yes {
		return nil
	}
	without := speed.Predict(replan(s.plan, u))
	for _, band := range []spectrum.Band{spectrum.Band2G, spectrum.Band5G, spectrum.Band6G} {
		plan := withRadio(s.plan, u, band)
		if plan == nil {
			continue
		}
		mesh, added := replan(plan, u), algo.RadioIndex(len(s.plan.Nodes[u].Radios))
		if radiosAtWork(mesh, u) > radiosAtWork(meshOf(s.plan), u) || carries(mesh, u, added) && !slices.Contains(s.plan.Nodes[u].Radios, band) {
			a := s.compare(Radio, u, without, speed.Predict(mesh))
			a.Band = band
			all = append(all, a)
		}
	}
	return all
}

func carries(mesh *algo.Mesh, u int, k algo.RadioIndex) bool {
	return slices.ContainsFunc(mesh.Links, func(l algo.Link) bool {
		side := slices.Index(l.Ends[:], u)
		return side >= 0 && l.Up && l.Total() > 0 && l.Radios[side] == k
	})
}

func radiosAtWork(mesh *algo.Mesh, u int) (n int) {
	for k := range mesh.Routers[u].Radios {
		if carries(mesh, u, algo.RadioIndex(k)) {
			n++
		}
	}
	return n
}

// compare scales the island's simulated speeds by what an addition changes.
func (s spot) compare(add Addition, u int, without, with speed.Prediction) Advice {
	alone, busy := with.Over(without.Speeds)
	a := Advice{
		Add: add, Router: s.plan.Nodes[u].Title(), RouterID: s.plan.Nodes[u].ID, SpeedsBefore: s.island.SpeedsBefore,
		SpeedsAfter: speed.Speeds{Alone: alone * s.island.SpeedsAfter.Alone, Busy: busy * s.island.SpeedsAfter.Busy},
		benefit:     float64(s.island.Routers-1) * math.Log(busy),
	}
	_, a.CapacityGain = a.SpeedsAfter.Over(a.SpeedsBefore)
	was := map[int]float64{}
	for _, d := range without.Downloads {
		was[d.Link] = d.Busy
	}
	for _, d := range with.Downloads {
		if was[d.Link] > 0 && d.Busy > noticeable*was[d.Link] {
			a.Helps++
		}
	}
	return a
}

// withRadio returns a plan in which a router has one more radio, tuned as a neighbour's is. It returns
// nil if no neighbour has that band.
func withRadio(m *meshmap.Map, u int, band spectrum.Band) *meshmap.Map {
	for _, v := range m.Neighbours()[u] {
		k := slices.Index(m.Nodes[v].Radios, band)
		if k < 0 || len(m.Nodes[u].Radios) == maxRadios {
			continue
		}
		plan, n, theirs := *m, m.Nodes[u], m.Nodes[v].Channel(k)
		if n.Widths == nil {
			n.Widths = slices.Repeat([]spectrum.MHz{20}, len(n.Radios))
		}
		n.Radios, n.Widths = append(slices.Clone(n.Radios), band), append(slices.Clone(n.Widths), theirs.Width)
		n.Channels = append(slices.Clone(n.Channels), theirs.Primary.Number())
		plan.Nodes = slices.Clone(m.Nodes)
		plan.Nodes[u] = n
		return &plan
	}
	return nil
}

// replan returns the mesh after a manager at some router has planned its region, within the limits that
// the daemon's rules set.
func replan(plan *meshmap.Map, manager int) *algo.Mesh {
	mesh, neighbours := meshOf(plan), plan.Neighbours()
	region := refine.Region{Mesh: mesh, Movable: make([]bool, len(plan.Nodes)), Slowdown: speed.DefaultSlowdown, Steered: true}
	region.Movable[manager] = true
	for range plansReach {
		for u, reached := range slices.Clone(region.Movable) {
			for _, v := range neighbours[u] {
				region.Movable[v] = region.Movable[v] || reached
			}
		}
	}
	for u, router := range world.New(plan, world.Options{}).Routers {
		for k, radio := range router.Radios {
			r := &mesh.Routers[u].Radios[k]
			r.Allowed, r.Spans = radio.Choices()
			r.Pinned = plan.Nodes[u].Setup.Bridge == meshmap.Yes
		}
	}
	return mesh.Apply(region.Improve(mesh.OnAir()).Plan)
}
