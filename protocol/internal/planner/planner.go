// Package planner decides who plans, when, and whether a plan gains enough. Only managers plan. A
// router is a manager unless one of its neighbours is a manager of higher rank.
package planner

import (
	"slices"
	"time"

	"github.com/dfrca/dfrca/algo"
	"github.com/dfrca/dfrca/algo/refine"
	"github.com/dfrca/dfrca/algo/speed"
	"github.com/dfrca/dfrca/protocol/internal/adjacency"
	"github.com/dfrca/dfrca/protocol/internal/announce"
	"github.com/dfrca/dfrca/protocol/internal/lessons"
	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/policy"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/txn"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

const (
	turnFor  = 8 * time.Second // each manager waits a random time up to this, so that the others hear the first one begin
	quietFor = time.Second     // for all the records of one change to arrive
)

// Planner re-plans the region around us.
type Planner struct {
	Manager    bool
	Steps      uint64      // since the start
	Prediction *Prediction // the last one made in observe mode

	clock     *timer.Clock
	policy    *policy.Policy
	links     *adjacency.Table
	db        *lsdb.DB
	lessons   *lessons.Table
	announcer *announce.Announcer
	ranks     map[algo.NodeID]uint32 // of the neighbours that are managers

	outdated        bool // the region has changed since we planned it
	version         int  // counts such changes
	rule            rule
	seed            uint64        // of every search, so that the same view gives the same plan
	paysAt          time.Duration // when the plan that we last found will be worth making
	quietAt, turnAt time.Duration
	retry           timer.Retry
	interim         bool // of our last proposal; see finding
}

// Prediction is what an observer would do if the other observers joined in.
type Prediction struct {
	*lsdb.Snapshot
	Plan          algo.Plan
	Before, After speed.Prediction
}

// New returns a Planner that is no manager yet.
func New(clock *timer.Clock, policy *policy.Policy, links *adjacency.Table, db *lsdb.DB, lessons *lessons.Table, announcer *announce.Announcer) *Planner {
	return &Planner{clock: clock, policy: policy, links: links, db: db, lessons: lessons, announcer: announcer, rule: rule{clock: clock}, seed: clock.Rand.Uint64(), ranks: map[algo.NodeID]uint32{}}
}

// SetRank takes note of a neighbour's rank, which is zero unless it is a manager.
func (p *Planner) SetRank(id algo.NodeID, rank uint32) {
	if p.ranks[id] != rank {
		p.clock.Wake(lsdb.BatchFor)
	}
	p.ranks[id] = rank
	if rank == 0 {
		delete(p.ranks, id)
	}
}

// RecordChanged takes note of a changed record.
func (p *Planner) RecordChanged(c lsdb.Change) {
	p.outdated = p.outdated || p.policy.Observe // a prediction rests on the whole view
	p.rule.recordChanged(c)
	if c.Hops > wire.RegionHops {
		return
	}
	if c.Aspects != lsdb.Selection || p.policy.Strategy == policy.Paper {
		p.outdated, p.version, p.paysAt = true, p.version+1, 0
	}
	if c.Aspects&lsdb.Plan != 0 || p.turnAt == 0 {
		p.quietAt, p.turnAt = p.clock.Now+quietFor, 0
	}
}

// UsesSelections reports whether plans still depend on DFRCA's selections, so that a change of
// traffic is worth a new round. Once a plan is in effect, the search starts from that plan instead.
func (p *Planner) UsesSelections() bool {
	return p.policy.Strategy == policy.Paper || !slices.ContainsFunc(p.db.Near, func(e *lsdb.Entry) bool {
		return slices.ContainsFunc(e.Record.Radios, wire.Radio.Planned)
	})
}

func (p *Planner) elect() {
	rank := p.announcer.Rank()
	outranksUs := func(n *adjacency.Neighbour) bool {
		return n.Up && (p.ranks[n.ID] > rank || p.ranks[n.ID] == rank && n.ID < p.db.Self.Node)
	}
	manager := p.announcer.Round > 0 && p.policy.MayPlan() && !slices.ContainsFunc(p.links.Neighbours, outranksUs)
	if manager != p.Manager {
		p.Manager = manager
		p.links.TriggerHello(lsdb.BatchFor)
	}
}

// viewUnsettled reports whether another router coordinates a plan, or one in or beside the region is about to
// learn more. An observer's prediction does not wait for that.
func (p *Planner) viewUnsettled() bool {
	return slices.ContainsFunc(p.db.Near, func(e *lsdb.Entry) bool {
		return e.Record.Coordinating && e != p.db.Self || e.Record.Measuring && e.Hops <= wire.RegionHops+1 && !p.policy.Observe
	})
}

// Due reports whether it is our turn to plan. Our turn comes a random time after the records in
// view have stopped changing, and after notBefore.
func (p *Planner) Due(idle bool, notBefore time.Duration) bool {
	p.elect()
	switch {
	case !p.outdated || !p.Manager && !p.policy.Observe || p.announcer.Round == 0:
		return false
	case !idle || p.viewUnsettled():
		p.turnAt = 0
		return false
	case !p.clock.Due(max(p.quietAt, p.paysAt, p.retry.At, p.announcer.SettledAt, notBefore)):
		return false
	case p.turnAt == 0:
		p.turnAt = p.clock.Now + p.clock.UpTo(p.db.ScaleDelay(turnFor))
	}
	return p.clock.Due(p.turnAt)
}

// Begin returns the job of one planning step.
func (p *Planner) Begin(s *lsdb.Snapshot) txn.Job {
	p.outdated, p.turnAt, p.Steps = false, 0, p.Steps+1
	if p.policy.Observe {
		return p.predict(s.WithoutPin(wire.Observing))
	}
	step, version := step{s, p.region(s, wire.RegionHops, p.seed), p.policy.Strategy, p.lessons.Current()}, p.version
	return func() func(bool) *txn.Proposal {
		found := step.run()
		return func(idle bool) *txn.Proposal {
			switch paysAt, pays := p.rule.paysFrom(found.Payback); {
			case !pays:
				p.awaitLessons(version)
			case version != p.version || !idle || p.viewUnsettled() || !p.policy.MayPlan():
				p.outdated = true
			case paysAt > p.clock.Now:
				p.outdated, p.paysAt = true, paysAt
			default:
				p.interim = found.interim
				return &txn.Proposal{Snapshot: s, Plan: found.Plan, Shift: found.shift, Cause: wire.Plan, Priority: p.announcer.Rank()}
			}
			return nil
		}
	}
}

// awaitLessons plans again when a shift that was refused may be proposed again. No record changes then.
func (p *Planner) awaitLessons(version int) {
	for _, lesson := range p.lessons.Current() {
		if lesson.Kind == lessons.NoShift && version == p.version && (!p.outdated || lesson.Until < p.paysAt) {
			p.outdated, p.paysAt = true, lesson.Until
		}
	}
}

func (p *Planner) region(s *lsdb.Snapshot, hops int, seed uint64) refine.Region {
	region := s.Region(hops, seed)
	region.Steered, region.Slowdown, region.LeastPayback = p.policy.Steering, p.policy.Slowdown, p.rule.leastPayback()
	return region
}

// predict plans the whole view, as its managers would between them. The seed is fixed, so that
// observers with the same view propose the same plan.
func (p *Planner) predict(s *lsdb.Snapshot) txn.Job {
	region, strategy := p.region(s, wire.ViewHops, 0), p.policy.Strategy
	return func() func(bool) *txn.Proposal {
		plan := s.OnAir()
		if result := (step{Snapshot: s, region: region, strategy: strategy}).search(); result.Payback > 1 {
			plan = result.Plan
		}
		prediction := &Prediction{s, plan, speed.Predict(&s.Mesh), speed.Predict(s.Apply(plan))}
		return func(bool) *txn.Proposal {
			p.Prediction = prediction
			return nil
		}
	}
}

// Ended takes the outcome of our plan's change.
func (p *Planner) Ended(outcome timer.Outcome) {
	p.outdated = true
	p.retry.Record(p.clock, outcome)
	if outcome == timer.Confirmed && !p.interim {
		p.rule.planned()
	}
}
