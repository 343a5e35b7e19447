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
	// Margin is the Gain that a plan needs in order to be of use. The larger it is,
	// the less Improve searches.
	Margin float64
	Seed   uint64
}

// Result is a plan and its worth.
type Result struct {
	algo.Plan
	// Gain is the share of the region's cost that the plan saves, after the
	// cost of switching. It is zero or less if the plan is not worth making.
	Gain float64
}

// Adopt returns as much of a target plan as the region can take while it stays
// whole. A zero channel in the target means no preference.
//
// The target was made without regard to bottlenecks. So it has no Gain unless it
// clearly relieves them, or takes a radio off a channel that is ruled out.
func (r Region) Adopt(target algo.Plan) Result {
	s := newSearch(r)
	onAir := s.save()
	s.adopt(target)
	s.vacate()
	result := s.result()
	if !s.relievesBottlenecks(onAir) && !s.leavesRuledOutChannel() {
		result.Gain = min(result.Gain, 0)
	}
	return result
}

// Return is Adopt for a plan that was on the air before, and was found worth its cost then.
func (r Region) Return(last algo.Plan) Result {
	s := newSearch(r)
	s.adopt(last)
	return Result{s.plan(), (s.startCost - s.cost) / s.regionCost}
}

// Improve anneals the region. It starts from the better of what is on the air
// and what the region can take of the hint.
func (r Region) Improve(hint algo.Plan) Result {
	s := newSearch(r)
	onAir := s.save()
	s.adopt(hint)
	if s.vacate(); s.worstCost() >= onAir.cost {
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
	Feasible bool    // false if a radio that must follow cannot
	Radios   int     // how many radios would move
	Cost     float64 // the region's cost afterwards, over its cost now
}

// Options prices every other channel that a radio may use.
func (r Region) Options(router int, radio algo.RadioIndex) []Option {
	s := newSearch(r)
	for i := range s.radios {
		s.radios[i].stray = false // strayGain would hide what the move does to the traffic
	}
	start := s.save()
	var options []Option
	own := r.Mesh.Routers[router].Radios[radio]
	for _, f := range own.Allowed {
		if f == own.Channel.Primary {
			continue
		}
		o := Option{Channel: f, Feasible: s.tryRadio(s.first[router]+int(radio), s.index(f), math.Inf(1))}
		if o.Feasible {
			o.Radios, o.Cost = len(s.journal.radios), 1+(s.cost-start.cost)/s.regionCost
		}
		options = append(options, o)
		s.restore(start)
	}
	return options
}
