package planner

import (
	"math"
	"slices"
	"time"

	"github.com/dfrca/dfrca/protocol/internal/lsdb"
	"github.com/dfrca/dfrca/protocol/internal/timer"
	"github.com/dfrca/dfrca/protocol/internal/wire"
)

// A switch must earn its cost over the time that its gain will last. A first plan will last,
// so a small gain is worth making. Once a plan stands, what has drifted may drift back, and
// the more often the plan has changed lately, the shorter the next one is likely to last.

const (
	minGain    = 0.01 // of a region's cost; less is within the search's random variation
	gainGrowth = 1.18 // of the margin with each change nearby, so that planning ends

	settledGain     = 0.2         // takes the place of minGain once a plan stands; about 7% of capacity
	maxRequiredGain = 0.7         // a plan that gains this much mends something that is badly wrong
	settledAfter    = time.Minute // with no change nearby; longer than a change and the next turn
	decayEvery      = time.Hour   // one change of a plan that stands
)

// margin decides how much a plan must gain, and how far it may reach.
type margin struct {
	clock *timer.Clock
	db    *lsdb.DB

	settled          bool
	changes          int // of the plan nearby, that still count
	ownChanges       int // those that we have made since the mesh was last quiet
	maxMovableRadios int // that have been in view, and free to move

	changedAt, decayedAt time.Duration // when the plan last changed, and a change last ceased to count
}

// requiredGain is the share of the region's cost that makes a plan worth a change.
func (m *margin) requiredGain() float64 {
	if m.settled {
		return min(settledGain*math.Pow(gainGrowth, float64(2*m.changes)), maxRequiredGain)
	}
	return minGain * math.Pow(gainGrowth, float64(m.changes))
}

// earliestReplan is the earliest time to judge a plan that stands. While routers restart or links
// come and go, the view shows gains that will not last.
func (m *margin) earliestReplan() time.Duration {
	if !m.settled || m.changedAt == 0 {
		return 0
	}
	return m.changedAt + settledAfter
}

// regionHops is how many hops away we may move radios. At the edge of its region a manager
// cannot see all that a move disturbs, so a nearer one may move it back. Each change of
// ours therefore narrows our region, which leaves such radios to the nearer manager.
func (m *margin) regionHops() int { return max(wire.RegionHops-m.ownChanges, 1) }

// recordChanged takes note of a changed record. starting says that we have yet to run a round, and
// newChange that the record is the first of a change.
func (m *margin) recordChanged(c lsdb.Change, starting, newChange bool) {
	now := m.clock.Now
	if starting || !m.clock.Within(settledAfter, m.changedAt) {
		inEffect := m.planInEffect()
		if starting || !inEffect || !m.settled {
			m.changes, m.decayedAt = 0, now
		}
		decayed := (now - m.decayedAt) / decayEvery
		m.changes, m.decayedAt = max(m.changes-int(decayed), 0), m.decayedAt+decayed*decayEvery
		m.settled, m.ownChanges = inEffect, 0
	}
	if c.Aspects&lsdb.Inputs != 0 && c.Hops < wire.RegionHops {
		radios := m.movableRadios()
		m.settled = m.settled && (starting || radios <= m.maxMovableRadios) // new radios have had no plan
		m.maxMovableRadios = max(m.maxMovableRadios, radios)
		if !m.settled {
			m.changes, m.ownChanges, m.changedAt = 0, 0, now
		}
	}
	if newChange {
		m.changes, m.changedAt = m.changes+1, now
	}
}

func (m *margin) movableRadios() (count int) {
	for _, e := range m.db.Near {
		for _, r := range e.Record.Radios {
			if r.Pin.AllowsRestore() {
				count++
			}
		}
	}
	return count
}

// planInEffect reports whether some radio in view follows a plan, or did before a restore.
func (m *margin) planInEffect() bool {
	return slices.ContainsFunc(m.db.Near, func(e *lsdb.Entry) bool {
		return slices.ContainsFunc(e.Record.Radios, wire.Radio.Planned)
	})
}
