package refine

import (
	"slices"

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
	width := s.width(state.radios)
	state.mode = uint16(slices.Index(s.air.widths, width)*len(s.palette) + int(s.tuned[state.radios[0]]))
	state.load = s.flows[f].demand / float64(width)
}

func (s *search) levelsOf(mode uint16) []uint8 {
	return s.air.level[int(mode)*len(s.air.modes):][:len(s.air.modes)]
}

// alone is the airtime that flow f would share if it had no rivals.
func (s *search) alone(f int) float64 {
	var foreign float64
	for _, u := range s.flows[f].ends {
		if loads := s.air.foreign[u]; loads != nil {
			foreign = max(foreign, loads[s.state[f].mode])
		}
	}
	return s.state[f].load + foreign
}

// price works out the cost of the plan from nothing.
func (s *search) price() {
	for f := range s.flows {
		s.settle(f)
	}
	var total, region, ideal, movable float64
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
			region += state.load * strain(state.busy)
			ideal += state.load * strain(2*state.load)
			movable++
		}
	}
	if s.unit == 0 {
		floor := float64(algo.IdleLoad) * strain(float64(algo.IdleLoad))
		s.unit, s.regionCost, s.startCost = max(ideal/max(movable, 1), floor), max(region, floor), total
	}
	s.cost = total
	for r, c := range s.tuned {
		s.cost += s.radioCost(r, c)
	}
	for f, state := range s.state {
		s.cost += s.couplingCost(f, state.radios)
	}
	for _, l := range s.Mesh.Links {
		if up := s.reach.up.has(l.Ends[0], l.Ends[1]); up != l.Up {
			s.cost += s.linkCost(up)
		}
	}
}

// radioCost is what it costs that radio r ends up on channel c. Leaving a
// channel that the operator has ruled out is a gain.
func (s *search) radioCost(r int, c channel) float64 {
	switch radio := &s.radios[r]; {
	case c == radio.origin:
		return 0
	case radio.stray:
		return -strayGain * s.regionCost
	}
	return retuneCost * s.unit
}

func (s *search) couplingCost(f int, pair [2]int) float64 {
	switch {
	case pair == s.flows[f].origin:
		return 0
	case s.radios[pair[0]].origin == s.radios[pair[1]].origin:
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
		delta += s.radioCost(entry.radio, s.tuned[entry.radio]) - s.radioCost(entry.radio, entry.was)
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
		delta += s.couplingCost(f, state.radios) - s.couplingCost(f, was.radios)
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
