package paper

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// radio numbers the radios of a view, in order of router id and then of index.
type radio int

// view is a mesh whose links have been coupled, and whose spare links are down. It is
// indexed for A.2 to A.12.
type view struct {
	*algo.Mesh
	distance   [][]float64      // between routers
	neighbours [][]int          // by router: the routers that it has a link with
	first      []radio          // by router: its radio 0
	owner      []int            // by radio: its router
	peers      [][]radio        // by radio: the far end of each of its links
	flows      []int            // by radio: how many of those are flows
	load       []algo.Load      // by radio: their sum
	allowed    [][]spectrum.MHz // by radio: the channels that its whole subgraph can use
}

func newView(mesh *algo.Mesh) *view {
	v := &view{Mesh: mesh, distance: mesh.Distances(), neighbours: neighbours(mesh)}
	for u, router := range mesh.Routers {
		v.first = append(v.first, radio(len(v.owner)))
		for range router.Radios {
			v.owner = append(v.owner, u)
		}
	}
	v.peers = adjacency(len(v.owner), mesh, func(l *algo.Link, end int) radio { return v.radio(l.Ends[end], l.Radios[end]) })
	v.flows, v.load = make([]int, len(v.owner)), make([]algo.Load, len(v.owner))
	for e, load := range flowLoads(mesh) {
		for end, u := range mesh.Links[e].Ends {
			if r := v.radio(u, mesh.Links[e].Radios[end]); load > 0 {
				v.flows[r]++
				v.load[r] += load
			}
		}
	}
	v.allowed = make([][]spectrum.MHz, len(v.owner))
	for _, subgraph := range v.subgraphs(slices.Repeat([]bool{true}, len(mesh.Routers))) {
		common := v.usable(subgraph[0])
		for _, r := range subgraph[1:] {
			common = intersection(common, v.usable(r))
		}
		for _, r := range subgraph {
			v.allowed[r] = common
		}
	}
	return v
}

func (v *view) radio(router int, index algo.RadioIndex) radio { return v.first[router] + radio(index) }

func (v *view) id(r radio) algo.RadioID {
	return algo.RadioID{Node: v.Routers[v.owner[r]].ID, Index: algo.RadioIndex(r - v.first[v.owner[r]])}
}

func (v *view) usable(r radio) []spectrum.MHz {
	return usable(&v.Routers[v.owner[r]].Radios[v.id(r).Index])
}

// apart returns the distance between two radios.
func (v *view) apart(a, b radio) float64 { return v.distance[v.owner[a]][v.owner[b]] }

// adjacency lists the neighbours of each of n vertices, in a graph with an edge
// for each link that is up. The lists share one allocation.
func adjacency[V ~int](n int, mesh *algo.Mesh, vertex func(l *algo.Link, end int) V) [][]V {
	edges := make([][2]V, 0, len(mesh.Links))
	degree := make([]int, n)
	for e := range mesh.Links {
		if l := &mesh.Links[e]; isUp(mesh, l) {
			a, b := vertex(l, 0), vertex(l, 1)
			edges = append(edges, [2]V{a, b})
			degree[a]++
			degree[b]++
		}
	}
	lists, free := make([][]V, n), make([]V, 2*len(edges))
	for i, d := range degree {
		lists[i], free = free[:0:d], free[d:]
	}
	for _, edge := range edges {
		a, b := edge[0], edge[1]
		lists[a], lists[b] = append(lists[a], b), append(lists[b], a)
	}
	return lists
}

func neighbours(mesh *algo.Mesh) [][]int {
	return adjacency(len(mesh.Routers), mesh, func(l *algo.Link, end int) int { return l.Ends[end] })
}

// within marks H_k: the routers at most k hops from centre, itself included.
func within(neighbours [][]int, centre, k int) []bool {
	inside := make([]bool, len(neighbours))
	inside[centre] = true
	reached := append(make([]int, 0, len(neighbours)), centre)
	for next := 0; k > 0; k-- {
		for rim := len(reached); next < rim; next++ {
			for _, u := range neighbours[reached[next]] {
				if !inside[u] {
					inside[u], reached = true, append(reached, u)
				}
			}
		}
	}
	return inside
}

// around returns the part of a mesh within some hops of centre, with links of
// its own, and centre's index in it.
func around(mesh *algo.Mesh, centre, hops int) (*algo.Mesh, int) {
	inside := within(neighbours(mesh), centre, hops)
	part := &algo.Mesh{
		Model:   mesh.Model,
		Routers: make([]algo.Router, 0, len(mesh.Routers)),
		Links:   make([]algo.Link, 0, len(mesh.Links)),
	}
	index := make([]int, len(mesh.Routers))
	for u, router := range mesh.Routers {
		if inside[u] {
			index[u], part.Routers = len(part.Routers), append(part.Routers, router)
		}
	}
	for _, l := range mesh.Links {
		if inside[l.Ends[0]] && inside[l.Ends[1]] {
			l.Ends = [2]int{index[l.Ends[0]], index[l.Ends[1]]}
			part.Links = append(part.Links, l)
		}
	}
	return part, index[centre]
}
