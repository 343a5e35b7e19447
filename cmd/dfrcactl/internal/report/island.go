package report

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/daemon/control"
	"github.com/dfrca/dfrca/daemon/meshmap"
	"github.com/dfrca/dfrca/daemon/simulator"
)

// island is a group of routers that wireless links join. Each is drawn by itself.
type island struct {
	Rank     int
	Name     string // of its router with most links
	Size     string
	Gain     string
	Maps     drawing
	Spectrum usage

	gain    float64
	routers int
}

// newIslands splits the two plans of a mesh into islands, the highest gain first.
// Of those whose gains read the same, the largest comes first.
func newIslands(before, after side) []island {
	groups := after.Islands()
	befores, afters := split(before.Map, groups), split(after.Map, groups)
	islands := make([]island, len(groups))
	for i, m := range afters {
		sides := []side{{before.name, befores[i]}, {after.name, m}}
		pens := newPens(sides)
		islands[i] = island{Name: hub(m).Title(), Size: size(m), Maps: draw(sides, pens), Spectrum: newUsage(sides, pens), routers: len(m.Nodes)}
		if len(groups) > 1 { // a single island has the headline's gain
			islands[i].gain = simulator.CapacityGain(befores[i], m)
			islands[i].Gain = control.DescribeGain(islands[i].gain)
		}
	}
	slices.SortStableFunc(islands, func(a, b island) int {
		if a.Gain == b.Gain {
			return b.routers - a.routers
		}
		return cmp.Compare(b.gain, a.gain)
	})
	for i := range islands {
		islands[i].Rank = i + 1
	}
	return islands
}

func size(m *meshmap.Map) string {
	return count(len(m.Nodes), "router", "routers") + " · " + count(len(m.Links), "link", "links")
}

// hub returns the router with most links.
func hub(m *meshmap.Map) (hub meshmap.Node) {
	most := -1
	for u, near := range m.Neighbours() {
		if len(near) > most {
			hub, most = m.Nodes[u], len(near)
		}
	}
	return hub
}

// split returns a map of each group of routers, with its links, routes and air.
func split(m *meshmap.Map, groups [][]int) []*meshmap.Map {
	parts := make([]*meshmap.Map, len(groups))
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
			if path.Ends[i] = end - len(m.Nodes) + len(part.Nodes); end < len(m.Nodes) {
				path.Ends[i] = index[end]
			}
		}
		part.Air.Paths = append(part.Air.Paths, path)
	}
	return parts
}
