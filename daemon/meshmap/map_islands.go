package meshmap

import "slices"

// Islands returns the groups of nodes that links join, in the order of their
// first nodes.
func (m *Map) Islands() [][]int {
	neighbours := m.Neighbours()
	seen := make([]bool, len(m.Nodes))
	var islands [][]int
	for start := range m.Nodes {
		if seen[start] {
			continue
		}
		seen[start] = true
		island := []int{start}
		for i := 0; i < len(island); i++ {
			for _, v := range neighbours[island[i]] {
				if !seen[v] {
					seen[v] = true
					island = append(island, v)
				}
			}
		}
		islands = append(islands, island)
	}
	return islands
}

// Split returns a map of each of the Islands, with its links, routes and air.
func (m *Map) Split() []*Map {
	groups := m.Islands()
	parts := make([]*Map, len(groups))
	group, index := make([]int, len(m.Nodes)), make([]int, len(m.Nodes))
	for g, members := range groups {
		part := *m
		part.Nodes, part.Links, part.Routes = nil, nil, nil
		for i, u := range slices.Sorted(slices.Values(members)) {
			group[u], index[u], part.Nodes = g, i, append(part.Nodes, m.Nodes[u])
		}
		if m.Air != nil {
			air := *m.Air
			air.Paths, part.Air = nil, &air
		}
		parts[g] = &part
	}
	for _, l := range m.Links {
		part := parts[group[l.Ends[0]]]
		l.Ends = [2]int{index[l.Ends[0]], index[l.Ends[1]]}
		part.Links = append(part.Links, l)
	}
	for _, route := range m.Routes {
		part := parts[group[route.Path[0]]]
		route.Path = slices.Clone(route.Path)
		for hop, u := range route.Path {
			route.Path[hop] = index[u]
		}
		part.Routes = append(part.Routes, route)
	}
	if m.Air == nil {
		return parts
	}
	// The ends of a path count through the routers, and then through the foreign networks.
	for _, path := range m.Air.Paths {
		low, high := min(path.Ends[0], path.Ends[1]), max(path.Ends[0], path.Ends[1])
		if low >= len(m.Nodes) || high < len(m.Nodes) && group[low] != group[high] {
			continue
		}
		part := parts[group[low]]
		for i, end := range path.Ends {
			path.Ends[i] = end - len(m.Nodes) + len(part.Nodes)
			if end < len(m.Nodes) {
				path.Ends[i] = index[end]
			}
		}
		part.Air.Paths = append(part.Air.Paths, path)
	}
	return parts
}
