package refine

import (
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// spareLine is a dual-band line of four, on which only the last link needs to move. The first link's flow is on
// 5 GHz. Its spare pair is on the channel of the second link's flow.
func spareLine(seed uint64) Region {
	m := line(4, radioOn(band2G, 20), radioOn(band5G, 20))
	m.Links[0].Radios, m.Links[2].Radios = [2]algo.RadioIndex{1, 1}, [2]algo.RadioIndex{1, 1}
	r := everywhere(m)
	r.Steered, r.Seed = false, seed
	for k := range 2 {
		m.Routers[1].Radios[k].Pinned = true
	}
	return r
}

func keepsSpare(p algo.Plan) bool { return p.Channels[0][0] == p.Channels[1][0] }

func TestPlanLeavesNoSparePairThatWouldSpoilIt(t *testing.T) {
	for seed := range uint64(10) {
		r := spareLine(seed)
		got := r.Improve(algo.Plan{})
		if checkSafe(t, r, got.Plan); got.Gain < 0.2 || keepsSpare(got.Plan) || got.Links[0].Radios != r.Mesh.Links[0].Radios {
			t.Errorf("seed %d: the plan is %v with a gain of %v, want the first link on 5 GHz alone", seed, got.Channels, got.Gain)
		}
	}
}

func TestSparePairStays(t *testing.T) {
	for name, change := range map[string]func(*Region){
		"under steering":              func(r *Region) { r.Steered = true },
		"if the stack holds the flow": func(r *Region) { r.Mesh.Links[0].Kept = algo.PairOf(1, 1) },
		"if it would do little harm":  func(r *Region) { r.Mesh.Links[1].Load = [2]algo.Load{} },
		"if an idle link runs over its radio": func(r *Region) {
			m := r.Mesh
			m.Routers = append(m.Routers, algo.Router{ID: 5, Position: &algo.Point{X: 20, Y: 20}, Radios: []algo.Radio{radioOn(band2G, 20)}})
			m.Links = append(m.Links, algo.Link{Ends: [2]int{0, 4}, Up: true}, algo.Link{Ends: [2]int{1, 4}, Up: true})
			r.Movable = append(r.Movable, true)
		},
	} {
		r := spareLine(1)
		change(&r)
		if got := r.Improve(algo.Plan{}); !keepsSpare(got.Plan) {
			t.Errorf("%s: the plan is %v, want the first link to keep both pairs", name, got.Channels)
		}
	}
}

func TestSparePairAloneIsNotWorthAPlan(t *testing.T) {
	r := spareLine(1)
	for _, router := range r.Mesh.Routers[2:] {
		router.Radios[1].Channel = spectrum.Fit(5805, 20)
	}
	if got := r.Improve(algo.Plan{}); got.Gain > 0 {
		t.Errorf("the plan %v claims a gain of %v, though each flow has a channel to itself", got.Channels, got.Gain)
	}
}
