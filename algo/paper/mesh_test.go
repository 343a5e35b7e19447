package paper

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

var (
	band2G = channels(1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)
	band5G = channels(36, 40, 44, 48, 149, 153, 157, 161, 165)
)

func channels(numbers ...spectrum.Number) []spectrum.MHz {
	list := make([]spectrum.MHz, len(numbers))
	for i, n := range numbers {
		list[i] = n.Frequency()
	}
	return list
}

// free returns a radio on the first of its allowed channels.
func free(allowed []spectrum.MHz) algo.Radio {
	return algo.Radio{Channel: spectrum.Fit(allowed[0], 20), Allowed: allowed}
}

func pinned(n spectrum.Number) algo.Radio {
	return algo.Radio{Channel: spectrum.Fit(n.Frequency(), 20), Allowed: band2G, Pinned: true}
}

// line returns n routers 40 m apart, each with two 2.4 GHz radios. Link u joins
// radio u%2 of routers u and u+1, so that each link is a subgraph of its own:
// radios {0, 2}, {3, 5}, {4, 6}, {7, 9} and so on.
func line(n int) *algo.Mesh {
	mesh := &algo.Mesh{Model: algo.DefaultModel()}
	for u := range n {
		mesh.Routers = append(mesh.Routers, algo.Router{
			ID: algo.NodeID(u), Position: &algo.Point{X: 40 * float64(u)}, Radios: []algo.Radio{free(band2G), free(band2G)},
		})
		if k := algo.RadioIndex(u % 2); u+1 < n {
			mesh.Links = append(mesh.Links, algo.Link{Ends: [2]int{u, u + 1}, Up: true, Radios: [2]algo.RadioIndex{k, k}})
		}
	}
	return mesh
}

// star returns a hub, router 0, with one link of each load, all on radio 0.
func star(loads ...algo.Load) *algo.Mesh {
	mesh := line(len(loads) + 1)
	for e, load := range loads {
		mesh.Links[e] = algo.Link{Ends: [2]int{0, e + 1}, Up: true, Load: [2]algo.Load{load, 0}}
	}
	return mesh
}

// field returns routers near the points of a lattice, linked within 50 m.
func field(rng *rand.Rand, columns, rows int, spacing float64, radios func() []algo.Radio) *algo.Mesh {
	mesh := &algo.Mesh{Model: algo.DefaultModel()}
	for u := range columns * rows {
		at := algo.Point{X: spacing * (float64(u%columns) + rng.Float64()/2), Y: spacing * (float64(u/columns) + rng.Float64()/2)}
		mesh.Routers = append(mesh.Routers, algo.Router{ID: algo.NodeID(u), Position: &at, Radios: radios()})
		for v, other := range mesh.Routers[:u] {
			if d := math.Hypot(at.X-other.Position.X, at.Y-other.Position.Y); d <= 50 {
				mesh.Links = append(mesh.Links, algo.Link{
					Ends: [2]int{v, u}, Up: true, Signal: mesh.Model.Signal(d),
					Load:   [2]algo.Load{algo.Load(rng.IntN(4)) / 8, algo.Load(rng.IntN(2)) / 32},
					Radios: [2]algo.RadioIndex{algo.RadioIndex(rng.IntN(len(other.Radios))), algo.RadioIndex(rng.IntN(len(mesh.Routers[u].Radios)))},
				})
			}
		}
	}
	return mesh
}

// anyMesh draws a mesh with plain radios, or with a mix of every kind.
func anyMesh(t *rapid.T) *algo.Mesh {
	rng := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	kinds := []algo.Radio{
		free(band2G), free(band5G), free(band2G), free(band5G[:4]), free(channels(1, 6, 11, 13)), pinned(1), pinned(6), {Allowed: band2G},
	}
	kinds = kinds[:rapid.IntRange(1, len(kinds)).Draw(t, "kinds")]
	mesh := field(rng, rapid.IntRange(1, 16).Draw(t, "columns"), rapid.IntRange(1, 3).Draw(t, "rows"), 38, func() []algo.Radio {
		radios := make([]algo.Radio, 1+rng.IntN(3))
		for k := range radios {
			radios[k] = kinds[rng.IntN(len(kinds))]
		}
		return radios
	})
	idle := float64(rapid.IntRange(0, 4).Draw(t, "idle")) / 4
	for e := range mesh.Links {
		mesh.Links[e].Up = rng.IntN(10) > 0
		if rng.Float64() < idle {
			mesh.Links[e].Load = [2]algo.Load{}
		}
	}
	for u, router := range mesh.Routers {
		mesh.Routers[u].KeepAll = rng.IntN(12) == 0
		if r := &router.Radios[0]; rng.IntN(4) == 0 {
			r.Foreign = []algo.Busy{{Frequency: r.Channel.Primary, Load: algo.Load(rng.Float64())}}
		}
	}
	return mesh
}

func coupled(mesh *algo.Mesh) *view {
	copied := *mesh
	copied.Links = slices.Clone(mesh.Links)
	applyCoupling(&copied)
	return newView(&copied)
}

// sorted puts sets of radios into one order.
func sorted(sets [][]radio) [][]radio {
	var out [][]radio
	for _, set := range sets {
		out = append(out, slices.Sorted(slices.Values(set)))
	}
	slices.SortFunc(out, slices.Compare)
	return out
}

func same[T any](t rapid.TB, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmp.AllowUnexported(class{}, delegation{}, holder{})); diff != "" {
		t.Errorf("-want +got:\n%s", diff)
	}
}

func BenchmarkSelect(b *testing.B) {
	for _, positions := range []string{"positions", "signals"} {
		b.Run(positions, func(b *testing.B) {
			mesh := field(rand.New(rand.NewPCG(1, 0)), 11, 11, 32, func() []algo.Radio { return []algo.Radio{free(band2G), free(band5G)} })
			for u := range mesh.Routers {
				if positions == "signals" {
					mesh.Routers[u].Position = nil
				}
			}
			for b.Loop() {
				Select(mesh, len(mesh.Routers)/2, 2, 1)
			}
		})
	}
}
