package refine

import (
	"math/rand/v2"
	"testing"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// dualBand has a radio on channels 1 and 36 that sends with 20 dBm.
func dualBand() algo.Router {
	return algo.Router{Radios: []algo.Radio{
		{Channel: spectrum.Fit(2412, 20), Allowed: []spectrum.MHz{2412, 2462}},
		{Channel: spectrum.Fit(5180, 20), Allowed: []spectrum.MHz{5180, 5220}},
	}}
}

// heard returns a link that works on 2.4 GHz, with the signal of its pair in each band.
func heard(u, v int, load algo.Load, low, high float64) algo.Link {
	return algo.Link{Ends: [2]int{u, v}, Up: true, Load: [2]algo.Load{load, 0}, Measured: &algo.Measurements{
		Paths: []algo.Path{{Loss: 20 - low}, {Radios: [2]algo.RadioIndex{1, 1}, Loss: 20 - high}},
	}}
}

func TestFlowTakesAThinPairOnlyIfThatIsSafe(t *testing.T) {
	for _, c := range []struct {
		name          string
		low, high     float64
		detour, apart bool // a third router joins the ends; their 5 GHz radios are on different channels
		want          bool
	}{
		{name: "a safe margin", low: -70, high: -82, want: true},
		{name: "a safe margin, not tried", low: -70, high: -82, apart: true, want: true},
		{name: "thin, and the only way", low: -70, high: -84},
		{name: "thin, with a detour", low: -70, high: -84, detour: true, want: true},
		{name: "thin, not tried", low: -70, high: -84, detour: true, apart: true},
		{name: "too weak", low: -70, high: -85, detour: true},
		{name: "about as strong as the best pair", low: -81, high: -84, want: true},
	} {
		t.Run(c.name, func(t *testing.T) {
			mesh := &algo.Mesh{Model: algo.DefaultModel(), Routers: []algo.Router{dualBand(), dualBand()}, Links: []algo.Link{heard(0, 1, 0.1, c.low, c.high)}}
			if c.apart {
				mesh.Routers[1].Radios[1].Channel = spectrum.Fit(5220, 20)
			}
			if c.detour {
				mesh.Routers = append(mesh.Routers, dualBand())
				mesh.Links = append(mesh.Links, heard(0, 2, 0, -70, -70), heard(1, 2, 0, -70, -70))
			}
			target := mesh.OnAir()
			target.Channels[0][0], target.Channels[1][1] = 2462, 5180
			if got := everywhere(mesh).Return(target).Links[0]; !got.Up || (got.Radios[0] == 1) != c.want {
				t.Errorf("the link is on %+v", got)
			}
		})
	}
}

func TestNoPlanLeavesAThinPairWithoutADetour(t *testing.T) {
	thinLinks := 0
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		mesh := &algo.Mesh{Model: algo.DefaultModel()}
		for v := range 7 {
			mesh.Routers = append(mesh.Routers, dualBand())
			for u := max(v-2, 0); u < v; u++ {
				if u == v-1 {
					mesh.Links = append(mesh.Links, heard(u, v, algo.Load(min(rng.IntN(4), 1))/10, -78, -84))
					if rng.IntN(4) == 0 { // routing has chosen the thin pair
						mesh.Links[len(mesh.Links)-1].Radios = [2]algo.RadioIndex{1, 1}
					}
				} else if rng.IntN(3) > 0 {
					mesh.Links = append(mesh.Links, heard(u, v, 0, -75, -80))
				}
			}
		}
		target := mesh.OnAir()
		for u, router := range mesh.Routers {
			for k, r := range router.Radios {
				target.Channels[u][k] = r.Allowed[rng.IntN(2)]
			}
		}
		region := everywhere(mesh)
		region.Seed = seed
		for _, result := range []Result{region.Return(target), region.Improve(target)} {
			after := mesh.Apply(result.Plan)
			up := newRelation(len(after.Routers))
			for _, l := range after.Links {
				if l.Up {
					up.flip(l.Ends[0], l.Ends[1])
				}
			}
			for _, l := range after.Links {
				if l.Ends[1]-l.Ends[0] > 1 || after.Routers[l.Ends[0]].Radios[0].Channel == after.Routers[l.Ends[1]].Radios[0].Channel {
					continue
				}
				if thinLinks++; !up.joins(l.Ends[0], l.Ends[1]) {
					t.Fatalf("seed %d: link %v has no detour", seed, l.Ends)
				}
			}
		}
	}
	if thinLinks < 20 {
		t.Errorf("only %d links lost their strong pair", thinLinks)
	}
}
