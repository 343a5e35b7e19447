package simulator

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator/internal/world"
)

// Fixed returns the plan that operators configure by hand: one channel for each
// radio across the mesh, spread over its band, with each link on its fastest pair.
// It keeps off the channels that need radar detection, if it can.
func Fixed(m *meshmap.Map) *meshmap.Map {
	plan, radar := *m, m.Rules().Radar
	plan.Nodes = slices.Clone(m.Nodes)
	for u, node := range m.Nodes {
		channels := make([]spectrum.Number, len(node.Radios))
		earlier := map[spectrum.Band]int{}
		plan.Nodes[u].Widths = slices.Clone(node.Widths)
		for k, band := range node.Radios {
			list := slices.DeleteFunc(slices.Clone(m.Channels[band]), func(n spectrum.Number) bool { return slices.Contains(radar, band.Frequency(n)) })
			if len(list) == 0 {
				list = m.Channels[band]
			}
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

// Baseline returns the plan that gains are measured against: the map's channels, with each link on its
// fastest pair. It ignores the pairs that routing has chosen, because those are unknown once the radios
// have moved. Where pairs are equally fast, a download's hops take turns among them. But a map that
// describes its air puts all such links on the last pair.
func Baseline(m *meshmap.Map) *meshmap.Map {
	plan := withFirstPairs(m)
	if m.Air != nil {
		for e, l := range world.New(plan, world.Options{}).Links {
			plan.Links[e].Radios = l.Fastest()
		}
		return plan
	}
	for e, l := range speed.AtHome(meshOf(plan)).Links[:len(plan.Links)] {
		if l.Up {
			plan.Links[e].Radios = &[2]int{int(l.Radios[0]), int(l.Radios[1])}
		}
	}
	return plan
}

// withFirstPairs returns a copy of a plan with each link on its first pair, if it has one.
func withFirstPairs(m *meshmap.Map) *meshmap.Map {
	plan := *m
	plan.Links = slices.Clone(m.Links)
	for e, l := range plan.Links {
		plan.Links[e].Radios = nil
		if pairs := pairsOf(m, l); len(pairs) > 0 {
			plan.Links[e].Radios = &pairs[0]
		}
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

// Balance returns a plan with the same channels, in which the links are spread over their radio pairs
// so that downloads are fastest. A link with no pair has no Radios.
func Balance(m *meshmap.Map) *meshmap.Map {
	plan := withFirstPairs(m)
	mesh := meshOf(plan)
	model := speed.New(mesh, 1)
	for again := true; again; {
		again = false
		for f, e := range model.Links() {
			for _, pair := range pairsOf(m, m.Links[e]) {
				l, before := mesh.Links[e], model.Score()
				l.Radios = [2]algo.RadioIndex{algo.RadioIndex(pair[0]), algo.RadioIndex(pair[1])}
				model.Set(f, model.Tuning(f, l.Radios, mesh.Channel(l)))
				if model.Score() > before+1e-6 {
					model.Keep()
					plan.Links[e].Radios, again = &pair, true
				}
				model.Revert()
			}
		}
	}
	return plan
}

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
