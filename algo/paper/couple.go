package paper

import (
	"cmp"
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// maxLoad is ρ_max, the airtime that one radio can offer.
const maxLoad algo.Load = 1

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
// Each router spreads its flows over its radios and balances them (A.1). The two
// ends of a link may pick radios that cannot meet, so one of them leads. Routers
// couple a second time around what their leaders picked, and then each follower
// falls in with its leader's last word. The result for a link thus depends only
// on the routers within two hops of its ends, and all who know those agree on it.
//
// A link that is not up, or has no two radios that can meet, keeps its Radios.
func Couple(mesh *algo.Mesh) [][2]algo.RadioIndex {
	pairs := make([][2]algo.RadioIndex, len(mesh.Links))
	for e, l := range mesh.Links {
		pairs[e] = l.Radios
	}
	couplings := newCouplings(mesh)
	for range 2 {
		for u := range couplings {
			c := &couplings[u]
			c.spread()
			c.balance()
			for _, f := range c.flows {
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
	for _, c := range couplings {
		for i := range c.flows {
			if f := &c.flows[i]; f.yields && !c.reaches(f.radio, f) {
				pairs[f.link][f.end] = c.leastLoaded(f)
			}
		}
	}
	return pairs
}

// newCouplings lists each router's flows.
func newCouplings(mesh *algo.Mesh) []coupling {
	flows, busy := make([]int, len(mesh.Routers)), make([]int, len(mesh.Routers))
	for e := range mesh.Links {
		if l := &mesh.Links[e]; isFlow(mesh, l) {
			for _, u := range l.Ends {
				flows[u]++
				if l.Total() > algo.IdleLoad {
					busy[u]++
				}
			}
		}
	}
	couplings := make([]coupling, len(mesh.Routers))
	for u := range couplings {
		router := &mesh.Routers[u]
		couplings[u] = coupling{router, make([]flow, 0, flows[u]), make([]algo.Load, len(router.Radios))}
	}
	for e := range mesh.Links {
		l := &mesh.Links[e]
		if !isFlow(mesh, l) {
			continue
		}
		for end, u := range l.Ends {
			v := l.Other(u)
			yields := cmp.Or(busy[u]-busy[v], cmp.Compare(lot(mesh.Routers[u].ID), lot(mesh.Routers[v].ID))) < 0
			couplings[u].flows = append(couplings[u].flows, flow{
				link: e, end: end, load: max(l.Total(), algo.IdleLoad),
				yields: yields, far: mesh.Routers[v].Radios, current: l.Radios[end],
			})
		}
	}
	for u, c := range couplings {
		slices.SortFunc(c.flows, func(a, b flow) int {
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

// leastLoaded returns the least loaded radio that can carry a flow. It prefers
// the current one on a tie, and returns that too if none can.
func (c *coupling) leastLoaded(f *flow) algo.RadioIndex {
	best, found := f.current, c.reaches(f.current, f)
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
func (c *coupling) spread() {
	clear(c.loads)
	for _, choice := range [...]bool{false, true} {
		for i := range c.flows {
			if f := &c.flows[i]; c.hasChoice(f) == choice {
				f.radio = c.leastLoaded(f)
				c.loads[f.radio] += f.load
			}
		}
	}
}

// balance is the flow balancer (A.1). It trades a flow of an overloaded radio
// for a lighter one of a radio with room, where the trade sheds no more than the
// excess and fits into the room.
func (c *coupling) balance() {
	for i := range c.flows {
		heavy := &c.flows[i]
		for j := 0; j < len(c.flows) && c.loads[heavy.radio] > maxLoad; j++ {
			light := &c.flows[j]
			from, to, shed := heavy.radio, light.radio, heavy.load-light.load
			if shed > 0 && c.loads[from]-shed >= maxLoad && c.loads[to]+shed <= maxLoad && c.reaches(to, heavy) && c.reaches(from, light) {
				heavy.radio, light.radio = to, from
				c.loads[from] -= shed
				c.loads[to] += shed
			}
		}
	}
}
