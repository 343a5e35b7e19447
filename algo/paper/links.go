package paper

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// A link that is up is one of three kinds. A flow has a load. A standby link is idle,
// but its ends must keep a shared channel. A spare link is idle and has a detour, so
// the algorithms leave it out: each link that they keep ties two radios together.

// isUp reports whether a link is up, on radios that its routers have.
func isUp(mesh *algo.Mesh, l *algo.Link) bool {
	return l.Up && int(l.Radios[0]) < len(mesh.Routers[l.Ends[0]].Radios) && int(l.Radios[1]) < len(mesh.Routers[l.Ends[1]].Radios)
}

// flowLoads returns |f| for each link that is a flow, and zero for any other. An idle
// link between two routers that have no traffic at all is a flow, because nothing says
// yet which of their links will be needed.
func flowLoads(mesh *algo.Mesh) []algo.Load {
	active := make([]bool, len(mesh.Routers))
	for e := range mesh.Links {
		if l := &mesh.Links[e]; isUp(mesh, l) && l.Total() > 0 {
			active[l.Ends[0]], active[l.Ends[1]] = true, true
		}
	}
	loads := make([]algo.Load, len(mesh.Links))
	for e := range mesh.Links {
		if l := &mesh.Links[e]; isUp(mesh, l) && (l.Total() > 0 || !active[l.Ends[0]] && !active[l.Ends[1]]) {
			loads[e] = max(l.Total(), algo.IdleLoad)
		}
	}
	return loads
}

// detour is two links that are up and join the ends of a third, in order of preference.
type detour [2]int

// keptLinks marks the flows and the standby links. Every other link that has a detour
// now has one over two of those.
func keptLinks(mesh *algo.Mesh, loads []algo.Load) []bool {
	// prefer puts flows first, and orders the rest alike in every router's view.
	prefer := func(a, b int) int {
		lots := func(e int) (low, high uint64) {
			x, y := lot(mesh.Routers[mesh.Links[e].Ends[0]].ID), lot(mesh.Routers[mesh.Links[e].Ends[1]].ID)
			return min(x, y), max(x, y)
		}
		lowA, highA := lots(a)
		lowB, highB := lots(b)
		return cmp.Or(cmp.Compare(min(loads[b], algo.IdleLoad), min(loads[a], algo.IdleLoad)), cmp.Compare(lowA, lowB), cmp.Compare(highA, highB))
	}
	detours := findDetours(mesh, loads, prefer)

	// The backbone is the links that must stay, and those that no two preferred links replace.
	backbone := make([]bool, len(mesh.Links))
	for e := range mesh.Links {
		l := &mesh.Links[e]
		replaced := slices.ContainsFunc(detours[e], func(d detour) bool { return prefer(d[1], e) < 0 })
		backbone[e] = isUp(mesh, l) && (!replaced || mesh.Routers[l.Ends[0]].KeepAll || mesh.Routers[l.Ends[1]].KeepAll)
	}
	// A link with no detour in the backbone stays too. If it is down, its best detour does.
	kept := slices.Clone(backbone)
	for e := range mesh.Links {
		switch {
		case backbone[e] || slices.ContainsFunc(detours[e], func(d detour) bool { return backbone[d[0]] && backbone[d[1]] }):
		case isUp(mesh, &mesh.Links[e]):
			kept[e] = true
		case len(detours[e]) > 0:
			best := slices.MinFunc(detours[e], func(a, b detour) int { return prefer(a[1], b[1]) })
			kept[best[0]], kept[best[1]] = true, true
		}
	}
	return kept
}

// findDetours lists the detours of each link that is not a flow.
func findDetours(mesh *algo.Mesh, loads []algo.Load, prefer func(a, b int) int) [][]detour {
	detours := make([][]detour, len(mesh.Links))
	linksAt := mesh.LinksAt()
	linkTo := slices.Repeat([]int{-1}, len(mesh.Routers)) // by router: its link with u
	for u, links := range linksAt {
		for _, e := range links {
			linkTo[mesh.Links[e].Other(u)] = e
		}
		for _, e := range links {
			v := mesh.Links[e].Other(u)
			if v < u || loads[e] > 0 {
				continue
			}
			for _, second := range linksAt[v] {
				if first := linkTo[mesh.Links[second].Other(v)]; first >= 0 && isUp(mesh, &mesh.Links[first]) && isUp(mesh, &mesh.Links[second]) {
					d := detour{first, second}
					slices.SortStableFunc(d[:], prefer)
					detours[e] = append(detours[e], d)
				}
			}
		}
		for _, e := range links {
			linkTo[mesh.Links[e].Other(u)] = -1
		}
	}
	return detours
}
