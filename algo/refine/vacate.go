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
			if other, ok := s.alternative(f); ok {
				s.cut(f, other)
			}
		}
	}
}

// alternative returns a pair on another channel that a moved flow might take.
func (s *search) alternative(f int) (pair [2]int, ok bool) {
	flow, own := &s.flows[f], s.state[f].radios
	c := s.tuned[own[0]]
	if c == s.radios[flow.origin[0]].origin && s.tuned[flow.origin[0]] == c && s.tuned[flow.origin[1]] == c {
		return pair, false
	}
	for a := s.first[flow.ends[0]]; a < s.first[flow.ends[0]+1]; a++ {
		if b := s.radioOn(flow.ends[1], s.tuned[a]); b >= 0 && s.tuned[a] != c && s.carries(flow.ends[0], flow.ends[1], s.tuned[a]) {
			return [2]int{a, b}, true
		}
	}
	return pair, false
}

func (s *search) undecided() (flows int) {
	for f := range s.flows {
		if _, ok := s.alternative(f); ok {
			flows++
		}
	}
	return flows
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
