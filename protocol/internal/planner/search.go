package planner

import (
	"math"
	"slices"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/paper"
	"github.com/dfrca/dfrca/algo/refine"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/txn"
)

// step is one planning step. It runs off the event loop, and so holds copies of all that it needs.
type step struct {
	*lsdb.Snapshot
	region   refine.Region
	strategy policy.Strategy
	lessons  []lessons.Lesson
}

// finding is the change that a step has found.
type finding struct {
	refine.Result
	shift *txn.Shift // in place of the plan
	// interim marks a return to an earlier plan, or the checks that come before one. The rule does not count those.
	interim bool
}

// run finds the plan from before a restore, or else the better of a plan for the region and the move of a whole subgraph.
func (s step) run() finding {
	if last, known := s.LastPlan(); known {
		if result := s.region.Return(last); result.Payback > 0 {
			return finding{Result: result, interim: true}
		}
	}
	found := finding{Result: s.search()}
	if found.Payback > 0 && s.Checks(found.Plan) && !s.MayInterrupt(found.Plan) {
		if checks, possible := s.region.Stage(found.Plan); possible {
			found.Plan, found.interim = checks, true
			return found
		}
		checked := s
		checked.Snapshot = s.WithoutUnchecked()
		checked.region.Mesh = &checked.Mesh
		found.Result = checked.search()
	}
	if found.Payback <= s.region.LeastPayback && s.strategy != policy.Paper {
		if shift := s.bestShift(); shift.Payback > s.region.LeastPayback {
			return shift
		}
	}
	return found
}

// search turns the outcome of DFRCA's rounds into a safe plan for the region, and refines it.
func (s step) search() refine.Result {
	if s.strategy == policy.SearchOnly {
		return s.region.Improve(algo.Plan{})
	}
	dfrca := s.OnAir()
	for u, record := range s.Records {
		for k, r := range record.Radios {
			dfrca.Channels[u][k] = r.Selected
		}
	}
	for e, pair := range paper.Couple(&s.Mesh) {
		dfrca.Links[e].Radios = pair
	}
	if s.strategy == policy.Paper {
		return s.region.Adopt(dfrca)
	}
	return s.region.Improve(dfrca)
}

// bestShift prices the moves of our subgraphs that reach beyond the region.
func (s step) bestShift() (best finding) {
	if !slices.Contains(s.region.Movable, false) {
		return best
	}
	if !s.Records[s.Self].Quiet {
		s.region.Mesh = &s.WithoutUnchecked().Mesh
	}
	most := math.Inf(-1)
	for k, r := range s.Routers[s.Self].Radios {
		k := algo.RadioIndex(k)
		if r.Pinned || !s.ReachesBeyond(s.region, r.Channel.Primary) {
			continue
		}
		for _, o := range s.region.Shifts(s.Self, k) {
			refused := func(l lessons.Lesson) bool {
				return l.Subject == lessons.Subject{Kind: lessons.NoShift, Radio: k, Channel: o.Channel}
			}
			if o.Feasible && o.Gain > most && !slices.ContainsFunc(s.lessons, refused) {
				most, best.Payback, best.shift = o.Gain, o.Payback, &txn.Shift{From: r.Channel.Primary, To: o.Channel, Gain: o.Gain}
			}
		}
	}
	return best
}
