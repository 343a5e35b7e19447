package refine

import (
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// The first radio can leave its channel only if the link takes the second, as its neighbour's is pinned.
func TestLinkTakesOnlyAPairThatHasBeenHeard(t *testing.T) {
	free := algo.Radio{Channel: spectrum.Fit(5180, 20), Allowed: []spectrum.MHz{5180, 5745}}
	pinned := algo.Radio{Channel: free.Channel, Pinned: true}
	for _, heard := range []bool{true, false} {
		measured := &algo.Measurements{Paths: []algo.Path{{Loss: 90}}}
		if heard {
			measured.Paths = append(measured.Paths, algo.Path{Radios: [2]algo.RadioIndex{1, 0}, Loss: 90})
		}
		mesh := &algo.Mesh{
			Model: algo.DefaultModel(), Routers: []algo.Router{{Radios: []algo.Radio{free, pinned}}, {Radios: []algo.Radio{pinned}}},
			Links: []algo.Link{{Ends: [2]int{0, 1}, Up: true, Load: [2]algo.Load{0.1, 0}, Measured: measured}},
		}
		if _, joined := (Region{Mesh: mesh, Movable: []bool{true, true}}).Join(0, []spectrum.MHz{5745}); (joined != 0) != heard {
			t.Errorf("with the second pair heard: %v, the radio moved to %d", heard, joined)
		}
	}
}

// One retune would take the flow to the neighbour's idle radio. But routing does not know that pair,
// so a second retune, which keeps the old one, does less harm.
func TestFlowKeepsThePairThatRoutingKnows(t *testing.T) {
	m := line(2, radioOn(band2G, 20), radioOn(band2G, 20))
	for u, idle := range []spectrum.MHz{2462, 2417} {
		radios := m.Routers[u].Radios
		radios[0].Foreign, radios[0].Moved = surveyed(2412, 0.6), true
		radios[1].Channel, radios[1].Moved = spectrum.Fit(idle, 20), true
	}
	for seed := range uint64(10) {
		r := everywhere(m)
		r.Steered, r.Seed = false, seed
		if got := r.Improve(algo.Plan{}); got.Channels[0][0] == 2412 || got.Links[0].Radios != m.Links[0].Radios {
			t.Errorf("seed %d: the plan is %v on pair %v, want the same pair on another channel", seed, got.Channels, got.Links[0].Radios)
		}
	}
}
