package refine

import (
	"github.com/dfrca/dfrca/algo"
)

// The cost of a plan is the sum, over flows, of load × strain(busy), where busy
// is the airtime that the flow shares: its own, its rivals', and foreign
// networks'. Switching adds a little for each radio and flow that it disturbs.

// strain grows faster than busy does, because a mesh carries only as much as its
// busiest spot lets through.
func strain(busy float64) float64 { return busy * busy }

// settle derives a flow's mode and load from its radios.
func (s *search) settle(f int) {
	state := &s.state[f]
	p := s.pairOf(f)
	price := p.prices[int(min(s.width[p.radios[0]], s.width[p.radios[1]]))*len(s.palette)+int(s.tuned[p.radios[0]])]
	state.mode, state.load = price.mode, float64(price.load)
}

func (s *search) levelsOf(mode uint16) []uint8 {
	return s.air.level[int(mode)*len(s.air.modes):][:len(s.air.modes)]
}

// alone is the airtime that flow f would share if it had no rivals.
func (s *search) alone(f int) float64 {
	var foreign float64
	for _, u := range s.links[s.flows[f].link].ends {
		if loads := s.air.foreign[u]; loads != nil {
			foreign = max(foreign, loads[s.state[f].mode])
		}
	}
	return s.state[f].load + foreign*s.air.fullness
}

// fullness returns how near the traffic is to the most that the busiest router could carry, up to 1.
// A plan is for the time when the mesh is full. Other networks will take no more then, so
// beside light traffic they count for less.
func (s *search) fullness() (fullness float64) {
	for u, flows := range s.flowsAt {
		var load float64
		for _, f := range flows {
			load += s.state[f].load
		}
		fullness = max(fullness, load/float64(max(min(len(flows), s.first[u+1]-s.first[u]), 1))/fullLoad)
	}
	return min(fullness, 1)
}

// price works out the cost of the plan from nothing.
func (s *search) price() {
	for f := range s.flows {
		s.settle(f)
	}
	if s.unit == 0 {
		s.air.fullness = s.fullness()
	}
	var total, ideal, movable float64
	for f, flow := range s.flows {
		state := &s.state[f]
		state.busy = s.alone(f)
		level := s.levelsOf(state.mode)
		for _, r := range flow.rivals {
			other := &s.state[r.flow]
			state.busy += other.load * float64(r.takes[level[other.mode]])
		}
		total += state.load * strain(state.busy)
		if flow.movable {
			ideal += state.load * strain(2*state.load)
			movable++
		}
	}
	if s.unit == 0 {
		floor := float64(algo.IdleLoad) * strain(float64(algo.IdleLoad))
		s.unit, s.regionCost, s.startCost = max(ideal/max(movable, 1), floor), max(s.movableCost(), floor), total
		var free float64
		for _, radio := range s.radios {
			free += float64(min(len(radio.options), 1))
		}
		s.radioShare = s.regionCost / max(free, 1)
	}
	s.cost = total
	for r, c := range s.tuned {
		s.cost += s.radioCost(r, c, s.width[r])
	}
	for f, state := range s.state {
		s.cost += s.couplingCost(f, state.pair)
	}
	for _, l := range s.Mesh.Links {
		if up := s.reach.up.has(l.Ends[0], l.Ends[1]); up != l.Up {
			s.cost += s.linkCost(up)
		}
	}
}

// movableCost is what the flows that may move cost under the plan.
func (s *search) movableCost() (cost float64) {
	for f, state := range s.state {
		if s.flows[f].movable {
			cost += state.load * strain(state.busy)
		}
	}
	return cost
}

// radioCost is what it costs that radio r ends up on channel c, at some width. Leaving a
// channel that the operator has ruled out is a gain.
func (s *search) radioCost(r int, c channel, width uint8) float64 {
	radio, cost := &s.radios[r], retuneCost*s.unit
	switch {
	case radio.stray && c != radio.origin:
		return -(strayGain + s.Margin) * s.regionCost
	case width != radio.originWidth:
		cost += resizeCost * s.radioShare
	case c == radio.origin:
		return 0
	}
	if radio.moved {
		cost += againCost * s.radioShare
	}
	return cost
}

func (s *search) couplingCost(f, pair int) float64 {
	l := &s.links[s.flows[f].link]
	switch radios := l.pairs[pair].radios; {
	case pair == l.onAir:
		return 0
	case s.radios[radios[0]].origin == s.radios[radios[1]].origin:
		return recoupleCost * s.unit
	}
	return newPairCost * s.unit
}

func (s *search) linkCost(cameUp bool) float64 {
	if cameUp {
		return -releaseCost * s.unit
	}
	return releaseCost * s.unit
}

// charge returns what the journal's move costs, and books it if that is less than limit.
func (s *search) charge(limit float64) float64 {
	j, extra := &s.journal, s.air.extra
	var delta float64
	for _, entry := range j.radios {
		delta += s.radioCost(entry.radio, s.tuned[entry.radio], s.width[entry.radio]) - s.radioCost(entry.radio, entry.was, entry.wasWidth)
	}
	for _, entry := range j.links {
		delta += s.linkCost(entry.up)
	}
	for _, entry := range j.flows {
		s.settle(entry.flow)
	}
	for _, entry := range j.flows {
		f, was := entry.flow, entry.was
		state := &s.state[f]
		now, before := s.levelsOf(state.mode), s.levelsOf(was.mode)
		busy := s.alone(f)
		for i := range s.flows[f].rivals {
			r := &s.flows[f].rivals[i]
			other := &s.state[r.flow]
			level := now[other.mode]
			busy += other.load * float64(r.takes[level])
			extra[r.flow] += state.load*float64(r.loses[level]) - was.load*float64(r.loses[before[other.mode]])
		}
		state.busy = busy
		s.work += len(s.flows[f].rivals)
		delta += state.load*strain(busy) - was.load*strain(was.busy)
		delta += s.couplingCost(f, state.pair) - s.couplingCost(f, was.pair)
	}
	for _, entry := range j.flows {
		extra[entry.flow] = 0
	}
	if len(j.flows) > 0 {
		s.work += len(extra)
		for f, more := range extra {
			if more != 0 {
				state := &s.state[f]
				delta += state.load * (strain(state.busy+more) - strain(state.busy))
			}
		}
	}
	if delta < limit {
		s.cost += delta
		for f, more := range extra {
			s.state[f].busy += more
		}
	}
	clear(extra)
	return delta
}
