package refine

import (
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/spectrum"
)

// Shifts prices the move of a radio's whole subgraph to each of its other channels, as far as the mesh
// shows that subgraph. It ignores Movable, because such a move needs no plan for any router.
func (r Region) Shifts(router int, radio algo.RadioIndex) []Option {
	from, mesh := r.Mesh.Routers[router].Radios[radio].Channel.Primary, *r.Mesh
	mesh.Links = slices.Clone(mesh.Links)
	for e, l := range mesh.Links {
		for i, a := range mesh.Routers[l.Ends[0]].Radios {
			for j, b := range mesh.Routers[l.Ends[1]].Radios {
				if l.Up && !l.Deaf.Has(from) && a.Channel.Primary == from && b.Channel.Primary == from {
					mesh.Links[e].Kept |= algo.PairOf(algo.RadioIndex(i), algo.RadioIndex(j))
				}
			}
		}
	}
	r.Mesh, r.Movable = &mesh, slices.Repeat([]bool{true}, len(mesh.Routers))
	return newSearch(r).options(router, radio)
}

// Stage returns the checks for radar that a target plan's links need, as far as other pairs can carry every link
// meanwhile. It begins with the idle radios. It reports false if no check can be made so.
func (r Region) Stage(target algo.Plan) (algo.Plan, bool) {
	for _, onlyIdle := range [...]bool{true, false} {
		s, checks := newSearch(r), r.Mesh.OnAir()
		for e, l := range target.Links {
			for side, u := range r.Mesh.Links[e].Ends {
				i, f := s.first[u]+int(l.Radios[side]), target.Channels[u][l.Radios[side]]
				if radio := &s.radios[i]; l.Up && radio.unchecked.has(s.index(f)) && radio.tied == nil && (!onlyIdle || !radio.busy) {
					checks.Channels[u][l.Radios[side]] = f
				}
			}
		}
		s.dropUncheckedPairs()
		s.adopt(checks)
		if plan := s.plan(); !slices.EqualFunc(plan.Channels, r.Mesh.OnAir().Channels, slices.Equal[[]spectrum.MHz]) {
			return plan, true
		}
	}
	return algo.Plan{}, false
}

// dropUncheckedPairs lets no pair count on a channel that one of its radios must check first.
func (s *search) dropUncheckedPairs() {
	for _, l := range s.links {
		for i, p := range l.pairs {
			for word := range p.works {
				l.pairs[i].works[word] &^= s.radios[p.radios[0]].unchecked[word] | s.radios[p.radios[1]].unchecked[word]
			}
		}
	}
}
