package speed

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// Routers know the traffic on each link, and not its routes. But most traffic runs in trees from
// gateways. So we take each link that carries traffic as the last hop of a download, and follow
// each router's heaviest inbound link to find the hops before it.

// evenWithin is the factor within which a link's two directions count as alike. Measurements could
// put them in either order.
const evenWithin = 2

// idleWeight is what an idle link counts for beside a download.
const idleWeight = 0.01

// none stands for no flow.
const none = -1

// flow is a link that carries traffic, and the download that ends with it.
type flow struct {
	link     int
	from, to int     // the routers, in the direction of the download
	demand   float64 // in both directions, in the mesh's unit of load or in Mbit/s
	before   int     // the flow that brings the download to from, or none
	hops     int     // of the download
	// weight is 1 for a router's heaviest inbound link, and for any other its traffic over that one's.
	weight float64
	// crowd is the number of downloads that cross it while all run. Each counts by its weight over
	// its hops, because a longer download is slower, and so takes less of each hop.
	crowd float64
}

// sent returns the traffic that each end of a link sends. A link that is down sends none.
func sent(l *algo.Link) [2]float64 {
	switch {
	case !l.Up:
		return [2]float64{}
	case l.Measured != nil && l.Measured.Demand != [2]float64{}:
		return l.Measured.Demand
	}
	return [2]float64{float64(l.Load[0]), float64(l.Load[1])}
}

// findFlows lists the links that carry traffic, each after the one before it. An idle link between
// two routers that have no traffic at all counts too, because nothing says yet which will be needed.
func findFlows(mesh *algo.Mesh) (flows []flow) {
	active := make([]bool, len(mesh.Routers))
	for e, l := range mesh.Links {
		if sent(&mesh.Links[e]) != [2]float64{} {
			active[l.Ends[0]], active[l.Ends[1]] = true, true
		}
	}
	for e, l := range mesh.Links {
		traffic := sent(&mesh.Links[e])
		f := flow{link: e, from: l.Ends[0], to: l.Ends[1], demand: traffic[0] + traffic[1]}
		if !l.Up || !hasPair(mesh, &l, l.Radios) || f.demand == 0 && (active[f.from] || active[f.to]) {
			continue
		}
		if traffic[1] > evenWithin*traffic[0] || traffic[0] <= evenWithin*traffic[1] && f.to < f.from {
			f.from, f.to = f.to, f.from
		}
		flows = append(flows, f)
	}
	return chain(flows, len(mesh.Routers))
}

func hasPair(mesh *algo.Mesh, l *algo.Link, radios [2]algo.RadioIndex) bool {
	return int(radios[0]) < len(mesh.Routers[l.Ends[0]].Radios) && int(radios[1]) < len(mesh.Routers[l.Ends[1]].Radios)
}

// chain links each flow to the one before it, and puts them in that order. Where traffic runs in
// a circle, one flow of the circle has none before it.
func chain(flows []flow, routers int) (chained []flow) {
	heaviestTo, idle := slices.Repeat([]int{none}, routers), 1.0
	for f, flow := range flows {
		if heaviest := &heaviestTo[flow.to]; flow.demand > 0 && (*heaviest == none || flow.demand > flows[*heaviest].demand) {
			*heaviest, idle = f, idleWeight
		}
	}
	place, seen := slices.Repeat([]int{none}, len(flows)), make([]bool, len(flows))
	var add func(f int) int
	add = func(f int) int {
		if f == none {
			return none
		}
		if next := flows[f]; !seen[f] {
			seen[f] = true
			next.before, next.weight = add(heaviestTo[next.from]), idle
			if next.demand > 0 {
				next.weight = next.demand / flows[heaviestTo[next.to]].demand
			}
			place[f], chained = len(chained), append(chained, next)
		}
		return place[f]
	}
	for f := range flows {
		add(f)
	}
	countCrowds(chained)
	return chained
}

func countCrowds(flows []flow) {
	for f, flow := range flows {
		flows[f].hops = 1
		if flow.before != none {
			flows[f].hops += flows[flow.before].hops
		}
	}
	for f := range slices.Backward(flows) {
		last := &flows[f]
		last.crowd += last.weight / float64(last.hops)
		if last.before != none {
			flows[last.before].crowd += last.crowd
		}
	}
}
