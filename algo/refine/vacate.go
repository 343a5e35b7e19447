package refine

import "math"

// vacate makes couplings take effect where nothing steers. A routing daemon may use
// any pair that works, so a flow that has moved should be left with one channel. If
// that costs more than the flow's taking the other, it is coupled to the other.
func (s *search) vacate() {
	if s.Steered {
		return
	}
	for range vacateRounds {
		for f := range s.flows {
			if other, count := s.alternatives(f); count > 0 {
				s.cut(f, other)
			}
		}
	}
}

// alternatives counts the pairs on other channels that a moved flow might take, and
// returns the first.
func (s *search) alternatives(f int) (first [2]int, count int) {
	flow, own := &s.flows[f], s.state[f].radios
	c := s.tuned[own[0]]
	if c == s.radios[flow.origin[0]].origin && s.tuned[flow.origin[0]] == c && s.tuned[flow.origin[1]] == c {
		return first, 0
	}
	for a := s.first[flow.ends[0]]; a < s.first[flow.ends[0]+1]; a++ {
		if b := s.radioOn(flow.ends[1], s.tuned[a]); b >= 0 && s.tuned[a] != c && s.carries(flow.ends[0], flow.ends[1], s.tuned[a]) {
			if count++; count == 1 {
				first = [2]int{a, b}
			}
		}
	}
	return first, count
}

// undecided counts the alternatives of all flows.
func (s *search) undecided() (pairs int) {
	for f := range s.flows {
		_, count := s.alternatives(f)
		pairs += count
	}
	return pairs
}

// cut makes the cheapest move that ends a flow's other pair.
func (s *search) cut(f int, other [2]int) {
	start, undecided := s.save(), s.undecided()
	s.begin()
	s.couple(f, other)
	s.finish(true, math.Inf(1))
	if s.cost <= start.cost+recoupleCost*s.unit {
		s.restore(start) // either pair will do
		return
	}
	best := s.save()
	s.restore(start)
	for _, r := range other {
		for _, c := range s.radios[r].options {
			if s.tryRadio(r, c, best.cost-start.cost) {
				if s.undecided() < undecided {
					best = s.save()
				}
				s.restore(start)
			}
		}
	}
	s.restore(best)
}
