package refine

import "math"

// vacate makes new couplings take effect where nothing steers. A routing daemon
// stays on a pair while it works, so a flow's old pair must lose its channel. If that
// costs too much, the flow is coupled to where it will really be.
func (s *search) vacate() {
	if s.Steered {
		return
	}
	for range vacateRounds {
		for f := range s.flows {
			if s.lingers(f) && !s.cutOrigin(f) {
				s.begin()
				s.couple(f, s.flows[f].origin)
				s.finish(true, math.Inf(1))
			}
		}
	}
}

// lingers reports whether flow f has been coupled to another channel while its old
// pair still works.
func (s *search) lingers(f int) bool {
	origin := s.flows[f].origin
	return s.tuned[origin[0]] == s.tuned[origin[1]] && s.tuned[origin[0]] != s.tuned[s.state[f].radios[0]]
}

// cutOrigin makes the cheapest move that ends flow f's old pair, if one costs less
// than staying on that pair.
func (s *search) cutOrigin(f int) bool {
	start := s.save()
	s.begin()
	s.couple(f, s.flows[f].origin)
	s.finish(true, math.Inf(1))
	best, found := s.save(), false
	s.restore(start)
	for _, r := range s.flows[f].origin {
		for _, c := range s.radios[r].options {
			if !s.tryRadio(r, c, best.cost-start.cost) {
				continue
			}
			if !s.lingers(f) {
				best, found = s.save(), true
			}
			s.restore(start)
		}
	}
	if found {
		s.restore(best)
	}
	return found
}
