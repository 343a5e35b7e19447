package paper

import (
	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

const (
	// rivalHops is how far away a sender still takes airtime from a radio. Hops stand in
	// for distance because every router counts them alike, whatever else it has in view.
	rivalHops = 2
	// A channel that is busy for more of the time than this is overloaded. Loads are
	// measured, so they never add up to more than all of it, however much is offered.
	busyLimit = 0.8
	// overhead is the time for which one unit of load keeps a channel busy. Load counts
	// data frames alone, without preambles, acknowledgements and retries.
	overhead = 2
)

// airtimeLeft returns ρ_max for each radio of router u: the load that fits beside
// foreign networks and the flows between other routers on its present channel. The
// router's own flows do not count, so its trades do not change the result.
func airtimeLeft(mesh *algo.Mesh, couplings []coupling, neighbours [][]int, u int) []algo.Load {
	radios := mesh.Routers[u].Radios
	taken := make([]algo.Load, len(radios))
	for k, own := range radios {
		for _, b := range own.Foreign {
			taken[k] = max(taken[k], b.Load*algo.Load(spectrum.Overlap(own.Channel, spectrum.Fit(b.Frequency, 20))))
		}
	}
	for v, near := range within(neighbours, u, rivalHops) {
		if !near || v == u {
			continue
		}
		for _, f := range couplings[v].flows {
			if l := &mesh.Links[f.link]; l.Other(v) != u {
				for k, own := range radios {
					taken[k] += overhead * l.Load[f.end] * algo.Load(spectrum.Overlap(own.Channel, mesh.Routers[v].Radios[f.current].Channel))
				}
			}
		}
	}
	left := make([]algo.Load, len(radios))
	for k := range left {
		left[k] = max(busyLimit-taken[k], 0) / overhead
	}
	return left
}

// balance is the flow balancer (A.1), given ρ_max for each radio. It trades a flow of an
// overloaded radio for a lighter one of a radio with room, where the trade sheds no
// more than the excess and fits into the room.
func (c *coupling) balance(limits []algo.Load) {
	for i := range c.flows {
		heavy := &c.flows[i]
		for j := 0; j < len(c.flows) && c.loads[heavy.radio] > limits[heavy.radio]; j++ {
			light := &c.flows[j]
			from, to, shed := heavy.radio, light.radio, heavy.load-light.load
			if shed > 0 && c.loads[from]-shed >= limits[from] && c.loads[to]+shed <= limits[to] && c.reaches(to, heavy) && c.reaches(from, light) {
				heavy.radio, light.radio = to, from
				c.loads[from] -= shed
				c.loads[to] += shed
			}
		}
	}
}

// spreadAndBalance makes the first coupling, and runs A.1 on it. The first coupling
// leaves the heaviest flow where it is, so after a trade it would start from another
// radio and could undo that trade. A start that leads to the coupling on the air
// therefore wins.
func (c *coupling) spreadAndBalance(limits []algo.Load) {
	for k := range c.loads {
		c.spread(func(*flow) algo.RadioIndex { return algo.RadioIndex(k) })
		c.balance(limits)
		if c.isOnAir() {
			return
		}
	}
	c.spread(currentRadio)
	c.balance(limits)
}

func (c *coupling) isOnAir() bool {
	for _, f := range c.flows {
		if f.radio != f.current {
			return false
		}
	}
	return true
}
