package refine

import (
	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
)

// A plan's cost is the price of switching to it, less the model's score of it.

// tuning returns what a flow does on its present pair, channel and width.
func (s *search) tuning(f int) *speed.Tuning {
	p := s.pairOf(f)
	a, b := p.radios[0], p.radios[1]
	width := min(s.width[a], s.width[b])
	if p.tunings == nil {
		p.tunings = make([]*speed.Tuning, len(s.widths)*len(s.palette))
	}
	known := &p.tunings[int(width)*len(s.palette)+int(s.tuned[a])]
	if *known == nil {
		*known = s.model.Tuning(f, s.ownRadios(&s.links[s.flows[f].link], p), spectrum.Fit(s.palette[s.tuned[a]], s.widths[width]))
	}
	return *known
}

// ownRadios numbers a pair's radios as their routers do.
func (s *search) ownRadios(l *link, p *pair) [2]algo.RadioIndex {
	return [2]algo.RadioIndex{algo.RadioIndex(p.radios[0] - s.first[l.ends[0]]), algo.RadioIndex(p.radios[1] - s.first[l.ends[1]])}
}

// retuneModel brings the model in line with the plan.
func (s *search) retuneModel() {
	for f := range s.flows {
		s.work += s.model.Set(f, s.tuning(f))
	}
	s.model.Keep()
	s.score = s.model.Score()
}

// price works out the cost of the plan from nothing.
func (s *search) price() {
	s.retuneModel()
	s.cost = -s.score
	for r, c := range s.tuned {
		s.cost += s.radioCost(r, c, s.width[r])
	}
	for f, pair := range s.coupled {
		s.cost += s.couplingCost(f, pair)
	}
	for _, l := range s.Mesh.Links {
		if up := s.reach.up.has(l.Ends[0], l.Ends[1]); up != l.Up {
			s.cost += linkCost(up)
		}
	}
}

// radioCost is what it costs that radio r ends up on channel c, at some width. Leaving a
// channel that the operator has ruled out is a gain.
func (s *search) radioCost(r int, c channel, width uint8) float64 {
	radio, cost := &s.radios[r], retuneCost
	switch {
	case width != radio.originWidth:
		cost += resizeCost
	case c == radio.origin:
		return 0
	}
	if radio.stray && c != radio.origin {
		cost -= strayGain
	}
	if radio.moved && c != radio.before {
		cost += againCost
	}
	if radio.unchecked.has(c) {
		cost += checkCost
		if radio.busy { // its traffic must go elsewhere first, or wait
			cost += checkCost
		}
	}
	return cost
}

func (s *search) couplingCost(f, pair int) float64 {
	l := &s.links[s.flows[f].link]
	switch radios := l.pairs[pair].radios; {
	case pair == l.onAir:
		return 0
	case s.radios[radios[0]].origin == s.radios[radios[1]].origin:
		return recoupleCost
	}
	return newPairCost
}

func linkCost(cameUp bool) float64 {
	if cameUp {
		return -releaseCost
	}
	return releaseCost
}

// charge returns what the journal's move costs, and books it if that is less than limit.
func (s *search) charge(limit float64) (delta float64) {
	j := &s.journal
	for _, entry := range j.radios {
		delta += s.radioCost(entry.radio, s.tuned[entry.radio], s.width[entry.radio]) - s.radioCost(entry.radio, entry.was, entry.wasWidth)
	}
	for _, entry := range j.links {
		delta += linkCost(entry.up)
	}
	for _, entry := range j.flows {
		delta += s.couplingCost(entry.flow, s.coupled[entry.flow]) - s.couplingCost(entry.flow, entry.was)
		s.work += s.model.Set(entry.flow, s.tuning(entry.flow))
	}
	score := s.score
	if len(j.flows) > 0 {
		score, s.work = s.model.Score(), s.work+len(s.flows)
	}
	delta += s.score - score
	if delta < limit {
		s.model.Keep()
		s.cost, s.score = s.cost+delta, score
	} else {
		s.model.Revert()
	}
	return delta
}
