package refine

import "math"

// Where nothing steers, a routing daemon may use any radio pair that works. A pair
// is a flow's alternative if the plan gives routing a reason to take it: the flow
// has moved, or the pair is new. A flow that stays put is not safe from a new pair,
// because routing may still be looking for the pair that the last plan gave it.

// vacate makes couplings take effect where nothing steers, by ending each
// alternative that would make the plan worse, where that is worth its cost.
func (s *search) vacate() {
	if s.Steered {
		return
	}
	for range vacateRounds {
		for f := range s.flows {
			if other, harm := s.worstAlternative(f); harm > 0 {
				s.cut(f, other, harm)
			}
		}
	}
}

// worstCost is the plan's cost if routing takes the worst alternative of each flow.
func (s *search) worstCost() float64 {
	cost := s.cost
	for f := 0; f < len(s.flows) && !s.Steered; f++ {
		_, harm := s.worstAlternative(f)
		cost += harm
	}
	return cost
}

// moved reports whether a flow has left its channel, or lost its old pair.
func (s *search) moved(f int) bool {
	origin, c := s.flows[f].origin, s.tuned[s.state[f].radios[0]]
	return c != s.radios[origin[0]].origin || s.tuned[origin[0]] != c || s.tuned[origin[1]] != c
}

// alternatives lists the pairs on other channels that a flow might take.
func (s *search) alternatives(f int) (pairs [][2]int) {
	u, v := s.flows[f].ends[0], s.flows[f].ends[1]
	own, moved := s.tuned[s.state[f].radios[0]], s.moved(f)
	for a := s.first[u]; a < s.first[u+1] && !s.flows[f].fixed; a++ {
		for b, c := s.first[v], s.tuned[a]; b < s.first[v+1]; b++ {
			isNew := s.radios[a].origin != s.radios[b].origin
			if s.tuned[b] == c && c != own && c != 0 && (moved || isNew) && s.carries(u, v, c) {
				pairs = append(pairs, [2]int{a, b})
			}
		}
	}
	return pairs
}

// worstAlternative returns the alternative that would add most to the cost, and how
// much. The harm is zero if none adds more than re-coupling the flow does.
func (s *search) worstAlternative(f int) (worst [2]int, harm float64) {
	for _, other := range s.alternatives(f) {
		fee := s.couplingCost(f, other) - s.couplingCost(f, s.state[f].radios)
		s.begin()
		s.couple(f, other)
		if more := s.charge(math.Inf(-1)) - fee; more > max(harm, recoupleCost*s.unit) {
			worst, harm = other, more
		}
		s.undo()
	}
	return worst, harm
}

// undecided counts the alternatives of all flows.
func (s *search) undecided() (pairs int) {
	for f := range s.flows {
		pairs += len(s.alternatives(f))
	}
	return pairs
}

// cut makes the cheapest move that ends a flow's other pair. If each costs more than
// that pair's harm, a flow that has moved is coupled to the pair instead.
func (s *search) cut(f int, other [2]int, harm float64) {
	start, undecided := s.save(), s.undecided()
	if s.moved(f) {
		s.begin()
		s.couple(f, other)
		s.finish(true, math.Inf(1))
	}
	best, limit := s.save(), harm
	s.restore(start)
	for _, r := range other {
		for _, c := range s.radios[r].options {
			if s.tryRadio(r, c, limit) {
				if s.undecided() < undecided {
					best, limit = s.save(), s.cost-start.cost
				}
				s.restore(start)
			}
		}
	}
	s.restore(best)
}
