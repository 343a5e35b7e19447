package paper

import (
	"cmp"
	"slices"
)

// nobody manages a radio that has no flow in the neighbourhood.
const nobody = -1

// election is one router's reckoning of who picks the channels around it.
type election struct {
	*view
	self      int
	subgraphs [][][]radio // by router, for those within k hops: its Ψ
	manager   []int       // by radio, for those in self's Ψ
}

// class is a set of radios that are to get one channel from one manager.
type class struct {
	radios  []radio
	manager int
}

// delegation ties a subgraph, through its slave radio, to a master's channel.
type delegation struct {
	slave, master radio
	radios        []radio // those of the subgraph that the router gives up
}

// rank is a router's claim to choose first, as seen from some place.
type rank struct {
	count    int     // of its subgraphs in A.4, and of its classes in A.10
	distance float64 // no less than d_D: within that range, nearness does not count
	router   int
}

func (v *view) rank(router, count, from int) rank {
	return rank{count, max(v.distance[router][from], v.Model.DelegationRange), router}
}

// compare puts the stronger claim first: the larger count, the nearer router,
// then the lower id.
func (a rank) compare(b rank) int {
	return cmp.Or(b.count-a.count, cmp.Compare(a.distance, b.distance), a.router-b.router)
}

// elect finds each radio's manager (A.4): of the routers within k hops of self
// whose subgraphs hold the radio, the one that ranks first from where it stands.
func (v *view) elect(self, k int) *election {
	e := &election{
		view: v, self: self,
		subgraphs: make([][][]radio, len(v.Routers)),
		manager:   slices.Repeat([]int{nobody}, len(v.owner)),
	}
	near := within(v.neighbours, self, k)
	for u := range v.Routers {
		if near[u] {
			e.subgraphs[u] = v.subgraphs(within(v.neighbours, u, k))
		}
	}
	for _, r := range slices.Concat(e.subgraphs[self]...) {
		e.manager[r] = self
	}
	for u, subgraphs := range e.subgraphs {
		for _, subgraph := range subgraphs {
			for _, r := range subgraph {
				if e.manager[r] != nobody && e.claim(u, r).compare(e.claim(e.manager[r], r)) < 0 {
					e.manager[r] = u
				}
			}
		}
	}
	return e
}

func (e *election) claim(router int, r radio) rank {
	return e.rank(router, len(e.subgraphs[router]), e.owner[r])
}

// anchors reports whether r is self's radio and the first of its subgraph. Routers
// with partial views can each leave a subgraph to the other, but one of them
// always anchors it.
func (e *election) anchors(r radio) bool {
	return e.owner[r] == e.self && slices.ContainsFunc(e.subgraphs[e.self], func(subgraph []radio) bool { return slices.Min(subgraph) == r })
}

// managedBy returns those of the radios that a router manages.
func (e *election) managedBy(router int, radios []radio) []radio {
	return slices.DeleteFunc(slices.Clone(radios), func(r radio) bool { return e.manager[r] != router })
}

// prepareDelegations computes S_i and M_D (A.5). Self keeps the radios of its
// colour classes that it manages. But where a stronger router manages part of a
// class, each subgraph of it that comes within d_D of that part's master radio
// follows the master instead.
func (e *election) prepareDelegations() (own []class, delegated []delegation) {
	for _, radios := range e.colour(e.subgraphs[e.self]) {
		master, hasMaster := e.master(radios)
		var kept []radio
		for _, subgraph := range e.subgraphs[e.self] {
			if !slices.Contains(radios, subgraph[0]) {
				continue
			}
			mine := e.managedBy(e.self, subgraph)
			if hasMaster && len(mine) > 0 {
				if slave := e.closest(subgraph, master); e.apart(slave, master) <= e.Model.DelegationRange {
					delegated = append(delegated, delegation{slave, master, mine})
					continue
				}
			}
			kept = append(kept, mine...)
		}
		if len(kept) > 0 {
			own = append(own, class{kept, e.self})
		}
	}
	return own, delegated
}

// master returns (m, k_m) for a colour class: of the radios with the strongest
// manager, the one closest to it. That manager must have more subgraphs than
// self, so that delegations never run in a circle.
func (e *election) master(radios []radio) (radio, bool) {
	best := slices.MinFunc(radios, func(a, b radio) int {
		m, n := e.manager[a], e.manager[b]
		return cmp.Or(len(e.subgraphs[n])-len(e.subgraphs[m]), m-n,
			cmp.Compare(e.distance[m][e.owner[a]], e.distance[n][e.owner[b]]), int(a-b))
	})
	return best, len(e.subgraphs[e.manager[best]]) > len(e.subgraphs[e.self])
}

// closest returns the radio of a subgraph that is nearest to master, the last in
// order on a tie. That is master itself if it belongs to the subgraph.
func (e *election) closest(subgraph []radio, master radio) radio {
	if slices.Contains(subgraph, master) {
		return master
	}
	return slices.MinFunc(subgraph, func(a, b radio) int {
		return cmp.Or(cmp.Compare(e.apart(a, master), e.apart(b, master)), int(b-a))
	})
}

// remoteClasses returns S_A less S_i: the radios of self's neighbourhood that
// others manage, grouped as each manager colours them. Delegated radios count
// with their master.
func (e *election) remoteClasses(delegated []delegation) []class {
	var classes []class
	for u, subgraphs := range e.subgraphs {
		if u == e.self || subgraphs == nil || !slices.Contains(e.manager, u) {
			continue
		}
		for _, radios := range e.colour(subgraphs) {
			radios = e.managedBy(u, radios)
			for _, d := range delegated {
				if slices.Contains(radios, d.master) {
					radios = append(radios, d.radios...)
				}
			}
			if len(radios) > 0 {
				classes = append(classes, class{radios, u})
			}
		}
	}
	return classes
}
