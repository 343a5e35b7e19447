package refine

import (
	"math"
	"slices"
)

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
	l, c := &s.links[s.flows[f].link], s.tuned[s.radiosOf(f)[0]]
	origin := l.pairs[l.onAir].radios
	return c != s.radios[origin[0]].origin || s.tuned[origin[0]] != c || s.tuned[origin[1]] != c
}

// otherPairs lists the pairs on other channels that routing could give to a flow.
func (s *search) otherPairs(f int) (pairs []int) {
	l, own := &s.links[s.flows[f].link], s.tuned[s.radiosOf(f)[0]]
	for i := 0; i < len(l.pairs) && !s.flows[f].fixed; i++ {
		a, b := l.pairs[i].radios[0], l.pairs[i].radios[1]
		if s.tuned[a] == s.tuned[b] && s.tuned[a] != own && l.pairs[i].audible.has(s.tuned[a]) {
			pairs = append(pairs, i)
		}
	}
	return pairs
}

// alternatives lists those of a flow's other pairs that the plan gives routing a reason to take.
func (s *search) alternatives(f int) []int {
	if s.moved(f) {
		return s.otherPairs(f)
	}
	return slices.DeleteFunc(s.otherPairs(f), func(i int) bool {
		radios := s.links[s.flows[f].link].pairs[i].radios
		return s.radios[radios[0]].origin == s.radios[radios[1]].origin
	})
}

// harm is what it would add to the cost if routing gave a flow another pair.
func (s *search) harm(f, other int) float64 {
	fee := s.couplingCost(f, other) - s.couplingCost(f, s.coupled[f])
	s.begin()
	defer s.undo()
	s.couple(f, other)
	return s.charge(math.Inf(-1)) - fee
}

// worstAlternative returns the alternative that would add most to the cost, and how
// much. The harm is zero if none adds more than re-coupling the flow does.
func (s *search) worstAlternative(f int) (worst int, harm float64) {
	for _, other := range s.alternatives(f) {
		if more := s.harm(f, other); more > max(harm, recoupleCost) {
			worst, harm = other, more
		}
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
func (s *search) cut(f, other int, harm float64) {
	start, undecided := s.save(), s.undecided()
	pair := &s.links[s.flows[f].link].pairs[other]
	if s.moved(f) && s.carrying(pair) {
		s.begin()
		s.couple(f, other)
		s.finish(true, math.Inf(1))
	}
	best, limit := s.save(), harm
	s.restore(start)
	for _, r := range pair.radios {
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
