package refine

import (
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// The cost of a plan is the sum, over flows, of load × strain(busy), where busy
// is the airtime that the flow shares: its own, its rivals', and foreign
// networks'. Switching adds a little for each radio and flow that it disturbs.

// strain grows faster than busy does, because a mesh carries only as much as its
// busiest spot lets through.
func strain(busy float64) float64 {
	if power == 2 {
		return busy * busy
	} else if power == 1 {
		return busy
	}
	return busy * math.Sqrt(busy)
}

// rival is a flow near enough to disturb another.
type rival struct {
	flow int32
	gap  uint8 // row of air.weights
}

// Gaps between flows are rounded to gapSteps sizes, each gapRatio of the one
// before. The largest is farthest × d_I.
const (
	gapSteps = 128
	gapRatio = 0.96
	farthest = 1.6
	levels   = 16 // room for the distinct values of spectrum.Overlap
)

// air says how much flows disturb each other.
type air struct {
	modes   []spectrum.Channel // every channel at every width in use
	widths  []spectrum.MHz
	level   []uint8                       // mode × mode → column of weights
	weights [2 * gapSteps][levels]float32 // measured gaps, then estimated ones
	foreign [][]float64                   // router → mode → load; nil if none is known
	extra   []float64                     // scratch: change in each flow's busy
}

// weight is the share of a rival's airtime that a flow loses to it. The gap is
// in units of the distance that the rival's power reaches on the flow's channel.
func weight(gap, overlap float64, estimated bool) float64 {
	w := 1.0
	if overlap < 1 {
		w = partial
	} else if gap > hiddenFrom {
		w = hidden
	}
	if estimated {
		return w * min(1, max(0, 0.5-math.Log(gap/hopStretch)/(2*blur)))
	}
	if gap > 1 {
		return fringe * max(0, 1-(gap-1)/0.3)
	}
	return w
}

func (s *search) indexAir() {
	a := &s.air
	for _, r := range s.radios {
		if !slices.Contains(a.widths, r.width) {
			a.widths = append(a.widths, r.width)
		}
	}
	for _, width := range a.widths {
		for _, f := range s.palette {
			a.modes = append(a.modes, spectrum.Fit(f, width))
		}
	}
	overlaps := []float64{0}
	for _, x := range a.modes {
		for _, y := range a.modes {
			overlap := spectrum.Overlap(x, y)
			if !slices.Contains(overlaps, overlap) {
				overlaps = append(overlaps, overlap)
			}
			a.level = append(a.level, uint8(slices.Index(overlaps, overlap)))
		}
	}
	model := s.Mesh.Model
	for level := 1; level < len(overlaps); level++ {
		gap := farthest * model.InterferenceRange / model.Reach(overlaps[level]) * math.Sqrt(gapRatio)
		for step := range gapSteps {
			a.weights[step][level] = float32(weight(gap, overlaps[level], false))
			a.weights[gapSteps+step][level] = float32(weight(gap, overlaps[level], true))
			gap *= gapRatio
		}
	}
	s.findRivals(slices.Index(overlaps, 1))
	a.foreign = make([][]float64, len(s.Mesh.Routers))
	for u, router := range s.Mesh.Routers {
		a.foreign[u] = foreignLoads(router, a.modes)
	}
	a.extra = make([]float64, len(s.flows))
	s.journal.noted = make([]bool, len(s.flows))
}

func (s *search) findRivals(sameChannel int) {
	d := s.Mesh.Distances()
	limit := farthest * s.Mesh.Model.InterferenceRange
	placed := func(f flow) bool {
		return s.Mesh.Routers[f.ends[0]].Position != nil && s.Mesh.Routers[f.ends[1]].Position != nil
	}
	var found []rival
	for f, a := range s.flows {
		found = found[:0]
		for g, b := range s.flows {
			gap := algo.Gap(d, s.Mesh.Links[a.link], s.Mesh.Links[b.link])
			if f == g || gap >= limit {
				continue
			}
			row := min(int(math.Log(gap/limit)/math.Log(gapRatio)), gapSteps-1)
			if !placed(a) || !placed(b) {
				row += gapSteps
			}
			if s.air.weights[row][sameChannel] > 0 {
				found = append(found, rival{int32(g), uint8(row)})
			}
		}
		s.flows[f].rivals = slices.Clone(found)
	}
}

// foreignLoads spreads a router's survey over all modes. A channel that it has
// not measured is not taken as idle: it counts as half the mean of its band.
func foreignLoads(router algo.Router, modes []spectrum.Channel) []float64 {
	var known []algo.Busy
	for _, r := range router.Radios {
		known = append(known, r.Foreign...)
	}
	if len(known) == 0 {
		return nil
	}
	loads := make([]float64, len(modes))
	for i, mode := range modes {
		var sum, count float64
		measured := false
		for _, b := range known {
			if b.Frequency.Band() == mode.Primary.Band() {
				sum, count = sum+float64(b.Load), count+1
				measured = measured || b.Frequency == mode.Primary
				if spectrum.Overlap(mode, spectrum.Fit(b.Frequency, 20)) > 0.1 {
					loads[i] = max(loads[i], float64(b.Load))
				}
			}
		}
		if !measured && count > 0 {
			loads[i] = max(loads[i], sum/count/2)
		}
	}
	return loads
}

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
			state.busy += other.load * float64(s.air.weights[r.gap][level[other.mode]])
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
		return -strayCost * s.regionCost
	}
	return retuneCost * s.unit
}

func (s *search) couplingCost(f int, pair [2]int) float64 {
	if pair == s.flows[f].origin {
		return 0
	}
	return recoupleCost * s.unit
}

func (s *search) linkCost(cameUp bool) float64 {
	if cameUp {
		return -releaseCost * s.unit
	}
	return releaseCost * s.unit
}

// charge prices the journal's move, and books it if it costs less than limit.
func (s *search) charge(limit float64) bool {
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
		for _, r := range s.flows[f].rivals {
			other, weights := &s.state[r.flow], &s.air.weights[r.gap]
			w := float64(weights[now[other.mode]%levels])
			busy += other.load * w
			extra[r.flow] += state.load*w - was.load*float64(weights[before[other.mode]%levels])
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
	booked := delta < limit
	if booked {
		s.cost += delta
		for f, more := range extra {
			s.state[f].busy += more
		}
	}
	clear(extra)
	return booked
}
