package paper

import "slices"

// subgraphs computes Ψ (A.2): the sets of radios that flows join, and that must
// therefore share a channel. A flow counts if either of its routers is inside.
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
// its band that have a radio within interference range of one of its own.
func (v *view) conflicts(subgraphs [][]radio) [][]int {
	graph := make([][]int, len(subgraphs))
	for a := range subgraphs {
		for b := range a {
			if v.sameBand(subgraphs[a][0], subgraphs[b][0]) && v.inRange(subgraphs[a], subgraphs[b]) {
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

func (v *view) inRange(some, others []radio) bool {
	for _, a := range some {
		for _, b := range others {
			if v.apart(a, b) <= v.Model.InterferenceRange {
				return true
			}
		}
	}
	return false
}

// colour groups subgraphs into colour classes, Ψ_c, greedily and with the most
// conflicts first. The subgraphs of a class do not conflict and can use the same
// channels. One that can use none joins no class.
func (v *view) colour(subgraphs [][]radio) [][]radio {
	graph := v.conflicts(subgraphs)
	var order []int
	for s, subgraph := range subgraphs {
		if len(v.allowed[subgraph[0]]) > 0 {
			order = append(order, s)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return len(graph[b]) - len(graph[a]) })

	var classes [][]radio
	colourOf := slices.Repeat([]int{-1}, len(subgraphs))
	for _, s := range order {
		fits := func(c int) bool {
			return slices.Equal(v.allowed[classes[c][0]], v.allowed[subgraphs[s][0]]) &&
				!slices.ContainsFunc(graph[s], func(rival int) bool { return colourOf[rival] == c })
		}
		c := 0
		for c < len(classes) && !fits(c) {
			c++
		}
		if c == len(classes) {
			classes = append(classes, nil)
		}
		colourOf[s], classes[c] = c, append(classes[c], subgraphs[s]...)
	}
	return classes
}
