package refine

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
)

// Two radios are tied if they form a pair that must be kept (algo.Link.Kept). Tied radios
// move together, and a flow on a link with such pairs stays on its own.

func (s *search) indexTies() {
	for _, l := range s.Mesh.Links {
		if !l.Up || l.Kept == 0 {
			continue
		}
		u, v := l.Ends[0], l.Ends[1]
		for i, j := range (l.Kept | algo.PairOf(l.Radios[0], l.Radios[1])).All() {
			if a, b := s.first[u]+int(i), s.first[v]+int(j); a < s.first[u+1] && b < s.first[v+1] && s.tuned[a] == s.tuned[b] {
				p, _ := newPair(l, [2]algo.RadioIndex{i, j}, [2]int{a, b})
				s.tie(p)
			}
		}
	}
}

// tie joins two radios, and keeps them off the channels on which their pair would not work.
func (s *search) tie(p pair) {
	alone := link{pairs: []pair{p}}
	s.findWorkingChannels(&alone, &alone.pairs[0], 0)
	for side, r := range p.radios {
		radio := &s.radios[r]
		radio.tied = append(radio.tied, p.radios[1-side])
		radio.options = slices.DeleteFunc(radio.options, func(c channel) bool { return !alone.pairs[0].works.has(c) })
		for i, word := range alone.pairs[0].works {
			radio.may[i] &= word
		}
	}
}

// bringAll retunes some radios to channel c. It reports false if one may not go there.
func (s *search) bringAll(radios []int, c channel) bool {
	for _, r := range radios {
		if s.tuned[r] == c {
			continue
		}
		if !s.radios[r].allows(c) {
			return false
		}
		s.retune(r, c)
	}
	return true
}

// sendBackParted sends tied radios that are on different channels back to where they were.
// It reports whether there were any.
func (s *search) sendBackParted() (found bool) {
	for r, radio := range s.radios {
		for _, other := range radio.tied {
			if s.tuned[r] != s.tuned[other] {
				s.sendBack(r)
				s.sendBack(other)
				found = true
			}
		}
	}
	return found
}
