package refine

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// adopt tunes every radio that may move to its target, all at once, and then
// sends routers back until the region is whole again. What is left is the
// largest set of moves that merge into a safe change. It starts from the air.
func (s *search) adopt(target algo.Plan) {
	if target.Channels == nil {
		return
	}
	for r, radio := range s.radios {
		if c := s.index(target.Channels[radio.router][r-s.first[radio.router]]); c != 0 && radio.allows(c) {
			width := radio.originWidth
			if target.Widths != nil && target.Widths[radio.router][r-s.first[radio.router]] != 0 {
				width = s.widthIndex(target.Widths[radio.router][r-s.first[radio.router]])
			}
			s.tuned[r], s.width[r] = c, radio.fit(c, width)
		}
	}
	for u := range s.Mesh.Routers {
		s.relink(u)
	}
	for again := true; again; {
		again = s.sendBackParted()
		for _, l := range s.Mesh.Links {
			if u, v := l.Ends[0], l.Ends[1]; l.Up && !s.reach.up.has(u, v) && s.missed(u, v) {
				s.sendBack(s.first[u] + int(l.Radios[0]))
				s.sendBack(s.first[v] + int(l.Radios[1]))
				again = true
			}
		}
		if e := s.firstExposed(); e >= 0 && !again {
			s.sendBackAround(s.links[e].ends[0])
			again = true
		}
	}
	for f, flow := range s.flows {
		l, want := &s.links[flow.link], target.Links[flow.link]
		wanted := [2]int{s.first[l.ends[0]] + int(want.Radios[0]), s.first[l.ends[1]] + int(want.Radios[1])}
		switch i := slices.IndexFunc(l.pairs, func(p pair) bool { return p.radios == wanted }); {
		case want.Up && flow.movable && !flow.fixed && i >= 0 && s.carrying(&l.pairs[i]):
			s.coupled[f] = i
		case s.carrying(&l.pairs[l.onAir]):
			s.coupled[f] = l.onAir
		default:
			s.coupled[f] = s.shared(l)
		}
	}
	s.price()
}

// missed reports whether the region cannot do without the link between u and v.
func (s *search) missed(u, v int) bool {
	for _, f := range s.flowsAt[u] {
		if ends := s.links[s.flows[f].link].ends; ends[0] == v || ends[1] == v {
			return true
		}
	}
	return !s.reach.whole(u) || !s.reach.whole(v)
}

func (s *search) sendBack(r int) {
	s.tuned[r], s.width[r] = s.radios[r].origin, s.radios[r].originWidth
	s.relink(s.radios[r].router)
}

// sendBackAround sends back every radio that a router's links or their detours could use.
func (s *search) sendBackAround(u int) {
	for _, e := range s.reach.links[u] {
		for _, v := range s.links[e].ends {
			for r := s.first[v]; r < s.first[v+1]; r++ {
				s.sendBack(r)
			}
		}
	}
}
