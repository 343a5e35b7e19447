package sim

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/daemon/sim/internal/world"
	"github.com/dfrca/dfrca/daemon/sim/meshmap"
)

// Fixed returns the plan that operators configure by hand: one channel for each
// radio across the mesh, spread over its band, with the links well balanced.
// In uneven air each link takes its fastest pair instead, as a routing daemon would have it.
func Fixed(m *meshmap.Map) *meshmap.Map {
	plan := *m
	plan.Nodes = slices.Clone(m.Nodes)
	for u, node := range m.Nodes {
		channels := make([]spectrum.Number, len(node.Radios))
		earlier := map[spectrum.Band]int{}
		plan.Nodes[u].Widths = slices.Clone(node.Widths)
		for k, band := range node.Radios {
			list := m.Channels[band]
			if k < len(node.Widths) {
				list, plan.Nodes[u].Widths[k] = fitting(band, list, node.Widths[k])
			}
			spread := [...]int{0, len(list) - 1, len(list) / 2, len(list) / 4, 3 * len(list) / 4}
			channels[k] = list[spread[earlier[band]%len(spread)]]
			earlier[band]++
		}
		plan.Nodes[u].Channels = channels
	}
	return Baseline(&plan)
}

// start returns the plan that a simulation begins with. A link keeps the pair that the map gives it.
func start(m *meshmap.Map) *meshmap.Map {
	if slices.ContainsFunc(m.Nodes, func(n meshmap.Node) bool { return len(n.Channels) != len(n.Radios) || slices.Contains(n.Channels, 0) }) {
		return Fixed(m)
	}
	plan := Baseline(m)
	for e, l := range m.Links {
		if l.Radios != nil && slices.Contains(pairsOf(m, l), *l.Radios) {
			plan.Links[e].Radios = l.Radios
		}
	}
	return plan
}

// Baseline returns the plan that gains are measured against: the map's channels, with the links
// coupled as in Fixed. It ignores the pairs that routing has chosen, because those are unknown
// once the radios have moved.
func Baseline(m *meshmap.Map) *meshmap.Map {
	if m.Air == nil {
		return Balance(m)
	}
	plan := *m
	plan.Links = slices.Clone(m.Links)
	for e, l := range world.New(&plan, world.Options{}).Links {
		plan.Links[e].Radios = l.Fastest()
	}
	return &plan
}

// fitting returns the channels on which a wide radio occupies only listed ones. If there
// are none, it narrows the radio.
func fitting(band spectrum.Band, list []spectrum.Number, width spectrum.MHz) ([]spectrum.Number, spectrum.MHz) {
	var listed []spectrum.MHz
	for _, n := range list {
		listed = append(listed, band.Frequency(n))
	}
	for ; width > 20; width = max(width/2, 20) {
		if fit := slices.DeleteFunc(slices.Clone(list), func(n spectrum.Number) bool { return !spectrum.Fit(band.Frequency(n), width).Within(listed) }); len(fit) > 0 {
			return fit, width
		}
	}
	return list, width
}

// Balance returns a plan with the same channels, in which each link has the radio
// pair that shares the air with least traffic. A link with no pair has no Radios.
func Balance(m *meshmap.Map) *meshmap.Map {
	plan := *m
	plan.Links = slices.Clone(m.Links)
	var loaded []int
	for e, l := range plan.Links {
		plan.Links[e].Radios = nil
		if pairs := pairsOf(m, l); len(pairs) > 0 {
			plan.Links[e].Radios = &pairs[0]
			if l.Total() > 0 {
				loaded = append(loaded, e)
			}
		}
	}
	slices.SortStableFunc(loaded, func(a, b int) int { return cmp.Compare(m.Links[b].Total(), m.Links[a].Total()) })
	mesh := meshOf(&plan)
	d := mesh.Distances()
	rivals := func(e int, c spectrum.Channel, among []int) (sum algo.Load) {
		for _, f := range among {
			gap := algo.Gap(d, mesh.Links[e], mesh.Links[f])
			if f != e && gap <= m.Model.InterferenceRange && gap <= m.Model.Reach(spectrum.Overlap(c, mesh.Channel(mesh.Links[f]))) {
				sum += mesh.Links[f].Total()
			}
		}
		return sum
	}
	for pass := range balancePasses {
		for i, e := range loaded {
			among := loaded
			if pass == 0 {
				among = loaded[:i]
			}
			source := m.Nodes[m.Links[e].Ends[0]]
			best := slices.MinFunc(pairsOf(m, m.Links[e]), func(a, b [2]int) int {
				return cmp.Compare(rivals(e, source.Channel(a[0]), among), rivals(e, source.Channel(b[0]), among))
			})
			plan.Links[e].Radios = &best
			mesh.Links[e].Radios = [2]algo.RadioIndex{algo.RadioIndex(best[0]), algo.RadioIndex(best[1])}
		}
	}
	return &plan
}

const balancePasses = 4

// pairsOf lists the pairs of radios that share a channel across a link.
func pairsOf(m *meshmap.Map, l meshmap.Link) (pairs [][2]int) {
	a, b := m.Nodes[l.Ends[0]], m.Nodes[l.Ends[1]]
	for i := range a.Radios {
		for j := range b.Radios {
			if f := a.Channel(i).Primary; f != 0 && f == b.Channel(j).Primary {
				pairs = append(pairs, [2]int{i, j})
			}
		}
	}
	return pairs
}

// Contention returns the Mbit/s that the average bit of a plan shares the air with.
func Contention(plan *meshmap.Map) float64 { return float64(meshOf(plan).Contention()) }

// meshOf gives a plan in the model's terms, with loads in Mbit/s.
func meshOf(plan *meshmap.Map) *algo.Mesh {
	mesh := &algo.Mesh{Model: plan.Model}
	for _, node := range plan.Nodes {
		router := algo.Router{Position: node.Position}
		for k := range node.Radios {
			router.Radios = append(router.Radios, algo.Radio{Channel: node.Channel(k)})
		}
		mesh.Routers = append(mesh.Routers, router)
	}
	for _, l := range plan.Links {
		link := algo.Link{Ends: l.Ends, Up: l.Radios != nil, Load: [2]algo.Load{algo.Load(l.Mbps[0]), algo.Load(l.Mbps[1])}, Signal: l.Signal}
		if link.Up {
			link.Radios = [2]algo.RadioIndex{algo.RadioIndex(l.Radios[0]), algo.RadioIndex(l.Radios[1])}
		}
		mesh.Links = append(mesh.Links, link)
	}
	return mesh
}
