package meshmap

import (
	"fmt"
	"math"
	"slices"
)

const (
	// assumedMbps is what a router downloads where a map does not say.
	assumedMbps = 0.5
	// uploadShare is a router's upload over its download.
	uploadShare = 0.2
	// maxHops is the usual time to live: no traffic travels farther.
	maxHops = 64
)

// readTraffic takes the link loads if the file has them, else the sums of its
// routes, else makes up traffic to the gateways.
func (r *reader) readTraffic(graph *value, m *Map) {
	r.readRoutes(r.property(graph, "routes"), m)
	switch {
	case slices.ContainsFunc(r.links, func(l link) bool { return l.measured }):
		for _, l := range r.links {
			if !l.measured {
				r.notes.add(assumed, "that links with no load given are idle", l.routers[0].Title()+" – "+l.routers[1].Title())
			}
		}
	case len(m.Routes) > 0:
		m.loadLinks()
		r.notes.add(assumed, "that link loads are the sums of the routes")
	case len(m.Links) > 0:
		r.findGateways(m)
		r.notes.add(assumed, fmt.Sprintf("that each router downloads %g Mbit/s from its nearest gateway, and uploads %g",
			assumedMbps, assumedMbps*uploadShare))
		for _, u := range r.routeByQuality(m) {
			r.notes.add(assumed, fmt.Sprintf("no traffic for routers more than %d hops from a gateway", maxHops), m.Nodes[u].Title())
		}
	}
}

// routeByQuality makes up traffic as routeToGateways does. If links lose packets, it takes the
// routes with the fewest transmissions, and a link's load includes what it has to send again.
func (r *reader) routeByQuality(m *Map) (unserved []int) {
	download := func() float64 { return assumedMbps }
	if !slices.ContainsFunc(r.links, func(l link) bool { return l.quality.worst < 1 }) {
		return m.routeToGateways(download)
	}
	r.notes.add(assumed, "that routes avoid links of poor quality, and that such links take more airtime")
	tree := Map{Nodes: m.Nodes, Links: m.cheapestUplinks(func(e int) float64 { return r.links[e].quality.transmissions() })}
	unserved = tree.routeToGateways(download)
	m.Routes = tree.Routes
	m.loadLinks()
	for e, l := range r.links {
		for side, mbps := range m.Links[e].Mbps {
			m.Links[e].Mbps[side] = min(hundredths(mbps*l.quality.transmissions()), maxMbps)
		}
	}
	return unserved
}

// cheapestUplinks returns each router's first link on its cheapest route to a gateway.
// The cost is that of a link, by its index.
func (m *Map) cheapestUplinks(cost func(int) float64) []Link {
	costs, uplinks := slices.Repeat([]float64{math.Inf(1)}, len(m.Nodes)), make([]Link, len(m.Nodes))
	for u, n := range m.Nodes {
		if n.Gateway {
			costs[u] = 0
		}
	}
	for again := true; again; {
		again = false
		for e, l := range m.Links {
			for side, u := range l.Ends {
				if sum := costs[l.Ends[1-side]] + cost(e); sum < costs[u] {
					costs[u], uplinks[u], again = sum, Link{Ends: l.Ends}, true
				}
			}
		}
	}
	return slices.DeleteFunc(uplinks, func(l Link) bool { return l.Ends == [2]int{} })
}

func (r *reader) readRoutes(routes *value, m *Map) {
	links := m.linkIndex()
	for i, v := range r.list(routes) {
		r.spelling(v, isScalar, "mbps")
		r.spelling(v, isList, "path")
		route := Route{Mbps: r.number(r.get(v, "mbps"), 0, maxMbps)}
		usable := r.get(v, "mbps") != nil
		for hop, id := range r.list(r.get(v, "path")) {
			n := r.find(id.text)
			usable = usable && n != nil && n.index >= 0
			if !usable {
				break
			}
			if hop > 0 {
				_, usable = links[pair(route.Path[hop-1], n.index)]
			}
			route.Path = append(route.Path, n.index)
		}
		if usable && len(route.Path) > 1 {
			m.Routes = append(m.Routes, route)
		} else {
			r.notes.add(skipped, `routes with no "mbps", or no "path" over wireless links`, fmt.Sprint("route ", i+1))
		}
	}
}

// findGateways marks the routers at which traffic from outside enters the air,
// so that every island has at least one.
func (r *reader) findGateways(m *Map) {
	uplinked := r.uplinked()
	for u, n := range r.routers {
		if uplinked[n] && !n.Gateway {
			m.Nodes[u].Gateway = true
			r.notes.add(assumed, "gateways at routers with a VPN, or a cable to a gateway", n.Title())
		}
	}
	neighbours := m.Neighbours()
	for _, island := range m.Islands() {
		if len(island) == 1 || slices.ContainsFunc(island, func(u int) bool { return m.Nodes[u].Gateway }) {
			continue
		}
		candidates := slices.DeleteFunc(slices.Clone(island), func(u int) bool { return len(r.routers[u].cabledTo) == 0 })
		what := "a gateway, on islands with none, at a router with a cable"
		if len(candidates) == 0 {
			candidates, what = island, "a gateway, on islands with none, at the router with most links"
		}
		hub := slices.MaxFunc(candidates, func(u, v int) int { return len(neighbours[u]) - len(neighbours[v]) })
		m.Nodes[hub].Gateway = true
		r.notes.add(assumed, what, m.Nodes[hub].Title())
	}
}

// uplinked returns the routers that reach the outside without using the air.
func (r *reader) uplinked() map[*router]bool {
	reached := map[*router]bool{}
	var reach func(*router)
	reach = func(n *router) {
		if !reached[n] {
			reached[n] = true
			for _, next := range n.cabledTo {
				reach(next)
			}
		}
	}
	for _, n := range r.byID {
		if n.Gateway || n.tunnel {
			reach(n)
		}
	}
	return reached
}

// routeToGateways gives each router a download from its nearest gateway and an
// upload to it, and loads the links. It returns the routers that are too far away.
func (m *Map) routeToGateways(download func() float64) (unserved []int) {
	uplinks := make([][]int, len(m.Nodes)) // from each router to its gateway
	var reached []int
	for u, n := range m.Nodes {
		if n.Gateway {
			uplinks[u], reached = []int{u}, append(reached, u)
		}
	}
	neighbours := m.Neighbours()
	for i := 0; i < len(reached) && len(uplinks[reached[i]]) <= maxHops; i++ {
		for _, v := range neighbours[reached[i]] {
			if uplinks[v] == nil {
				uplinks[v], reached = append([]int{v}, uplinks[reached[i]]...), append(reached, v)
			}
		}
	}
	for u, up := range uplinks {
		if len(up) > 1 {
			down, mbps := slices.Clone(up), download()
			slices.Reverse(down)
			m.Routes = append(m.Routes, Route{down, mbps}, Route{up, hundredths(mbps * uploadShare)})
		} else if up == nil && len(neighbours[u]) > 0 {
			unserved = append(unserved, u)
		}
	}
	m.loadLinks()
	return unserved
}

// loadLinks adds the routes to the links that they cross, to the nearest bit a second.
func (m *Map) loadLinks() {
	links := m.linkIndex()
	for _, route := range m.Routes {
		for hop, to := range route.Path[1:] {
			l := &m.Links[links[pair(route.Path[hop], to)]]
			sent := &l.Mbps[slices.Index(l.Ends[:], route.Path[hop])]
			*sent = min(math.Round((*sent+route.Mbps)*1e6)/1e6, maxMbps)
		}
	}
}
