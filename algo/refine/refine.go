// Package refine searches couplings and channels together, within a region of a
// mesh whose remainder is held fixed.
//
// Every plan that it returns keeps the mesh whole. A link with traffic keeps a
// shared channel. An idle link keeps one too, or else a detour of two links that
// do. The pairs that a link must keep stay on one channel.
package refine

import (
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
	"github.com/dfrca/dfrca/algo/speed"
)

// Region is the part of a mesh that may change.
type Region struct {
	Mesh *algo.Mesh
	// Movable marks the routers that may retune or re-couple. All the
	// neighbours of such a router must be in Mesh.
	Movable []bool
	// KeepAll marks the routers that let no idle link go. It may be nil.
	KeepAll []bool
	// Steered says that traffic is made to take the planned pair. If not, it
	// stays on its old pair for as long as that works.
	Steered bool
	// Slowdown is the share of its speed alone that a download may lose, so that a busy mesh gains.
	Slowdown float64
	// LeastPayback is the Result.Payback that a plan needs. A search that is not on its way there ends early.
	LeastPayback float64
	Seed         uint64

	// Deprecated: Margin has no effect. Result.Payback says whether a plan is worth making.
	Margin float64
}

// Result is a plan and its worth.
type Result struct {
	algo.Plan
	// Gain is the share of the time of the region's downloads that the plan saves, after the
	// cost of switching. It is zero or less if the plan is not worth making.
	Gain float64
	// Payback is how many times over the plan repays its switches, if it lasts. It is zero if it does not.
	Payback float64
}

// Adopt returns as much of a target plan as the region can take while it stays
// whole. A zero channel in the target means no preference.
func (r Region) Adopt(target algo.Plan) Result {
	s := newSearch(r)
	s.adopt(target)
	s.vacate()
	return s.result()
}

// Return is Adopt for a plan that was on the air before, and was found worth its switches then. So
// it is enough that it is no slower than what is on the air.
func (r Region) Return(last algo.Plan) Result {
	s := newSearch(r)
	onAir := s.save()
	s.adopt(last)
	result := Result{Plan: s.plan(), Gain: s.share(s.score - s.startScore)}
	if s.score > s.startScore-retuneCost && (!slices.Equal(s.tuned, onAir.tuned) || !slices.Equal(s.width, onAir.width)) {
		result.Payback = math.Inf(1)
	}
	return result
}

// Improve anneals the region. It starts from the better of what is on the air
// and what the region can take of the hint.
func (r Region) Improve(hint algo.Plan) Result {
	s := newSearch(r)
	onAir := s.save()
	s.adopt(hint)
	s.vacate()
	if s.worstCost() >= onAir.cost {
		s.restore(onAir)
	}
	s.anneal()
	s.dropSpares()
	return s.result()
}

// Join returns the cheapest plan that puts some radio of a router on one of the
// given channels, and that channel. It returns 0 if there is no such plan.
func (r Region) Join(router int, channels []spectrum.MHz) (algo.Plan, spectrum.MHz) {
	s := newSearch(r)
	start := s.save()
	best, joined := snapshot{cost: math.Inf(1)}, spectrum.MHz(0)
	for _, f := range channels {
		for radio := s.first[router]; radio < s.first[router+1]; radio++ {
			for range joinTries {
				if s.tryRadio(radio, s.index(f), math.Inf(1)) && s.cost < best.cost {
					best, joined = s.save(), f
				}
				s.restore(start)
			}
		}
	}
	if joined == 0 {
		return algo.Plan{}, 0
	}
	s.restore(best)
	return s.plan(), joined
}

// Place returns a plan that puts each radio of a router on the given channel,
// with the neighbours' radios that must follow. It reports false if it finds none.
func (r Region) Place(router int, channels []spectrum.MHz) (algo.Plan, bool) {
	s := newSearch(r)
	for range joinTries {
		for k, f := range channels {
			if f != 0 {
				s.tryRadio(s.first[router]+k, s.index(f), math.Inf(1))
			}
		}
		if p := s.plan(); slices.EqualFunc(p.Channels[router], channels, func(a, b spectrum.MHz) bool { return a == b || b == 0 }) {
			return p, true
		}
	}
	return algo.Plan{}, false
}

// Option is what moving one radio to another channel would do.
type Option struct {
	Channel  spectrum.MHz
	Feasible bool         // false if a radio that must follow cannot
	Radios   int          // how many radios would move
	Cost     float64      // the time of the region's downloads afterwards, over that now, switches included
	Speeds   speed.Speeds // of the mesh afterwards
	Gain     float64      // in the model's score, after the cost of switching
	Payback  float64      // as in a Result
}

// Options prices every other channel that a radio may use.
func (r Region) Options(router int, radio algo.RadioIndex) []Option {
	s := newSearch(r)
	for i := range s.radios {
		s.radios[i].stray = false // strayGain would hide what the move does to the traffic
	}
	return s.options(router, radio)
}

// attractFlows puts each of a router's flows on a channel, if that gains. A radio that moves leaves its flows
// behind where another can take them.
func (s *search) attractFlows(router int, c channel) {
	for f, flow := range s.flows {
		if l := &s.links[flow.link]; flow.movable && slices.Contains(l.ends[:], router) {
			s.tryFlow(f, c, keepWidth, -roundingError)
		}
	}
}

func (s *search) options(router int, radio algo.RadioIndex) (options []Option) {
	start := s.save()
	own := s.Mesh.Routers[router].Radios[radio]
	for _, f := range own.Allowed {
		if f == own.Channel.Primary {
			continue
		}
		o := Option{Channel: f, Feasible: s.tryRadio(s.first[router]+int(radio), s.index(f), math.Inf(1))}
		if o.Feasible {
			s.attractFlows(router, s.index(f))
			for r, c := range s.tuned {
				if c != start.tuned[r] {
					o.Radios++
				}
			}
			o.Cost, o.Speeds = 1-s.share(start.cost-s.cost), s.model.Speeds()
			o.Gain, o.Payback = start.cost-s.cost, s.payback(start.cost-s.cost)
		}
		options = append(options, o)
		s.restore(start)
	}
	return options
}
