package paper

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// flow is a link as one of its routers sees it.
type flow struct {
	link, end int // the link's index, and which of its ends the router is
	load      algo.Load
	yields    bool            // the neighbour leads on this link
	far       []algo.Radio    // the neighbour's radios that may carry it
	current   algo.RadioIndex // the router's radio that carries it now
	radio     algo.RadioIndex // the one that is to: C[f]
}

// coupling is one router's assignment of its flows to its radios.
type coupling struct {
	router *algo.Router
	flows  []flow      // heaviest first
	loads  []algo.Load // by radio
}

// Couple returns, for each link, the radio at each end that is to carry it.
//
// Each router spreads its flows over its radios. The two ends of a link may pick radios
// that cannot meet, so one of them leads. Routers couple a second time around what their
// leaders picked, and balance the result (A.1). Each follower then takes a radio that can
// meet its leader's. Idle links that must stay are coupled last. The result for a link
// depends only on the routers within four hops of its ends, and all who know those agree on it.
//
// A link keeps its Radios if it is not up, if it is idle and left to a detour, or if it
// has no two radios that can meet.
func Couple(mesh *algo.Mesh) [][2]algo.RadioIndex {
	pairs, _ := couple(mesh)
	return pairs
}

// couplingHops is how far from a link's ends Couple looks.
const couplingHops = 4

// couple is Couple, and also marks the links that are kept.
func couple(mesh *algo.Mesh) (pairs [][2]algo.RadioIndex, kept []bool) {
	loads := flowLoads(mesh)
	couplings := newCouplings(mesh, loads)
	pairs, kept = coupleFlows(mesh, couplings), keptLinks(mesh, loads)
	for e := range mesh.Links {
		if kept[e] && loads[e] == 0 {
			pairs[e] = coupleStandby(mesh, couplings, pairs, &mesh.Links[e])
		}
	}
	return pairs, kept
}

// applyCoupling gives each link of a mesh its pair, and takes the spare links down.
func applyCoupling(mesh *algo.Mesh) {
	pairs, kept := couple(mesh)
	for e := range mesh.Links {
		mesh.Links[e].Up, mesh.Links[e].Radios = kept[e], pairs[e]
	}
}

func coupleFlows(mesh *algo.Mesh, couplings []coupling) [][2]algo.RadioIndex {
	pairs := make([][2]algo.RadioIndex, len(mesh.Links))
	for e, l := range mesh.Links {
		pairs[e] = l.Radios
	}
	// round has every router pick, and then limits each follower to its leader's pick.
	round := func(pick func(u int, c *coupling)) {
		for u := range couplings {
			pick(u, &couplings[u])
			for _, f := range couplings[u].flows {
				pairs[f.link][f.end] = f.radio
			}
		}
		for u, c := range couplings {
			for i := range c.flows {
				if f := &c.flows[i]; f.yields {
					f.far = mesh.Routers[mesh.Links[f.link].Other(u)].Radios[pairs[f.link][1-f.end]:][:1]
				}
			}
		}
	}
	nearby := neighbours(mesh)
	round(func(_ int, c *coupling) { c.spread(currentRadio) })
	round(func(u int, c *coupling) { c.spreadAndBalance(airtimeLeft(mesh, couplings, nearby, u)) })
	for _, c := range couplings {
		for i := range c.flows {
			if f := &c.flows[i]; f.yields && !c.reaches(f.radio, f) {
				pairs[f.link][f.end] = c.leastLoaded(f, f.current)
			}
		}
	}
	return pairs
}

// newCouplings lists each router's flows.
func newCouplings(mesh *algo.Mesh, loads []algo.Load) []coupling {
	flows, busy := make([]int, len(mesh.Routers)), make([]int, len(mesh.Routers))
	for e, load := range loads {
		for _, u := range mesh.Links[e].Ends {
			if load > 0 {
				flows[u]++
			}
			if load > algo.IdleLoad {
				busy[u]++
			}
		}
	}
	couplings := make([]coupling, len(mesh.Routers))
	for u := range couplings {
		router := &mesh.Routers[u]
		couplings[u] = coupling{router, make([]flow, 0, flows[u]), make([]algo.Load, len(router.Radios))}
	}
	for e, load := range loads {
		if load == 0 {
			continue
		}
		l := &mesh.Links[e]
		for end, u := range l.Ends {
			v := l.Other(u)
			yields := cmp.Or(busy[u]-busy[v], cmp.Compare(lot(mesh.Routers[u].ID), lot(mesh.Routers[v].ID))) < 0
			couplings[u].flows = append(couplings[u].flows, flow{
				link: e, end: end, load: load,
				yields: yields, far: mesh.Routers[v].Radios, current: l.Radios[end],
			})
		}
	}
	for u, c := range couplings {
		slices.SortStableFunc(c.flows, func(a, b flow) int {
			if a.load != b.load {
				return cmp.Compare(b.load, a.load)
			}
			return mesh.Links[a.link].Other(u) - mesh.Links[b.link].Other(u)
		})
	}
	return couplings
}

// lot breaks a tie over who leads. It scatters consecutive ids, or a row of
// routers from one batch would each follow the next, farther than Couple looks.
// No two ids share a lot.
func lot(id algo.NodeID) uint64 { return uint64(id) * 0x9e3779b97f4a7c15 }

// reaches reports whether radio k can carry a flow.
func (c *coupling) reaches(k algo.RadioIndex, f *flow) bool {
	for i := range f.far {
		if canMeet(&c.router.Radios[k], &f.far[i]) {
			return true
		}
	}
	return false
}

// leastLoaded returns the least loaded radio that can carry a flow, and the preferred
// one on a tie. It returns the current one if none can.
func (c *coupling) leastLoaded(f *flow, preferred algo.RadioIndex) algo.RadioIndex {
	best, found := f.current, c.reaches(preferred, f)
	if found {
		best = preferred
	}
	for i, load := range c.loads {
		if k := algo.RadioIndex(i); (!found || load < c.loads[best]) && c.reaches(k, f) {
			best, found = k, true
		}
	}
	return best
}

// hasChoice reports whether more than one radio can carry a flow.
func (c *coupling) hasChoice(f *flow) bool {
	able := 0
	for k := range c.loads {
		if c.reaches(algo.RadioIndex(k), f) {
			able++
		}
	}
	return able > 1
}

// spread makes the first coupling. Flows that only one radio can carry go to it.
// The rest go, heaviest first, each to the least loaded radio that can.
func (c *coupling) spread(onTie func(*flow) algo.RadioIndex) {
	clear(c.loads)
	for _, choice := range [...]bool{false, true} {
		for i := range c.flows {
			if f := &c.flows[i]; c.hasChoice(f) == choice {
				f.radio = c.leastLoaded(f, onTie(f))
				c.loads[f.radio] += f.load
			}
		}
	}
}

func currentRadio(f *flow) algo.RadioIndex { return f.current }
