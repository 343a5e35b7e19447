package refine

import "slices"

// A flow that stays put may keep a spare pair on another channel. Babel rates two sound pairs alike,
// and picks between them again whenever a route further on changes. If the spare pair is much worse,
// it then takes a second plan to mend that, and that plan cuts a pair that carries traffic.

// dropSpares ends such pairs, where that takes only the retune of an idle radio. It comes after the
// search and adds nothing to a plan's gain, because routing may just as well stay where it is.
func (s *search) dropSpares() {
	if s.Steered {
		return
	}
	for f := range s.flows {
		for _, spare := range s.otherPairs(f) {
			p := &s.links[s.flows[f].link].pairs[spare]
			if harm := s.harm(f, spare); harm > spareHarm && !s.park(p.radios[0], harm) {
				s.park(p.radios[1], harm)
			}
		}
	}
}

// park moves an idle radio to a channel on which it meets no neighbour, if that costs less than limit,
// and every link stays as it is.
func (s *search) park(r int, limit float64) bool {
	if s.carriesOther(r, -1) {
		return false
	}
	start := s.save()
	for _, c := range s.radios[r].options {
		if !s.meetsNeighbour(r, c) && s.tryRadio(r, c, limit) {
			if len(s.journal.radios) == 1 && len(s.journal.links) == 0 {
				return true
			}
			s.restore(start)
		}
	}
	return false
}

// meetsNeighbour reports whether channel c is that of a radio at the router of radio r, or at one of its neighbours.
func (s *search) meetsNeighbour(r int, c channel) bool {
	for _, e := range s.reach.links[s.radios[r].router] {
		for _, u := range s.links[e].ends {
			if slices.Contains(s.tuned[s.first[u]:s.first[u+1]], c) {
				return true
			}
		}
	}
	return false
}
