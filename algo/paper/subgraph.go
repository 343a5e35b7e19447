package paper

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// subgraphs computes Ψ (A.2): the sets of radios that links join, and that must
// therefore share a channel. A link counts if either of its routers is inside.
// The subgraphs come in the order of their first radios.
func (v *view) subgraphs(inside []bool) [][]radio {
	var found [][]radio
	seen := make([]bool, len(v.owner))
	members := make([]radio, 0, len(v.owner))
	for start := range radio(len(v.owner)) {
		if seen[start] || !inside[v.owner[start]] || len(v.peers[start]) == 0 {
			continue
		}
		seen[start] = true
		members = append(members[len(members):], start)
		for i := 0; i < len(members); i++ {
			r := members[i]
			for _, peer := range v.peers[r] {
				if !seen[peer] && (inside[v.owner[r]] || inside[v.owner[peer]]) {
					seen[peer], members = true, append(members, peer)
				}
			}
		}
		found = append(found, slices.Clip(members))
	}
	return found
}

// conflicts computes the conflict graph (A.3): for each subgraph, the others of
// its band that have a flow within interference range of one of its own.
func (v *view) conflicts(subgraphs [][]radio) [][]int {
	graph := make([][]int, len(subgraphs))
	for a := range subgraphs {
		for b := range a {
			if v.sameBand(subgraphs[a][0], subgraphs[b][0]) && v.contention(subgraphs[a], subgraphs[b]) > 0 {
				graph[a], graph[b] = append(graph[a], b), append(graph[b], a)
			}
		}
	}
	return graph
}

// sameBand is false for a subgraph that has no channel, and so no band.
func (v *view) sameBand(a, b radio) bool {
	return len(v.allowed[a]) > 0 && len(v.allowed[b]) > 0 && v.allowed[a][0].Band() == v.allowed[b][0].Band()
}

// contention sums the product of the loads of every two radios in interference range.
func (v *view) contention(some, others []radio) (sum algo.Load) {
	for _, a := range some {
		for _, b := range others {
			if v.apart(a, b) <= v.Model.InterferenceRange {
				sum += v.load[a] * v.load[b]
			}
		}
	}
	return sum
}

// colour groups subgraphs into colour classes, Ψ_c, greedily and with the heaviest
// first. The subgraphs of a class can use the same channels, and do not conflict unless
// that would take more classes than there are channels. One that can use no channel
// joins no class.
func (v *view) colour(subgraphs [][]radio) [][]radio {
	graph := v.conflicts(subgraphs)
	var order []int
	loads := make([]algo.Load, len(subgraphs))
	for s, subgraph := range subgraphs {
		if len(v.allowed[subgraph[0]]) > 0 {
			order = append(order, s)
		}
		for _, r := range subgraph {
			loads[s] += v.load[r]
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(loads[b], loads[a]) })

	var classes [][]radio
	colourOf := slices.Repeat([]int{-1}, len(subgraphs))
	for _, s := range order {
		allowed := v.allowed[subgraphs[s][0]]
		var candidates []int
		for c, radios := range classes {
			if slices.Equal(v.allowed[radios[0]], allowed) {
				candidates = append(candidates, c)
			}
		}
		free := slices.IndexFunc(candidates, func(c int) bool {
			return !slices.ContainsFunc(graph[s], func(rival int) bool { return colourOf[rival] == c })
		})
		switch {
		case free >= 0:
			colourOf[s] = candidates[free]
		case len(candidates) < len(allowed):
			colourOf[s], classes = len(classes), append(classes, nil)
		default:
			colourOf[s] = slices.MinFunc(candidates, func(a, b int) int {
				return cmp.Compare(v.contention(subgraphs[s], classes[a]), v.contention(subgraphs[s], classes[b]))
			})
		}
		classes[colourOf[s]] = append(classes[colourOf[s]], subgraphs[s]...)
	}
	return classes
}
