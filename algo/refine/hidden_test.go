package refine

import (
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// In a line of four, router 2 is hidden from router 0, but its frames reach router 1.
func TestHiddenSenderCostsMostAndTheNextChannelIsNoEscape(t *testing.T) {
	mesh := &algo.Mesh{Model: algo.DefaultModel()}
	for u := range 4 {
		mesh.Routers = append(mesh.Routers, algo.Router{Radios: []algo.Radio{{Channel: spectrum.Fit(2412, 20)}}})
		if u > 0 {
			mesh.Links = append(mesh.Links, algo.Link{
				Ends: [2]int{u - 1, u}, Up: true, Load: [2]algo.Load{0.1, 0}, Signal: -72, Measured: &algo.Measurements{Paths: []algo.Path{{Loss: 92}}},
			})
		}
	}
	p := newPropagation(mesh, []float64{0, 1, 1, clash, spectrum.Overlap(spectrum.Fit(2412, 20), spectrum.Fit(2417, 20))})
	heard, hidden := p.weights(&mesh.Links[0], &mesh.Links[1]), p.weights(&mesh.Links[0], &mesh.Links[2])
	if hidden[sameLevel] < 1.5*heard[sameLevel] || hidden[clashLevel+1] <= hidden[sameLevel] || hidden[clashLevel] <= hidden[sameHighLevel] {
		t.Errorf("by degree of overlap, a rival that is heard weighs %v, and a hidden one %v", heard, hidden)
	}
}
